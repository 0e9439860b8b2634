package locale

import (
	"context"
	"fmt"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// Service returns a service's name, with its code. The provider's own have the name
// that the context's catalogue gives them.
func Service[V ~string](ctx context.Context, code V) string {
	if _, standard := models.StandardService(models.Service(code)); standard {
		return Term(ctx, code)
	}
	if code == "" {
		return T(ctx, "term.unknown_route")
	}
	if own, known := models.CatalogueOf(ctx).Service(models.Service(code)); known {
		return fmt.Sprintf("%s (%s)", own.Name, code)
	}
	return T(ctx, "term.service", "Code", string(code))
}

// Services returns the names of several.
func Services[V ~string](ctx context.Context, codes []V) string {
	names := make([]string, len(codes))
	for i, code := range codes {
		names[i] = Service(ctx, code)
	}
	return strings.Join(names, ", ")
}

// ServiceGroup returns the name of a group of services.
func ServiceGroup(ctx context.Context, group models.ServiceGroup) string {
	return T(ctx, "service_group."+string(group))
}
