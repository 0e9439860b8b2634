package approvals

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionAddressRemoved   = models.NewAction("address_removed")
	actionCompleteBySet    = models.NewAction("complete_by_set")
	actionDossierCompleted = models.NewAction("dossier_completed")
	actionPICsInvited      = models.NewAction("pics_invited")
	actionSandboxGranted   = models.NewAction("sandbox_granted")
)
