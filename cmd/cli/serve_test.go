package cli

import (
	"testing"

	"github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestTheRequestLogHasNoArchiveUnlessOneIsAskedFor(t *testing.T) {
	flags := settings{storage: storage{Data: "gerbang-data"}}
	providertest.Equal(
		t,
		"the archive's directory",
		flags.configFor("", terminal{}, Host{}).ArchiveDir,
		"",
	)
}
