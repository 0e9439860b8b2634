package users

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

type credential struct {
	UserID       int64
	PasswordHash string
	TOTPStep     int64  `gorm:"column:totp_step"`
	TOTPDigest   []byte `gorm:"column:totp_digest"`
	Seal         string
}

func totpName(userID int64) string { return fmt.Sprintf("user/%d/totp", userID) }

// match returns the user's credential, with the step of the code that was given.
func (u *Users) match(ctx context.Context, user models.User, proof Proof) (credential, error) {
	stored, err := credentialTable.One(u.db.Session(ctx).Where("user_id = ?", user.ID))
	if err != nil && !errors.Is(err, models.ErrNotFound) {
		return credential{}, err
	}
	// With no account the check takes as long, so that time does not tell which
	// accounts exist.
	if !proof.codeOnly && !keys.CheckPassword(stored.PasswordHash, proof.Password) {
		if stored.UserID == 0 {
			return credential{}, errNoAccount
		}
		return credential{}, errPassword
	}
	if user.Status != models.UserActive || stored.UserID != user.ID {
		return credential{}, errExpired
	}
	if recoveryDigest(proof.Code) != nil {
		return stored, nil // spending it checks it
	}
	secret, err := u.vault.Get(u.db.Session(ctx), totpName(user.ID))
	if err != nil {
		return credential{}, err
	}
	if !bytes.Equal(secret.Digest(), stored.TOTPDigest) {
		fault := models.NewFault(models.FaultRowForged, "secrets/"+totpName(user.ID), "")
		u.db.ReportTampering(fault)
		return credential{}, models.ErrTampered
	}
	step, ok := keys.CheckTOTP(secret, proof.Code, u.db.Now())
	if !ok {
		return credential{}, errCode
	}
	stored.TOTPStep = step
	return stored, nil
}

// spend uses up a code. Naming the hash refuses a password that was changed, or
// taken away, while it was being checked.
func spend(tx *store.Tx, actor models.Actor, matched credential, code string) error {
	recovery := recoveryDigest(code)
	var spent bool
	err := credentialTable.Update(tx, tx.Where("user_id = ?", actor.ID), func(c *credential) {
		samePassword := c.PasswordHash == matched.PasswordHash
		unusedCode := recovery != nil || c.TOTPStep < matched.TOTPStep
		spent = samePassword && unusedCode
		if spent {
			c.TOTPStep = max(c.TOTPStep, matched.TOTPStep)
		}
	})
	if err != nil {
		return fmt.Errorf("using up a code: %w", err)
	}
	if !spent {
		return errCodeUsed
	}
	if recovery != nil {
		return spendRecoveryCode(tx, actor, recovery)
	}
	return nil
}
