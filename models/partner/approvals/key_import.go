package approvals

import (
	"context"
	"fmt"
	"strconv"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
)

// KeyImportInput is a private key that the provider already uses, and when it is to sign.
type KeyImportInput struct {
	models.Input

	PrivateKey keys.Secret
	Passphrase keys.Secret // of a PGP key
	NoticeDays int
	Reason     string
}

// ProposeKeyImport asks to replace the provider's RSA or PGP key with one that partners
// already know. The key waits in the vault, and the change has only its name there.
func (a *Approvals) ProposeKeyImport(
	ctx context.Context,
	actor models.Actor,
	input KeyImportInput,
) (int64, error) {
	if err := actor.Require(models.Administer); err != nil {
		return 0, err
	}
	problems := input.Problems()
	key, err := access.ParseExistingKey(input.PrivateKey, input.Passphrase, a.db.Now())
	problems.Add("provider_secret", err)
	inRange := models.DaysBetween(0, MaxNoticeDays)
	days := models.Validate(&problems, "notice_days", input.NoticeDays, inRange)
	reason := models.Read(&problems, "reason", input.Reason, models.ParseReason)
	if err := problems.Err(); err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		name, err := a.access.HoldExistingKey(tx, key)
		if err != nil {
			return Proposal{}, err
		}
		change := models.Change{
			Kind:    models.ChangeKeyImport,
			Subject: models.ProviderKeysSetting,
			After:   keyImportFacts(key, days),
			Reason:  reason,
		}
		payload := Payload{ProviderKey: key.Kind, Days: days, HeldKey: name}
		return Proposal{Change: change, Payload: payload}, nil
	})
}

func keyImportFacts(key access.ExistingKey, noticeDays int) models.Facts {
	facts := models.Facts{
		"provider_key":   string(key.Kind),
		"fingerprint":    key.Public.Fingerprint,
		"starts_signing": "on_approval",
	}
	if noticeDays > 0 {
		facts["starts_signing"] = "after_notice"
		facts["notice_days"] = strconv.Itoa(noticeDays)
	}
	if key.Public.Owner != "" {
		facts["pgp_user_id"] = key.Public.Owner
	}
	if !key.Public.Expires.IsZero() {
		facts["expires_on"] = models.Day(key.Public.Expires)
	}
	return facts
}

func (a *Approvals) keyImportEffect() Effect {
	return Effect{
		Apply:   a.importProviderKey,
		Discard: a.forgetHeldKey,
		Warn:    warnOfKeyImport,
		Overtakes: func(approved, other Proposal) bool {
			return other.Payload.ProviderKey == approved.Payload.ProviderKey
		},
	}
}

func (a *Approvals) importProviderKey(tx *store.Tx, by models.Agent, c Proposal) error {
	key, err := a.access.HeldKey(tx, c.Payload.HeldKey)
	if err != nil {
		return err
	}
	if key.Public.Fingerprint != c.After["fingerprint"] {
		return ErrOutdated
	}
	if err := a.access.ImportProviderKey(tx, by, key, c.Payload.Days); err != nil {
		return err
	}
	return a.forgetHeldKey(tx, c)
}

func (a *Approvals) forgetHeldKey(tx *store.Tx, c Proposal) error {
	return a.vault.Delete(tx, c.Payload.HeldKey)
}

// warnOfKeyImport says who will notice the key, and what is doubtful about it.
func warnOfKeyImport(db *gorm.DB, _ models.Actor, c Proposal) ([]*models.Error, error) {
	holders, err := access.PackageHolders(db)
	if err != nil {
		return nil, err
	}
	ended := db.Table("provider_keys").
		Where("fingerprint = ? and ends_at is not null", c.After["fingerprint"])
	wasReplaced, err := store.Exists(ended)
	if err != nil {
		return nil, fmt.Errorf("looking for the key among the provider's old ones: %w", err)
	}

	var warnings []*models.Error
	if len(holders) > 0 {
		warning := models.Refuse(models.Conflict, "warning.package_holders")
		warnings = append(warnings, warning.With("Number", strconv.Itoa(len(holders))))
	}
	if c.Payload.Days > 0 {
		warnings = append(warnings, models.Refuse(models.Conflict, "warning.import_not_at_once"))
	}
	if wasReplaced {
		warnings = append(warnings, models.Refuse(models.Conflict, "warning.key_was_replaced"))
	}
	if day := c.After["expires_on"]; day != "" {
		warning := models.Refuse(models.Conflict, "warning.own_key_expires")
		warnings = append(warnings, warning.With("Day", day))
	}
	return warnings, nil
}
