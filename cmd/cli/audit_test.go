package cli

import (
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models/platform/audit/proof"
	"github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestACheckpointFromOutsideABundleIsExplainedAndNotAskedForAgain(t *testing.T) {
	var said strings.Builder
	printCheckpointUse(terminal{out: &said}, proof.Report{Outside: 1})
	providertest.Equal(
		t,
		said.String(),
		strings.Contains(said.String(), "not used: 1. They are from outside its period") &&
			!strings.Contains(said.String(), "--checkpoint"),
		true,
	)
}
