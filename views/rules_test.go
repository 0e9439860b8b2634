package views

import (
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
)

func TestEveryConditionIsGivenItsLimits(t *testing.T) {
	for _, kind := range models.RuleKinds {
		if text := condition(t.Context(), kind.Default()); strings.Contains(text, "<no value>") {
			t.Errorf("%s: pass its new limit in condition, in views/rules.templ: %s", kind, text)
		}
	}
}
