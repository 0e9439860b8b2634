package consent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// TriesOfAPIN wrong ones in a row lock it: for FirstLock, and for twice as long each time after that.
// Only someone who has had the SMS code can try one, so a stranger can lock nobody out.
const (
	TriesOfAPIN = 5
	FirstLock   = 30 * time.Minute
)

type walletPIN struct {
	WalletID    int64 `gorm:"primaryKey;autoIncrement:false"`
	Hash        string
	KeyVersion  int // that peppered it
	Failures    int
	LockedUntil time.Time `gorm:"default:null"`
	CreatedAt   time.Time
	Seal        string
}

func findPIN(db *gorm.DB, walletID int64) (walletPIN, error) {
	return pinTable.One(db.Where("wallet_id = ?", walletID))
}

// peppered is what is hashed. Without the vault's key, a million guesses at the hash would find any PIN.
func peppered(key *store.SigningKey, walletID int64, pin string) keys.Secret {
	sum := key.PIN.Sum(fmt.Appendf(nil, "%d %s", walletID, pin))
	return keys.NewSecret(sum[:])
}

// CheckPIN signs the consumer in. If they came to link their wallet, that is their consent, and it returns the auth code.
func (c *Consents) CheckPIN(
	ctx context.Context,
	visitor Visitor,
	typed keys.Secret,
) (authCode string, err error) {
	pin, err := models.ReadOne("pin", typed.RevealText(), models.ParseSixDigits)
	if err != nil {
		return "", err
	}
	err = c.take(ctx, visitor, models.AskPIN, func(t *turn) (err error) {
		if err := t.checkWallet(); err != nil {
			return err
		}
		if t.visit.Mode == models.Sandbox {
			err = t.trySandboxPIN(pin)
		} else {
			err = c.tryPIN(t, pin)
		}
		if err == nil && t.refusal == nil {
			authCode, err = c.admit(t)
		}
		return err
	})
	return c.orAgain(ctx, visitor, authCode, err)
}

func wrongPIN(triesLeft int) error {
	return models.Refuse(models.Invalid, "error.pin_wrong").
		At("pin").
		With("Count", strconv.Itoa(triesLeft))
}

// trySandboxPIN locks nothing, since everyone shares it. Too many tries end the visit.
func (t *turn) trySandboxPIN(pin string) error {
	if pin == models.SandboxPIN {
		return nil
	}
	if left := TriesOfAPIN - t.visit.Failures - 1; left > 0 {
		return t.refuse("factor_pin", wrongPIN(left))
	}
	t.end()
	return t.refuse("factor_pin", ErrVisitOver)
}

func (c *Consents) tryPIN(t *turn, given string) error {
	pin, err := findPIN(t.tx.Clauses(clause.Locking{Strength: "UPDATE"}), t.wallet.ID)
	switch {
	case errors.Is(err, models.ErrNotFound): // it was reset meanwhile
		t.moveTo(models.AskNewPIN)
		t.refusal = models.Refuse(models.Conflict, "error.pin_was_reset")
		return t.record(actionSMSCodeAccepted, nil)
	case err != nil:
		return err
	case t.tx.Now.Before(pin.LockedUntil):
		return models.Wait("error.pin_locked", t.tx.Now, pin.LockedUntil)
	}
	key, err := c.keyOf(pin.KeyVersion)
	if err != nil {
		return err
	}
	if keys.CheckPassword(pin.Hash, peppered(key, pin.WalletID, given)) {
		pin.accept(t.tx.Keys().Current(), given)
	} else if err := t.countAgainst(&pin); err != nil {
		return err
	}
	return pinTable.Update(
		t.tx,
		t.tx.Where("wallet_id = ?", pin.WalletID),
		func(stored *walletPIN) { *stored = pin },
	)
}

// accept ends a run of wrong tries. Only now is the PIN known, so only now can it move to the current key.
func (p *walletPIN) accept(current *store.SigningKey, pin string) {
	p.Failures = 0
	p.LockedUntil = time.Time{}
	if p.KeyVersion != current.Version {
		p.set(current, pin)
	}
}

func (p *walletPIN) set(key *store.SigningKey, pin string) {
	p.Hash = keys.HashPassword(peppered(key, p.WalletID, pin))
	p.KeyVersion = key.Version
}

func (t *turn) countAgainst(pin *walletPIN) error {
	if pin.Failures++; pin.Failures%TriesOfAPIN != 0 {
		return t.refuse("factor_pin", wrongPIN(TriesOfAPIN-pin.Failures%TriesOfAPIN))
	}
	const mostDoublings = 10 // which is three weeks
	pin.LockedUntil = t.tx.Now.Add(FirstLock << min(pin.Failures/TriesOfAPIN-1, mostDoublings))
	return errors.Join(
		t.refuse("factor_pin", models.Wait("error.pin_locked", t.tx.Now, pin.LockedUntil)),
		t.record(actionPINLocked, models.Facts{"locked_until": models.Moment(pin.LockedUntil)}),
	)
}

// SetPIN is CheckPIN for a consumer who has none, and types a new one twice.
func (c *Consents) SetPIN(
	ctx context.Context,
	visitor Visitor,
	typed, again keys.Secret,
) (authCode string, err error) {
	err = c.take(ctx, visitor, models.AskNewPIN, func(t *turn) error {
		var problems models.Problems
		pin := models.Read(
			&problems,
			"new_pin",
			typed.RevealText(),
			models.ParseNewPIN(t.visit.Customer),
		)
		if repeated, _ := models.ParseSixDigits(again.RevealText()); pin != "" && repeated != pin {
			problems.Add("pin_again", models.Refuse(models.Invalid, "error.pin_again"))
		}
		if err := cmp.Or(t.checkWallet(), problems.Err()); err != nil {
			return err
		}
		stored := walletPIN{WalletID: t.wallet.ID}
		stored.set(t.tx.Keys().Current(), pin)
		// Of two visits that both found no PIN, the second must not replace the first's.
		if err := t.tx.Run(
			`select from wallets where id = $1 for no key update`,
			t.wallet.ID,
		); err != nil {
			return err
		}
		if taken, err := store.Exists(
			t.tx.Table("wallet_pins").Where("wallet_id = ?", t.wallet.ID),
		); err != nil ||
			taken {
			t.moveTo(models.AskPIN)
			t.refusal = models.Refuse(models.Conflict, "error.pin_exists")
			return errors.Join(err, t.record(actionSMSCodeAccepted, nil))
		}
		if err := errors.Join(
			pinTable.Insert(t.tx, &stored),
			t.record(actionPINSet, nil),
		); err != nil {
			return err
		}
		authCode, err = c.admit(t)
		return err
	})
	return c.orAgain(ctx, visitor, authCode, err)
}

// PINOf says how a wallet's PIN stands. The caller has checked who asks.
func PINOf(db *gorm.DB, walletID int64) (models.PINStatus, error) {
	pin, err := store.One[walletPIN](
		db.Where("wallet_id = ?", walletID),
	) // even a forged one, which a reset must be able to clear
	if errors.Is(err, models.ErrNotFound) {
		err = nil
	}
	return models.PINStatus{SetAt: pin.CreatedAt, LockedUntil: pin.LockedUntil}, err
}

// PIN is PINOf for a person who asks.
func (c *Consents) PIN(
	ctx context.Context,
	actor models.Actor,
	walletID int64,
) (models.PINStatus, error) {
	if err := actor.Require(models.ViewWallets); err != nil {
		return models.PINStatus{}, err
	}
	return PINOf(c.db.Session(ctx), walletID)
}

// ResetPIN takes away a wallet's PIN and its lock. Whoever next has its SMS code sets a new one.
func ResetPIN(tx *store.Tx, by models.Agent, wallet models.Wallet, reason string) error {
	return errors.Join(
		pinTable.Clear(tx, tx.Where("wallet_id = ?", wallet.ID)),
		audit.Record(
			tx,
			models.Event{
				Action: actionPINReset,
				Actor:  by,
				Object: models.CustomerObject(wallet.Number),
				Reason: reason,
			},
		),
	)
}
