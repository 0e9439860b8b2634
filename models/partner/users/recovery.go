package users

import (
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"unicode"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

const (
	recoveryCodes      = 10
	recoveryCodeLength = 16 // 80 bits, so a plain digest is safe to store
)

type recoveryCode struct {
	UserID int64
	Digest []byte
	Seal   string
}

// recoveryDigest returns the digest of what was typed, or nil if that is not shaped like a recovery code.
func recoveryDigest(typed string) []byte {
	code := strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == '-' {
			return -1
		}
		return unicode.ToUpper(r)
	}, typed)
	if len(code) != recoveryCodeLength {
		return nil
	}
	return keys.SecretText(code).Digest()
}

// issueRecoveryCodes replaces a person's recovery codes.
func issueRecoveryCodes(tx *store.Tx, userID int64) ([]keys.Secret, error) {
	codes, err := make(
		[]keys.Secret,
		recoveryCodes,
	), recoveryTable.Clear(
		tx,
		tx.Where("user_id = ?", userID),
	)
	for i := range codes {
		text := rand.Text()
		codes[i] = keys.SecretText(
			text[:4] + "-" + text[4:8] + "-" + text[8:12] + "-" + text[12:recoveryCodeLength],
		)
		err = errors.Join(
			err,
			recoveryTable.Insert(
				tx,
				&recoveryCode{UserID: userID, Digest: recoveryDigest(codes[i].RevealText())},
			),
		)
	}
	return codes, err
}

func spendRecoveryCode(tx *store.Tx, actor models.Actor, digest []byte) error {
	spent, err := recoveryTable.Delete(tx, tx.Where("user_id = ? and digest = ?", actor.ID, digest))
	if err == nil && len(spent) == 0 {
		return errCode
	}
	return errors.Join(err, recordOwn(tx, actor, actionRecoveryCodeUsed))
}

// RenewRecoveryCodes gives the actor new recovery codes, in place of those that they have left.
func (u *Users) RenewRecoveryCodes(
	ctx context.Context,
	actor models.Actor,
	password keys.Secret,
	code string,
) (codes []keys.Secret, err error) {
	err = u.proveAgain(ctx, actor, password, code, func(tx *store.Tx, actor models.Actor) error {
		codes, err = issueRecoveryCodes(tx, actor.ID)
		return errors.Join(err, recordOwn(tx, actor, actionRecoveryCodesRenewed))
	})
	return codes, err
}

// RecoveryCodesLeft counts those that the actor has not used.
func (u *Users) RecoveryCodesLeft(
	ctx context.Context,
	actor models.Actor,
) (count int64, err error) {
	err = u.db.Session(ctx).
		Table("recovery_codes").
		Where("user_id = ?", actor.ID).
		Count(&count).
		Error
	return count, err
}

// recordOwn logs something that a person has done to their own account.
func recordOwn(tx *store.Tx, actor models.Actor, action models.Action) error {
	return audit.Record(
		tx,
		models.Event{
			Action:    action,
			Actor:     actor.Agent(),
			Object:    actor.Object(),
			PartnerID: actor.Seats.Sole(),
		},
	)
}
