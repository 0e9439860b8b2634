package access

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionAddressDismissed    = models.NewAction("address_dismissed")
	actionAddressLabelled     = models.NewAction("address_labelled")
	actionClientCreated       = models.NewAction("client_created")
	actionClientEnded         = models.NewAction("client_ended")
	actionClientResumed       = models.NewAction("client_resumed")
	actionClientSuspended     = models.NewAction("client_suspended")
	actionCredentialEnded     = models.NewAction("credential_ended")
	actionCredentialFirstUsed = models.NewAction("credential_first_used")
	actionCredentialUsed      = models.NewAction("credential_used")
	actionKeyAdded            = models.NewAction("key_added")
	actionKeyProved           = models.NewAction("key_proved")
	actionPackageAcknowledged = models.NewAction("package_acknowledged")
	actionPackageDownloaded   = models.NewAction("package_downloaded")
	actionPackageIssued       = models.NewAction("package_issued")
	actionProviderKeyImported = models.NewAction("provider_key_imported")
	actionProviderKeyMade     = models.NewAction("provider_key_made")
	actionSandboxCallbackSet  = models.NewAction("sandbox_callback_set")
	actionSandboxNarrowed     = models.NewAction("sandbox_narrowed")
	actionSecretDestroyed     = models.NewAction("secret_destroyed")
	actionSecretImported      = models.NewAction("secret_imported")
	actionSecretRevealed      = models.NewAction("secret_revealed")
)
