package locale

import (
	"context"
	_ "embed"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// Each line has a merchant category code or a range of them, and its name in
// Indonesian and in English. Narrow ones come first.
//
//go:embed categories.tsv
var categoryTable string

type category struct {
	first, last string
	names       map[models.Language]string
}

var categories = readCategories()

func readCategories() []category {
	var all []category
	for line := range strings.Lines(categoryTable) {
		cells := strings.Split(strings.TrimSpace(line), "\t")
		codes := cells[0]
		all = append(all, category{
			first: codes[:4],
			last:  codes[len(codes)-4:],
			names: map[models.Language]string{
				models.Indonesian: cells[1],
				models.English:    cells[2],
			},
		})
	}
	return all
}

// Category names a merchant category code. One that has no name of its own here
// gets that of its range in ISO 18245.
func Category(ctx context.Context, code string) string {
	if len(code) != 4 {
		return ""
	}
	for _, c := range categories {
		if c.first <= code && code <= c.last {
			return c.names[Of(ctx)]
		}
	}
	return ""
}

// CategoryCodes lists the codes that have names of their own.
func CategoryCodes() []string {
	var codes []string
	for _, c := range categories {
		if c.first == c.last {
			codes = append(codes, c.first)
		}
	}
	return codes
}
