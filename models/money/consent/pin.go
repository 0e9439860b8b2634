package consent

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// TriesOfAPIN wrong ones in a row lock it: for FirstLock, and for twice as long
// each time after that. Only someone who has had the SMS code can try one, so a
// stranger can lock nobody out.
const (
	MaxPINTries = 5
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

// peppered is what is hashed. Without the vault's key, a million guesses at the
// hash would find any PIN.
func peppered(key *store.SigningKey, walletID int64, pin string) keys.Secret {
	sum := key.PIN.Sum(fmt.Appendf(nil, "%d %s", walletID, pin))
	return keys.NewSecret(sum[:])
}

// CheckPIN signs the consumer in. If they came to link their wallet, that is
// their consent, and it returns the auth code.
func (c *Consents) CheckPIN(
	ctx context.Context,
	visitor Visitor,
	typed keys.Secret,
) (authCode string, err error) {
	pin, err := models.ReadOne("pin", typed.RevealText(), models.ParseSixDigits)
	if err != nil {
		return "", err
	}
	err = c.runStep(ctx, visitor, models.AskPIN, func(s *visitStep) (err error) {
		if err := s.checkWallet(); err != nil {
			return err
		}
		if err := c.tryPIN(s, pin); err != nil {
			return err
		}
		if s.refusal != nil {
			return nil //nolint:nilerr // so that the wrong try is committed
		}
		authCode, err = c.admit(s)
		return err
	})
	if errors.Is(err, ErrVisitOver) {
		return c.repeatAuthCode(ctx, visitor)
	}
	return authCode, err
}

func wrongPIN(triesLeft int) error {
	return models.Refuse(models.Invalid, "error.pin_wrong").
		At("pin").
		With("Count", strconv.Itoa(triesLeft))
}

// trySandboxPIN locks nothing, since everyone shares it. Too many tries end the visit.
func (s *visitStep) trySandboxPIN(pin string) error {
	if pin == models.SandboxPIN {
		return nil
	}
	if left := MaxPINTries - s.visit.Failures - 1; left > 0 {
		return s.refuse("factor_pin", wrongPIN(left))
	}
	s.end()
	return s.refuse("factor_pin", ErrVisitOver)
}

// tryPIN checks a PIN, and sets s.refusal if it is wrong.
func (c *Consents) tryPIN(s *visitStep, given string) error {
	if s.visit.Mode == models.Sandbox {
		return s.trySandboxPIN(given)
	}
	pin, err := findPIN(s.tx.Clauses(clause.Locking{Strength: "UPDATE"}), s.wallet.ID)
	switch {
	case errors.Is(err, models.ErrNotFound): // it was reset meanwhile
		s.moveTo(models.AskNewPIN)
		s.refusal = models.Refuse(models.Conflict, "error.pin_was_reset")
		return s.record(actionSMSCodeAccepted, nil)
	case err != nil:
		return err
	case s.tx.Now.Before(pin.LockedUntil):
		return models.Wait("error.pin_locked", s.tx.Now, pin.LockedUntil)
	}
	key, err := c.keyOf(pin.KeyVersion)
	if err != nil {
		return err
	}
	if keys.CheckPassword(pin.Hash, peppered(key, pin.WalletID, given)) {
		pin.accept(s.tx.Keys().Current(), given)
	} else if err := s.countWrongPIN(&pin); err != nil {
		return err
	}
	row := s.tx.Where("wallet_id = ?", pin.WalletID)
	return pinTable.Update(s.tx, row, func(stored *walletPIN) { *stored = pin })
}

// accept ends a run of wrong tries. Only now is the PIN known, so only now can
// it move to the current key.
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

// countWrongPIN counts a wrong try of a PIN, and locks it if that was the last.
func (s *visitStep) countWrongPIN(pin *walletPIN) error {
	pin.Failures++
	if used := pin.Failures % MaxPINTries; used != 0 {
		return s.refuse("factor_pin", wrongPIN(MaxPINTries-used))
	}
	const maxDoublings = 10 // which is three weeks
	doublings := min(pin.Failures/MaxPINTries-1, maxDoublings)
	pin.LockedUntil = s.tx.Now.Add(FirstLock << doublings)
	locked := models.Wait("error.pin_locked", s.tx.Now, pin.LockedUntil)
	if err := s.refuse("factor_pin", locked); err != nil {
		return err
	}
	return s.record(actionPINLocked, models.Facts{"locked_until": models.Moment(pin.LockedUntil)})
}

// SetPIN is CheckPIN for a consumer who has none, and types a new one twice.
func (c *Consents) SetPIN(
	ctx context.Context,
	visitor Visitor,
	typed, again keys.Secret,
) (authCode string, err error) {
	err = c.runStep(ctx, visitor, models.AskNewPIN, func(s *visitStep) error {
		if err := s.checkWallet(); err != nil {
			return err
		}
		pin, err := readNewPIN(s.visit.Customer, typed, again)
		if err != nil {
			return err
		}
		if err := s.storeFirstPIN(pin); err != nil {
			return err
		}
		if s.refusal != nil {
			return nil //nolint:nilerr // so that the visit's move to AskPIN is committed
		}
		authCode, err = c.admit(s)
		return err
	})
	if errors.Is(err, ErrVisitOver) {
		return c.repeatAuthCode(ctx, visitor)
	}
	return authCode, err
}

func readNewPIN(number string, typed, again keys.Secret) (string, error) {
	pin, err := models.ReadOne("new_pin", typed.RevealText(), models.ParseSixDigits)
	if err != nil {
		return "", err
	}
	if isWeakPIN(pin, number) {
		return "", models.Refuse(models.Invalid, "error.pin_weak").At("new_pin")
	}
	repeated, err := models.ParseSixDigits(again.RevealText())
	if err != nil || repeated != pin {
		return "", models.Refuse(models.Invalid, "error.pin_again").At("pin_again")
	}
	return pin, nil
}

// isWeakPIN reports whether a PIN is among those that are tried first: a run such
// as 123456, a pattern such as 121212, or part of the wallet's own number.
func isWeakPIN(pin, number string) bool {
	const runs = "01234567890 09876543210 112233"
	isPattern := pin[:3] == pin[3:] || pin[:4] == pin[2:]
	return isPattern || strings.Contains(runs, pin) || strings.Contains(number, pin)
}

// storeFirstPIN gives the wallet its PIN. Of two visits that both found none, the
// second must not replace the first's, so it is sent to type that one.
func (s *visitStep) storeFirstPIN(pin string) error {
	stored := walletPIN{WalletID: s.wallet.ID}
	stored.set(s.tx.Keys().Current(), pin)
	err := s.tx.Run(`select from wallets where id = $1 for no key update`, s.wallet.ID)
	if err != nil {
		return fmt.Errorf("locking the wallet: %w", err)
	}
	exists, err := store.Exists(s.tx.Table("wallet_pins").Where("wallet_id = ?", s.wallet.ID))
	if err != nil {
		return fmt.Errorf("looking for the wallet's PIN: %w", err)
	}
	if exists {
		s.moveTo(models.AskPIN)
		s.refusal = models.Refuse(models.Conflict, "error.pin_exists")
		return s.record(actionSMSCodeAccepted, nil)
	}
	if err := pinTable.Insert(s.tx, &stored); err != nil {
		return fmt.Errorf("storing the PIN: %w", err)
	}
	return s.record(actionPINSet, nil)
}

// pinStatus returns the status of a wallet's PIN. The caller has checked who asks.
func pinStatus(db *gorm.DB, walletID int64) (models.PINStatus, error) {
	// The seal is not checked, since a reset must be able to clear a forged PIN.
	pin, err := store.One[walletPIN](db.Where("wallet_id = ?", walletID))
	if errors.Is(err, models.ErrNotFound) {
		return models.PINStatus{}, nil
	}
	if err != nil {
		return models.PINStatus{}, fmt.Errorf("finding the wallet's PIN: %w", err)
	}
	return models.PINStatus{SetAt: pin.CreatedAt, LockedUntil: pin.LockedUntil}, nil
}

// PIN is pinStatus for a person who asks.
func (c *Consents) PIN(
	ctx context.Context,
	actor models.Actor,
	walletID int64,
) (models.PINStatus, error) {
	if err := actor.Require(models.ViewWallets); err != nil {
		return models.PINStatus{}, err
	}
	return pinStatus(c.db.Session(ctx), walletID)
}
