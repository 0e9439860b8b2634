package locale

import (
	"context"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// NotificationScope names the notifications of a service, of a group or of all.
func NotificationScope[V ~string](ctx context.Context, scope V) string {
	if models.LimitScope(scope) == models.AllServices {
		return T(ctx, "text.all_notifications")
	}
	if group, isGroup := models.LimitScope(scope).Group(); isGroup {
		return T(ctx, "text.group_notifications", "Group", ServiceGroup(ctx, group))
	}
	return Service(ctx, scope)
}

// NotificationScopes returns the names of several.
func NotificationScopes[V ~string](ctx context.Context, scopes []V) string {
	names := make([]string, len(scopes))
	for i, scope := range scopes {
		names[i] = NotificationScope(ctx, scope)
	}
	return strings.Join(names, ", ")
}
