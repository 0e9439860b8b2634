package onboarding

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionQuestionSaved     = models.NewAction("question_saved")
	actionApplicationBegun  = models.NewAction("application_begun")
	actionDocumentDecided   = models.NewAction("document_decided")
	actionDocumentUploaded  = models.NewAction("document_uploaded")
	actionDraftDiscarded    = models.NewAction("draft_discarded")
	actionDraftSaved        = models.NewAction("draft_saved")
	actionImportPreviewed   = models.NewAction("import_previewed")
	actionImportUploaded    = models.NewAction("import_uploaded")
	actionLetterRecorded    = models.NewAction("letter_recorded")
	actionLetterRemoved     = models.NewAction("letter_removed")
	actionNoteWritten       = models.NewAction("note_written")
	actionPartnerTerminated = models.NewAction("partner_terminated")
	actionPlanDeleted       = models.NewAction("plan_deleted")
	actionPlanSaved         = models.NewAction("plan_saved")
)
