package verification

import (
	"context"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
)

// reportOutcome keeps a fault before the operator, whichever node found it, until
// a verification passes.
func (m *Monitor) reportOutcome(ctx context.Context, last models.Event) {
	var fault error
	if last.Action == actionVerificationFailed {
		fault = fmt.Errorf(
			"it found a fault at %s, which `gerbang audit verify` names",
			models.Moment(last.At),
		)
	}
	m.DB.Report(ctx, "the last verification of the audit log", fault)
}
