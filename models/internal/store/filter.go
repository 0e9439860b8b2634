package store

import (
	"strings"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
)

// Filter narrows a query.
type Filter = func(*gorm.DB) *gorm.DB

// Visible keeps the rows of the partners for which the actor has the
// permission. Column holds a row's partner id.
func Visible(actor models.Actor, permission models.Permission, column string) Filter {
	return func(query *gorm.DB) *gorm.DB {
		everyone, partners := actor.Scope(permission)
		if everyone {
			return query
		}
		// GORM writes an empty list as (NULL), which matches nothing.
		return query.Where(column+" in ?", partners)
	}
}

// VisibleByMode is Visible for rows with a partner_id and a mode, of which a sandbox's
// users may see the sandbox's.
func VisibleByMode(actor models.Actor, permission models.Permission) Filter {
	_, whole := actor.Scope(permission)
	_, sandbox := actor.Scope(permission.In(models.Sandbox))
	if len(sandbox) == len(whole) {
		return Visible(actor, permission, "partner_id")
	}
	return func(query *gorm.DB) *gorm.DB {
		return query.Where("partner_id in ? and (mode = 'sandbox' or partner_id in ?)", sandbox, whole)
	}
}

// If applies a condition whose every ? is value, unless value is the zero value.
func If[T comparable](condition string, value T) Filter {
	return func(query *gorm.DB) *gorm.DB {
		var zero T
		if value == zero {
			return query
		}
		values := make([]any, strings.Count(condition, "?"))
		for i := range values {
			values[i] = value
		}
		return query.Where("("+condition+")", values...)
	}
}

// During keeps the rows whose column falls in period.
func During(column string, period models.Period) Filter {
	return func(query *gorm.DB) *gorm.DB {
		query = If(column+" >= ?", period.From)(query)
		return If(column+" < ?", period.Until)(query)
	}
}

// Containing returns the LIKE pattern that finds text, in which % and _ are
// only themselves. No text gives no pattern.
func Containing(text string) string {
	if text == "" {
		return ""
	}
	return "%" + strings.NewReplacer(`\`, `\\`, `%`, `\%`, `_`, `\_`).Replace(text) + "%"
}
