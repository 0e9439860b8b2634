package console

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
)

// lister is the command behind a list on screen.
type lister[T any] = func(context.Context, models.Actor, models.Form) (models.Page[T], error)

// filtered is a list behind the function that reads its filters.
func filtered[F, T any](
	read func(models.Form) F,
	list func(context.Context, models.Actor, F) (models.Page[T], error),
) lister[T] {
	return func(ctx context.Context, actor models.Actor, form models.Form) (models.Page[T], error) {
		return list(ctx, actor, read(form))
	}
}

// unpaged is a list that is never long enough for pages.
func unpaged[F, T any](
	list func(context.Context, models.Actor, F) ([]T, error),
) func(context.Context, models.Actor, F) (models.Page[T], error) {
	return func(ctx context.Context, actor models.Actor, filter F) (models.Page[T], error) {
		items, err := list(ctx, actor, filter)
		return models.Page[T]{Items: items, Total: int64(len(items))}, err
	}
}

// unfiltered is unpaged for a list that has no filters either.
func unfiltered[T any](list func(context.Context, models.Actor) ([]T, error)) lister[T] {
	return unpaged(func(ctx context.Context, actor models.Actor, _ models.Form) ([]T, error) {
		return list(ctx, actor)
	})
}

// within is filtered for a list that belongs to one parent, such as a wallet's entries.
func within[P, F, T any](
	parent P,
	read func(models.Form) F,
	list func(context.Context, models.Actor, P, F) (models.Page[T], error),
) lister[T] {
	return func(ctx context.Context, actor models.Actor, form models.Form) (models.Page[T], error) {
		return list(ctx, actor, parent, read(form))
	}
}

// pageCursor reads the filters of a list that has none but its page.
func pageCursor(form models.Form) string { return form["page"] }
