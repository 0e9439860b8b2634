package proof_test

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models/platform/audit/proof"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func released(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile("testdata/released/" + name)
	if err != nil {
		t.Fatal(err)
	}
	if !strings.HasSuffix(name, ".gz") {
		return string(content)
	}
	unzipped, err := gzip.NewReader(bytes.NewReader(content))
	if err != nil {
		t.Fatal(err)
	}
	content, err = io.ReadAll(unzipped)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

// The first release's demo exported these files. rotated-key.txt is its key
// after a later rotation.
func TestWhatTheFirstReleaseExportedStillVerifies(t *testing.T) {
	checkpoints := proof.FindCheckpoints(released(t, "checkpoint.txt"))
	for name, wantMet := range map[string]int{"bundle.jsonl.gz": 1, "proof.jsonl": 0} {
		t.Run(name, func(t *testing.T) {
			file := released(t, name)
			key := released(t, "audit-key.txt")
			report, err := proof.Verify(strings.NewReader(file), key, checkpoints)
			Must(t, err)
			Equal(t, "checkpoints met with the key of its day", report.Met, wantMet)

			key = released(t, "rotated-key.txt")
			report, err = proof.VerifyKept(strings.NewReader(file), key, checkpoints)
			Must(t, err)
			Equal(t, "checkpoints met after a rotation", report.Met, wantMet)
		})
	}
}
