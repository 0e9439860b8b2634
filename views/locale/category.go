package locale

import (
	"context"
	_ "embed"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// Each line has a merchant category code or a range of them, and its name in Indonesian and in English. Narrow ones come first.
//
//go:embed categories.tsv
var categoryTable string

type category struct {
	first, last string
	names       map[models.Language]string
}

var categories = func() (all []category) {
	for line := range strings.Lines(categoryTable) {
		cells := strings.Split(strings.TrimSpace(line), "\t")
		all = append(
			all,
			category{
				cells[0][:4],
				cells[0][len(cells[0])-4:],
				map[models.Language]string{models.Indonesian: cells[1], models.English: cells[2]},
			},
		)
	}
	return all
}()

// Category names a merchant category code. One that has no name of its own here gets that of its range in ISO 18245.
func Category(ctx context.Context, code string) string {
	at := slices.IndexFunc(
		categories,
		func(c category) bool { return c.first <= code && code <= c.last },
	)
	if at < 0 || len(code) != 4 {
		return ""
	}
	return categories[at].names[Of(ctx)]
}

// CategoryCodes lists those that have names of their own.
func CategoryCodes() (codes []string) {
	for _, c := range categories {
		if c.first == c.last {
			codes = append(codes, c.first)
		}
	}
	return codes
}
