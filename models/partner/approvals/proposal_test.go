package approvals

import (
	"encoding/json"
	"os"
	"testing"

	"github.com/rogpeppe/go-internal/diff"
)

// Seals and digests are made from the JSON that Go writes of a row that it has read.
// So whatever has been released must come out as it went in, or stored dossiers,
// rules and changes would look tampered with. Add to the file, but edit nothing in it.
func TestAStoredChangeIsWrittenAsItWasRead(t *testing.T) {
	stored, err := os.ReadFile("testdata/payload.json")
	if err != nil {
		t.Fatal(err)
	}
	var read Payload
	if err := json.Unmarshal(stored, &read); err != nil {
		t.Fatal(err)
	}
	written, err := json.MarshalIndent(read, "", "  ")
	if err != nil {
		t.Fatal(err)
	}
	if changes := diff.Diff("stored", stored, "written", append(written, '\n')); changes != nil {
		t.Errorf("tag a new field omitzero, and do not rename, move or remove "+
			"a released one:\n%s", changes)
	}
}
