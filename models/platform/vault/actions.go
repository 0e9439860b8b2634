package vault

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionKeysActivated      = models.NewAction("keys_activated")
	actionKeysAnnounced      = models.NewAction("keys_announced")
	actionLogKeyReplaced     = models.NewAction("log_key_replaced")
	actionMasterKeyActivated = models.NewAction("master_key_activated")
	actionMasterKeyDropped   = models.NewAction("master_key_dropped")
	actionMasterKeyRewrapped = models.NewAction("master_key_rewrapped")
	actionOldKeysRetired     = models.NewAction("old_keys_retired")
	actionOldKeysStopped     = models.NewAction("old_keys_stopped")
)
