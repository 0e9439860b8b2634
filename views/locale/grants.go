package locale

import (
	"context"
	"fmt"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// ServicesByGroup writes many services briefly: Top-up (37, 38); Balance (11).
func ServicesByGroup(ctx context.Context, codes []models.Service) string {
	var groups []string
	for _, grouped := range models.CatalogueOf(ctx).ByGroup(codes) {
		members := strings.Join(models.Strings(grouped.Codes), ", ")
		groups = append(groups, fmt.Sprintf("%s (%s)", ServiceGroup(ctx, grouped.Group), members))
	}
	return strings.Join(groups, "; ")
}

// LimitScope returns the name of what a limit counts.
func LimitScope(ctx context.Context, scope models.LimitScope) string {
	if scope == models.AllServices {
		return T(ctx, "text.all_forwarded")
	}
	if group, isGroup := scope.Group(); isGroup {
		return ServiceGroup(ctx, group)
	}
	return Service(ctx, scope)
}

// LimitAmounts writes each amount that a limit has: Rp 5.000.000 a day.
func LimitAmounts(ctx context.Context, limit models.ServiceLimit) []string {
	var amounts []string
	add := func(key string, amount models.Money) {
		if amount != 0 {
			amounts = append(amounts, T(ctx, key, "Amount", Money(ctx, amount)))
		}
	}
	add("text.limit_each", limit.Max)
	add("text.limit_a_day", limit.Daily)
	add("text.limit_a_month", limit.Monthly)
	return amounts
}
