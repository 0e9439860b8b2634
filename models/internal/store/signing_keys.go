package store

import (
	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
)

// SigningKey is one version of all that Gerbang signs its own tokens and records with.
type SigningKey struct {
	Version int // of the master key that it was made under, or 0 for an installation's first

	Row, Event, Entry, Receipt, SMSCode, PIN *keys.MACKey
	AccessToken, CustomerToken               keys.Secret
	Log                                      keys.Secret // as package proof writes a signer

	EntriesDigest string // once it is retired: of all the ledger entries that it sealed
}

// RotationStep is how far the newest signing key has replaced the one before it.
type RotationStep int

// The steps. They are stored, so their numbers cannot change.
const (
	KeysAnnounced  RotationStep = iota // nodes accept the new key, and still sign with the old
	KeysActive                         // nodes sign with the new key, all but checkpoints
	KeysHandedOver                     // the new key signs checkpoints, and no old event is added
	KeysRotated                        // the old key is trusted for nothing new
)

// SigningKeys is every version, as a rotation's last step left them. It never changes.
type SigningKeys struct {
	All        []*SigningKey // the newest first
	Step       RotationStep
	LogKey     string            // the text of audit-key.txt
	NextLogKey string            // the public key that is about to replace the current one, if any
	Handover   models.Checkpoint // the first that the log's key signed, if it replaced another
	Stored     keys.Secret       // all of this, as the vault keeps it
}

func (k *SigningKeys) newestFrom(step RotationStep) *SigningKey {
	if k.Step >= step {
		return k.All[0]
	}
	return k.All[1]
}

// Current returns the key that signs.
func (k *SigningKeys) Current() *SigningKey { return k.newestFrom(KeysActive) }

// ForLog returns the key that signs checkpoints. An event under an older one
// counts only if Handover covers it.
func (k *SigningKeys) ForLog() *SigningKey { return k.newestFrom(KeysHandedOver) }

// Floor returns the oldest version that is not retired. It is 0 until the keys
// have been read.
func (k *SigningKeys) Floor() int {
	if k == nil {
		return 0
	}
	return k.newestFrom(KeysRotated).Version
}

// Trusted returns the keys that are not retired: one, or two during a rotation.
func (k *SigningKeys) Trusted() []*SigningKey {
	if k.Step == KeysRotated {
		return k.All[:1]
	}
	return k.All[:2]
}

// Find returns the key of a version, retired or not.
func (k *SigningKeys) Find(version int) (*SigningKey, bool) {
	for _, key := range k.All {
		if key.Version == version {
			return key, true
		}
	}
	return nil, false
}

// Progress is the KeyProgress of the newest key. It is 0 until the keys have been read.
func (k *SigningKeys) Progress() int {
	if k == nil {
		return 0
	}
	return KeyProgress(k.All[0].Version, k.Step)
}

// KeyProgress returns a number that grows with each step of each rotation.
func KeyProgress(version int, step RotationStep) int {
	return version*int(KeysRotated+1) + int(step)
}
