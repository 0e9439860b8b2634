package vault

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/audit/proof"
)

// The steps of a rotation of the signing keys. Package verification takes them
// in their order.

// step stores what edit makes of the signing keys, which must still be those of
// from, with the event that edit returns. It starts from this process's copy,
// which nobody can have swapped.
func (v *Vault) step(
	ctx context.Context,
	from *store.SigningKeys,
	edit func(*store.Tx, *keyRecord) (models.Event, error),
) error {
	err := v.db.Write(ctx, func(tx *store.Tx) error {
		if err := tx.Lock(store.SealingLock); err != nil {
			return err
		}
		if err := store.ReloadKeys(tx.DB); err != nil {
			return err
		}
		if tx.Keys().Progress() != from.Progress() {
			return errors.New("another rotation of the keys is running: let it finish")
		}
		var record keyRecord
		if err := json.Unmarshal(from.Stored.Reveal(), &record); err != nil {
			return fmt.Errorf("decoding the signing keys: %w", err)
		}
		event, err := edit(tx, &record)
		if err != nil {
			return err
		}
		if err := v.putKeyRecord(tx, record); err != nil {
			return err
		}
		return audit.Record(tx, event)
	})
	if err != nil {
		return err
	}
	return store.ReloadKeys(v.db.Session(ctx))
}

// putKeyRecord does not ask the database which master key is active: it might
// name one that has leaked.
func (v *Vault) putKeyRecord(tx *store.Tx, record keyRecord) error {
	value, err := record.secret()
	if err != nil {
		return err
	}
	return v.insert(tx.DB, replacing, record.Keys[0].Version, signingKeysName, value)
}

// AnnounceSigningKeys makes new signing keys, under a version of the master key
// that Rotate has just returned.
func (v *Vault) AnnounceSigningKeys(
	ctx context.Context,
	from *store.SigningKeys,
	operator string,
	version int,
) error {
	signer, err := proof.ParseSigner(from.All[0].Log)
	if err != nil {
		return err
	}
	logKey, err := signer.GenerateSuccessor()
	if err != nil {
		return err
	}
	key := storedKey{
		Version: version,
		Log:     logKey.Reveal(),
		Seal:    keys.RandomKey().Reveal(),
		Token:   keys.RandomKey().Reveal(),
		Consent: keys.RandomKey().Reveal(),
	}
	return v.step(ctx, from, func(tx *store.Tx, record *keyRecord) (models.Event, error) {
		record.Keys = slices.Insert(record.Keys, 0, key)
		record.Step = store.KeysAnnounced
		err := v.Delete(tx, firstSealKey, firstLogKey, firstTokenKey, firstConsentKey)
		if err != nil {
			return models.Event{}, fmt.Errorf("deleting the first signing keys: %w", err)
		}
		return models.KeyEvent(actionKeysAnnounced, operator, version), nil
	})
}

// ActivateSigningKeys has the nodes sign with the new keys.
func (v *Vault) ActivateSigningKeys(
	ctx context.Context,
	from *store.SigningKeys,
	operator string,
) error {
	return v.step(ctx, from, func(_ *store.Tx, record *keyRecord) (models.Event, error) {
		record.Step = store.KeysActive
		return models.KeyEvent(actionKeysActivated, operator, record.Keys[0].Version), nil
	})
}

// StopOldKeys has the database refuse whatever a node that missed the rotation
// would still write under older keys. A transaction that has passed that check
// may yet commit.
func (v *Vault) StopOldKeys(ctx context.Context, operator string) error {
	return v.db.Write(ctx, func(tx *store.Tx) error {
		version := tx.Keys().Current().Version
		const insert = `insert into key_floors values ($1) on conflict do nothing`
		if err := tx.Run(insert, version); err != nil {
			return fmt.Errorf("storing the oldest key allowed: %w", err)
		}
		return audit.Record(tx, models.KeyEvent(actionOldKeysStopped, operator, version))
	})
}

// HandOverLog gives the audit log to the new key, from the checkpoint that sign
// returns. No other is signed meanwhile.
func (v *Vault) HandOverLog(
	ctx context.Context,
	from *store.SigningKeys,
	operator string,
	sign func(*store.Tx) (models.Checkpoint, error),
) error {
	return v.step(ctx, from, func(tx *store.Tx, record *keyRecord) (models.Event, error) {
		handover, err := sign(tx)
		if err != nil {
			return models.Event{}, err
		}
		record.Step = store.KeysHandedOver
		record.Handover = handover.Text
		record.Keys[1].Events = handover.Size
		record.Keys[1].ReplacedAt = handover.At
		event := models.KeyEvent(actionLogKeyReplaced, operator, record.Keys[0].Version)
		event.After["events"] = strconv.FormatInt(handover.Size, 10)
		event.After["fingerprint"] = from.NextLogKey
		return event, nil
	})
}

// RetireSigningKeys ends the rotation. The digest is of the ledger entries
// under the old key.
func (v *Vault) RetireSigningKeys(
	ctx context.Context,
	from *store.SigningKeys,
	operator, entriesDigest string,
) error {
	return v.step(ctx, from, func(_ *store.Tx, record *keyRecord) (models.Event, error) {
		record.Step = store.KeysRotated
		record.Keys[1].EntriesDigest = entriesDigest
		event := models.KeyEvent(actionOldKeysRetired, operator, record.Keys[0].Version)
		event.After["fingerprint"] = entriesDigest
		return event, nil
	})
}

// AwaitSigningKeys returns once each running node has read the last step that
// this process has.
func (v *Vault) AwaitSigningKeys(ctx context.Context, timeout time.Duration) error {
	behind, err := v.awaitNodes(ctx, timeout, "key_progress < ?", v.db.Keys().Progress())
	if err != nil || len(behind) == 0 {
		return err
	}
	return fmt.Errorf("these nodes have not read the new signing keys: %s. "+
		"Upgrade or stop them, and run this again", strings.Join(behind, ", "))
}
