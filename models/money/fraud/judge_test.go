package fraud

import (
	"testing"

	"github.com/gerbang-snap/gerbang/models"
)

func TestEveryKindOfRuleHasADetector(t *testing.T) {
	for _, kind := range models.RuleKinds {
		if detectors[kind].judge == nil {
			t.Errorf("the kind %s has no detector", kind)
		}
	}
}
