package users

import (
	"context"
	"crypto/rand"
	"fmt"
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

// recoveryDigest returns the digest of what was typed, or nil if that is not
// shaped like a recovery code.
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
	if err := recoveryTable.Clear(tx, tx.Where("user_id = ?", userID)); err != nil {
		return nil, fmt.Errorf("deleting recovery codes: %w", err)
	}
	codes := make([]keys.Secret, recoveryCodes)
	for i := range codes {
		codes[i] = newRecoveryCode()
		row := recoveryCode{UserID: userID, Digest: recoveryDigest(codes[i].RevealText())}
		if err := recoveryTable.Insert(tx, &row); err != nil {
			return nil, fmt.Errorf("storing a recovery code: %w", err)
		}
	}
	return codes, nil
}

func newRecoveryCode() keys.Secret {
	text := rand.Text()
	groups := []string{text[:4], text[4:8], text[8:12], text[12:recoveryCodeLength]}
	return keys.SecretText(strings.Join(groups, "-"))
}

func spendRecoveryCode(tx *store.Tx, actor models.Actor, digest []byte) error {
	query := tx.Where("user_id = ? and digest = ?", actor.ID, digest)
	spent, err := recoveryTable.Delete(tx, query)
	if err != nil {
		return fmt.Errorf("using up a recovery code: %w", err)
	}
	if len(spent) == 0 {
		return errCode
	}
	return recordOwn(tx, actor, actionRecoveryCodeUsed)
}

// RenewRecoveryCodes gives the actor new recovery codes, in place of those that
// they have left.
func (u *Users) RenewRecoveryCodes(
	ctx context.Context,
	actor models.Actor,
	password keys.Secret,
	code string,
) ([]keys.Secret, error) {
	if err := actor.RequirePerson(); err != nil {
		return nil, err
	}
	var codes []keys.Secret
	renew := func(tx *store.Tx, actor models.Actor) (err error) {
		codes, err = issueRecoveryCodes(tx, actor.ID)
		if err != nil {
			return err
		}
		return recordOwn(tx, actor, actionRecoveryCodesRenewed)
	}
	if err := u.proveAgain(ctx, actor, password, code, renew); err != nil {
		return nil, err
	}
	return codes, nil
}

// RecoveryCodesLeft counts the codes that the actor has not used.
func (u *Users) RecoveryCodesLeft(ctx context.Context, actor models.Actor) (int64, error) {
	var count int64
	query := u.db.Session(ctx).Table("recovery_codes").Where("user_id = ?", actor.ID)
	if err := query.Count(&count).Error; err != nil {
		return 0, fmt.Errorf("counting recovery codes: %w", err)
	}
	return count, nil
}

// recordOwn logs something that a person has done to their own account.
func recordOwn(tx *store.Tx, actor models.Actor, action models.Action) error {
	return audit.Record(tx, models.Event{
		Action:    action,
		Actor:     actor.Agent(),
		Object:    actor.Object(),
		PartnerID: actor.Seats.Sole(),
	})
}
