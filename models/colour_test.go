package models_test

import (
	"testing"

	"github.com/gerbang-snap/gerbang/models"
)

func TestAColourIsReadAsDesignersWriteItOrRefusedWithItsCause(t *testing.T) {
	for _, c := range []struct{ typed, want, refusal string }{
		{typed: " #0B6B3A ", want: "#0b6b3a"},
		{typed: "063", want: "#006633"},
		{typed: "#767676", want: "#767676"}, // WCAG's palest grey on white
		{typed: "#777777", want: "#757575", refusal: "error.colour_contrast"},
		{typed: "#ffcc00", want: "#8e7200", refusal: "error.colour_contrast"},
		{typed: "green", refusal: "error.colour"},
		{typed: "#0b6b3a80", refusal: "error.colour"},
		{typed: "#000;}", refusal: "error.colour"},
	} {
		var problems models.Problems
		got := models.Branding{Colour: c.typed}.Checked(&problems).Colour
		refusal := ""
		for _, problem := range models.Refusals(problems.Err()) {
			refusal = problem.Key
			got = problem.Args["Near"]
		}
		if got != c.want || refusal != c.refusal {
			t.Errorf("%q gives %q and %q, not %q and %q", c.typed, got, refusal, c.want, c.refusal)
		}
	}
}
