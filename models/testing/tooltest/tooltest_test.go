package tooltest_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

// verdict records how a test would have ended.
type verdict struct {
	testing.TB
	failed, skipped string
}

func (v *verdict) Fatal(args ...any) { v.failed = fmt.Sprint(args...) }
func (v *verdict) Skip(args ...any)  { v.skipped = fmt.Sprint(args...) }

func TestMissingProgramSkipsOnALaptopAndFailsInCI(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	t.Setenv("TOOLTEST_NEEDS", "")
	laptop, ci := &verdict{TB: t}, &verdict{TB: t}

	t.Setenv("CI", "")
	tooltest.Need(laptop, "gpg")
	if laptop.failed != "" || !strings.Contains(laptop.skipped, "apt-get install gnupg") {
		t.Errorf("on a laptop: failed %q, skipped %q", laptop.failed, laptop.skipped)
	}

	t.Setenv("CI", "true")
	tooltest.Need(ci, "gpg")
	if !strings.Contains(ci.failed, "brew install gnupg") {
		t.Errorf("in CI: failed %q", ci.failed)
	}
}
