package consent

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionConsentCollected = models.NewAction("consent_collected")
	actionConsentEnded     = models.NewAction("consent_ended")
	actionConsentGiven     = models.NewAction("consent_given")
	actionConsentRenewed   = models.NewAction("consent_renewed")
	actionConsumerLeft     = models.NewAction("consumer_left")
	actionPINLocked        = models.NewAction("pin_locked")
	actionPINReset         = models.NewAction("pin_reset")
	actionPINSet           = models.NewAction("pin_set")
	actionSMSCodeAccepted  = models.NewAction("sms_code_accepted")
	actionSMSCodeAsked     = models.NewAction("sms_code_asked")
	actionSandboxSignedIn  = models.NewAction("sandbox_signed_in")

	// actionStrangerRefused is in the sandbox, or for a number with no wallet.
	actionStrangerRefused = models.NewAction("stranger_refused")
)
