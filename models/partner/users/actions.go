package users

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionAccountRescued       = models.NewAction("account_rescued")
	actionApplicationAsked     = models.NewAction("application_asked")
	actionBindingBegun         = models.NewAction("binding_begun")
	actionBrowserRemembered    = models.NewAction("browser_remembered")
	actionDirectoryBound       = models.NewAction("directory_bound")
	actionDirectoryRefused     = models.NewAction("directory_refused")
	actionDirectoryTested      = models.NewAction("directory_tested")
	actionEmergencyUsed        = models.NewAction("emergency_account_used")
	actionLanguageChosen       = models.NewAction("language_chosen")
	actionMailThrottled        = models.NewAction("mail_throttled")
	actionPasskeyAdded         = models.NewAction("passkey_added")
	actionPasskeyRemoved       = models.NewAction("passkey_removed")
	actionPasswordChanged      = models.NewAction("password_changed")
	actionPasswordResetAsked   = models.NewAction("password_reset_asked")
	actionRecoveryCodeUsed     = models.NewAction("recovery_code_used")
	actionRecoveryCodesRenewed = models.NewAction("recovery_codes_renewed")
	actionSetupOffered         = models.NewAction("setup_offered")
	actionSignInReset          = models.NewAction("sign_in_reset")
	actionSignInThrottled      = models.NewAction("sign_in_throttled")
	actionSignInWarningSent    = models.NewAction("sign_in_warning_sent")
	actionSignedOut            = models.NewAction("signed_out")
	actionUserDeactivated      = models.NewAction("user_deactivated")
	actionUserEnrolled         = models.NewAction("user_enrolled")
	actionUserInvited          = models.NewAction("user_invited")
	actionUserRenamed          = models.NewAction("user_renamed")
	actionUserSucceeded        = models.NewAction("user_succeeded")
)
