package vault

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit/proof"
)

// An installation's first signing keys are four secrets. The first rotation
// gathers them, and all that follow, into one, so that nobody can put back a
// part of it.
const (
	firstSealKey    = "provider/seal"
	firstLogKey     = "provider/log"
	firstTokenKey   = "provider/token"
	firstConsentKey = "provider/consent"
	signingKeysName = "provider/signing_keys"
)

// keyRecord is the signing keys as they are stored.
type keyRecord struct {
	Keys     []storedKey        `json:"keys"` // the newest first
	Step     store.RotationStep `json:"step"`
	Handover string             `json:"handover,omitzero"`
}

type storedKey struct {
	Version int    `json:"version"`
	Seal    []byte `json:"seal"`
	Log     []byte `json:"log"`
	Token   []byte `json:"token"`
	Consent []byte `json:"consent"`

	Events        int64     `json:"events,omitzero"` // in the log at its handover
	ReplacedAt    time.Time `json:"replaced_at,omitzero"`
	EntriesDigest string    `json:"entries_digest,omitzero"`
}

// MakeSigningKeys makes an installation's first signing keys. It makes none
// over a log that has begun: with new ones, whoever had deleted the old would
// have a clean slate.
func (v *Vault) MakeSigningKeys(ctx context.Context) error {
	begun, err := store.Exists(v.db.Session(ctx).Table("audit_events"))
	if err != nil {
		return fmt.Errorf("looking for audit events: %w", err)
	}
	if begun {
		return nil
	}
	logKey, err := proof.GenerateSigner()
	if err != nil {
		return err
	}
	if err := v.putIfMissing(ctx, firstLogKey, logKey); err != nil {
		return err
	}
	for _, name := range []string{firstSealKey, firstTokenKey, firstConsentKey} {
		if err := v.putIfMissing(ctx, name, keys.RandomKey()); err != nil {
			return err
		}
	}
	return nil
}

// FollowSigningKeys gives the database its signing keys, and each step of their
// rotations.
func (v *Vault) FollowSigningKeys(ctx context.Context) error {
	return v.db.FollowKeys(ctx, v.loadSigningKeys)
}

func (v *Vault) loadSigningKeys(db *gorm.DB, known *store.SigningKeys) (*store.SigningKeys, error) {
	record, err := v.readKeyRecord(db)
	missing := errors.Is(err, ErrMissing)
	if known == nil {
		if missing {
			record, err = v.readFirstKeys(db)
		}
		if err != nil {
			return nil, err
		}
		return record.open()
	}

	if missing && known.All[0].Version == 0 { // there has been no rotation
		return known, nil
	}
	forged := missing || errors.Is(err, models.ErrTampered)
	if err != nil && !forged {
		return nil, err
	}
	if forged || record.progress() < known.Progress() {
		v.db.ReportTampering(retiredSecret(signingKeysName))
		return known, nil // the alarm is raised, and the node keeps its keys
	}
	if record.progress() == known.Progress() {
		return known, nil
	}
	return record.open()
}

func (v *Vault) readKeyRecord(db *gorm.DB) (keyRecord, error) {
	row, err := findSecret(db, signingKeysName)
	if err != nil {
		return keyRecord{}, err
	}
	value, err := v.decrypt(db, row)
	if err != nil {
		return keyRecord{}, err
	}
	return parseKeyRecord(value, row.Version)
}

// parseKeyRecord refuses keys that are newer than the master key that they were
// found under. Only someone who has an old master key, and wants their own keys
// taken up, would store those.
func parseKeyRecord(value keys.Secret, masterVersion int) (keyRecord, error) {
	var record keyRecord
	err := json.Unmarshal(value.Reveal(), &record)
	if err != nil || len(record.Keys) < 2 || record.Keys[0].Version > masterVersion {
		return keyRecord{}, models.ErrTampered.With("Record", "secrets/"+signingKeysName)
	}
	return record, nil
}

func (v *Vault) readFirstKeys(db *gorm.DB) (keyRecord, error) {
	var key storedKey
	places := map[string]*[]byte{
		firstSealKey:    &key.Seal,
		firstLogKey:     &key.Log,
		firstTokenKey:   &key.Token,
		firstConsentKey: &key.Consent,
	}
	for name, place := range places {
		value, err := v.Get(db, name)
		if err != nil {
			return keyRecord{}, err
		}
		*place = value.Reveal()
	}
	return keyRecord{Keys: []storedKey{key}, Step: store.KeysRotated}, nil
}

func (r keyRecord) progress() int { return store.KeyProgress(r.Keys[0].Version, r.Step) }

func (r keyRecord) secret() (keys.Secret, error) {
	encoded, err := json.Marshal(r)
	if err != nil {
		return keys.Secret{}, fmt.Errorf("encoding the signing keys: %w", err)
	}
	return keys.NewSecret(encoded), nil
}

func (r keyRecord) open() (*store.SigningKeys, error) {
	stored, err := r.secret()
	if err != nil {
		return nil, err
	}
	signing := &store.SigningKeys{Step: r.Step, Stored: stored}
	for _, key := range r.Keys {
		signing.All = append(signing.All, key.open())
	}
	if r.Handover != "" {
		signing.Handover = proof.ParseUnverified(r.Handover)
	}
	if err := r.addLogKeys(signing); err != nil {
		return nil, err
	}
	return signing, nil
}

// addLogKeys gives the signing keys the public halves of the audit log's.
func (r keyRecord) addLogKeys(signing *store.SigningKeys) error {
	current := signing.ForLog().Version
	var logKey proof.Key
	for _, key := range r.Keys { // the newest first
		signer, err := proof.ParseSigner(keys.NewSecret(key.Log))
		if err != nil {
			return fmt.Errorf("reading version %d of the audit log's key: %w", key.Version, err)
		}
		switch {
		case key.Version > current:
			signing.NextLogKey = signer.Current
		case key.Version == current:
			logKey = signer.Key
		default:
			old := models.RetiredKey{Text: signer.Current, Events: key.Events, At: key.ReplacedAt}
			logKey = logKey.WithRetired(old)
		}
	}
	signing.LogKey = logKey.Text
	return nil
}

// open derives a key for each purpose. Stored seals and PINs depend on these names.
func (k storedKey) open() *store.SigningKey {
	seal := keys.NewSecret(k.Seal)
	consent := keys.NewSecret(k.Consent)
	return &store.SigningKey{
		Version:       k.Version,
		Row:           keys.NewMACKey(seal, "row"),
		Event:         keys.NewMACKey(seal, "event"),
		Entry:         keys.NewMACKey(seal, "entry"),
		Receipt:       keys.NewMACKey(seal, "receipt"),
		SMSCode:       keys.NewMACKey(consent, "code"),
		PIN:           keys.NewMACKey(consent, "pin"),
		AccessToken:   keys.NewSecret(k.Token),
		CustomerToken: keys.NewSecret(keys.MAC(consent, []byte("token"))),
		Log:           keys.NewSecret(k.Log),
		EntriesDigest: k.EntriesDigest,
	}
}
