package verification

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionCheckpointMailed   = models.NewAction("checkpoint_mailed")
	actionLogKeyMailed       = models.NewAction("log_key_mailed")
	actionRowsResealed       = models.NewAction("rows_resealed")
	actionVerificationAsked  = models.NewAction("verification_asked")
	actionVerificationFailed = models.NewAction("verification_failed")
)
