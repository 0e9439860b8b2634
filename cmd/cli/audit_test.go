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
	text := said.String()
	providertest.Equal(
		t,
		text,
		strings.Contains(text, "not used: 1. They are from outside its period"),
		true,
	)
	providertest.Equal(t, "it asks again", strings.Contains(text, "--checkpoint"), false)
}
