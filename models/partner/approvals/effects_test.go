package approvals

import (
	"encoding/json"
	"errors"
	"os"
	"slices"
	"testing"

	"github.com/rogpeppe/go-internal/diff"

	"github.com/gerbang-snap/gerbang/models"
)

func TestEachKindOfChangeHasASecondPersonAndAnEffect(t *testing.T) {
	effects := new(Approvals).effects()
	for _, kind := range models.ChangeKinds {
		if effects[kind].apply == nil {
			t.Errorf("say what a change %q does: add it to effects in models/partner/approvals/effects.go", kind)
		}
	}
	for kind := range effects {
		if !slices.Contains(models.ChangeKinds, kind) {
			t.Errorf("say who decides a change %q: add it to secondPersons in models/change_kinds.go", kind)
		}
	}
}

// Seals and digests are made from the JSON that Go writes of a row that it has read. So whatever has been released must come out
// as it went in, or stored dossiers, rules and changes would look tampered with. Add to the file, but edit nothing in it.
func TestAStoredChangeIsWrittenAsItWasRead(t *testing.T) {
	stored, err := os.ReadFile("testdata/payload.json")
	var read payload
	if err := errors.Join(err, json.Unmarshal(stored, &read)); err != nil {
		t.Fatal(err)
	}
	written, err := json.MarshalIndent(read, "", "  ")
	if err != nil {
		t.Fatal(err)
	}
	if changes := diff.Diff("stored", stored, "written", append(written, '\n')); changes != nil {
		t.Errorf("tag a new field omitzero, and do not rename, move or remove a released one:\n%s", changes)
	}
}
