package users

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/passkeys"
)

type credential struct {
	UserID       int64
	PasswordHash string
	TOTPStep     int64  `gorm:"column:totp_step"`
	TOTPDigest   []byte `gorm:"column:totp_digest"`
	Seal         string
}

func totpName(userID int64) string { return fmt.Sprintf("user/%d/totp", userID) }

// matched is a credential that a proof fits, and what spending the proof needs.
type matched struct {
	credential              // with the step of the code that was given
	passkey    passkeys.Use // zero unless one stood in for the code
}

// match checks a proof against the user's credential.
func (u *Users) match(ctx context.Context, user models.User, proof Proof) (matched, error) {
	db := u.db.Session(ctx)
	stored, err := findCredential(db, user.ID)
	if err != nil {
		return matched{}, err
	}
	// With no account the check takes as long, so that time does not tell which
	// accounts exist.
	if !proof.codeOnly && !keys.CheckPassword(stored.PasswordHash, proof.Password) {
		if stored.UserID == 0 && !user.Bound() {
			return matched{}, errNoAccount
		}
		return matched{}, errPassword
	}
	if user.Status != models.UserActive || stored.UserID != user.ID {
		return matched{}, errExpired
	}
	if models.IsPasskeyAnswer(proof.Code) {
		use, err := u.matchPasskey(db, user, proof.Code)
		return matched{credential: stored, passkey: use}, err
	}
	if recoveryDigest(proof.Code) != nil {
		return matched{credential: stored}, nil // spending it checks it
	}
	if err := u.checkTakesTOTP(db, user); err != nil {
		return matched{}, err
	}
	stored.TOTPStep, err = u.matchTOTP(db, stored, proof.Code)
	return matched{credential: stored}, err
}

// matchTOTP returns the step that a code is for.
func (u *Users) matchTOTP(db *gorm.DB, stored credential, code string) (int64, error) {
	if len(stored.TOTPDigest) == 0 { // they enrolled with a passkey
		return 0, errCode
	}
	name := totpName(stored.UserID)
	secret, err := u.vault.Get(db, name)
	if err != nil {
		return 0, err
	}
	if !bytes.Equal(secret.Digest(), stored.TOTPDigest) {
		u.db.ReportTampering(models.NewFault(models.FaultRowForged, "secrets/"+name, ""))
		return 0, models.ErrTampered
	}
	step, ok := keys.CheckTOTP(secret, code, u.db.Now())
	if !ok {
		return 0, errCode
	}
	return step, nil
}

// spend uses up a code. Naming the hash refuses a password that was changed, or
// taken away, while it was being checked.
func spend(tx *store.Tx, actor models.Actor, proved matched, code string) error {
	recovery := recoveryDigest(code)
	byPasskey := proved.passkey.PasskeyID != 0
	var spent bool
	err := credentialTable.Update(tx, tx.Where("user_id = ?", actor.ID), func(c *credential) {
		samePassword := c.PasswordHash == proved.PasswordHash
		unusedCode := byPasskey || recovery != nil || c.TOTPStep < proved.TOTPStep
		spent = samePassword && unusedCode
		if spent {
			c.TOTPStep = max(c.TOTPStep, proved.TOTPStep)
		}
	})
	if err != nil {
		return fmt.Errorf("using up a code: %w", err)
	}
	switch {
	case !spent:
		return errCodeUsed
	case byPasskey:
		return spendChallenge(tx, proved.passkey)
	case recovery != nil:
		return spendRecoveryCode(tx, actor, recovery)
	}
	return nil
}

// dropPassword takes away a person's password, and all that goes with one.
func (u *Users) dropPassword(tx *store.Tx, userID int64) error {
	if err := credentialTable.Clear(tx, tx.Where("user_id = ?", userID)); err != nil {
		return fmt.Errorf("deleting a password: %w", err)
	}
	if err := recoveryTable.Clear(tx, tx.Where("user_id = ?", userID)); err != nil {
		return fmt.Errorf("deleting recovery codes: %w", err)
	}
	if err := resetTable.Clear(tx, tx.Where("user_id = ?", userID)); err != nil {
		return fmt.Errorf("deleting password links: %w", err)
	}
	if err := passkeyTable.Clear(tx, tx.Where("user_id = ?", userID)); err != nil {
		return fmt.Errorf("deleting passkeys: %w", err)
	}
	if err := u.vault.Delete(tx, totpName(userID)); err != nil {
		return fmt.Errorf("deleting a second factor: %w", err)
	}
	return dropPasses(tx, userID)
}

// findCredential returns a person's credential, or the zero one if they have no password.
func findCredential(db *gorm.DB, userID int64) (credential, error) {
	stored, err := credentialTable.One(db.Where("user_id = ?", userID))
	if err != nil && !errors.Is(err, models.ErrNotFound) {
		return credential{}, err
	}
	return stored, nil
}
