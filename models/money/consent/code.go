package consent

import (
	"context"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/sms"
)

// The limits on SMS codes. They go by what was typed, so a number with no wallet
// meets them just like one with.
const (
	CodeLifetime = 5 * time.Minute
	MaxCodeTries = 5
	ResendAfter  = time.Minute

	MaxCodesPerHour    = 5 // to one number, not counting those that led to a sign-in
	MaxCodesPerDay     = 10
	MaxCodesPerAddress = 30 // in 15 minutes
)

var errCodeSpent = models.Refuse(models.Throttled, "error.sms_code_spent")

// code is derived from the visit under a key in the vault, so there is none to
// store, and none to guess from a copy of the database.
func (c *Consents) code(visit consumerVisit) (string, error) {
	if visit.Mode == models.Sandbox {
		return models.SandboxCode, nil
	}
	key, err := c.keyOf(visit.KeyVersion)
	if err != nil {
		return "", err
	}
	sum := key.SMSCode.Sum(fmt.Appendf(nil, "%x %d", visit.Digest, visit.Codes))
	return fmt.Sprintf("%06d", binary.BigEndian.Uint64(sum[:])%1_000_000), nil
}

// Begin starts a visit for the number that was typed, has its code sent, and
// returns the visit's token.
func (c *Consents) Begin(ctx context.Context, visitor Visitor, typed string) (keys.Secret, error) {
	number, err := models.ReadOne("number", typed, models.ParseWalletNumber)
	if err != nil {
		return keys.Secret{}, err
	}
	visitor.Token = keys.RandomToken()
	return visitor.Token, c.db.Write(ctx, func(tx *store.Tx) error {
		s := &visitStep{tx: tx, visitor: visitor, visit: consumerVisit{
			Digest:   visitor.digest(),
			Mode:     visitor.Request.Mode(),
			Customer: number,
			Asker:    visitor.Request.Partner.TradeName(),
			Language: visitor.Reading,
		}}
		if err := s.nextCode(); err != nil {
			return err
		}
		if err := visitTable.Insert(tx, &s.visit); err != nil {
			return err
		}
		return s.sendCode()
	})
}

// Resend replaces the visit's code.
func (c *Consents) Resend(ctx context.Context, visitor Visitor) error {
	return c.runStep(ctx, visitor, models.AskCode, func(s *visitStep) error {
		if wait := s.visit.CodeAt.Add(ResendAfter).Sub(s.tx.Now); wait > 0 {
			return models.Refuse(models.Throttled, "error.resend_soon").
				With("Seconds", strconv.Itoa(int(math.Ceil(wait.Seconds()))))
		}
		if err := s.nextCode(); err != nil {
			return err
		}
		return s.sendCode()
	})
}

// codeLimit is how many codes may be sent for one key in a window.
type codeLimit struct {
	key    string
	max    int
	window time.Duration
}

// codeLimits returns the limits on the visit's codes. Each sandbox has its own,
// so that tests use up nothing of a real consumer's.
func (s *visitStep) codeLimits() []codeLimit {
	realm := "live "
	if s.visit.Mode == models.Sandbox {
		realm = s.visitor.Request.Client.PublicID + " "
	}
	network := realm + models.Network(s.visitor.Address).String()
	number := realm + s.visit.Customer
	return []codeLimit{
		{key: network, max: MaxCodesPerAddress, window: 15 * time.Minute},
		{key: number, max: MaxCodesPerDay, window: 24 * time.Hour},
		{key: number, max: MaxCodesPerHour, window: time.Hour},
	}
}

func (a codeLimit) digest() []byte {
	return keys.SecretText(fmt.Sprint("sms ", a.key, a.window)).Digest()
}

// nextCode moves the visit on to a new code. Its refusal rolls the counts back,
// so asking too often does not lengthen the wait.
func (s *visitStep) nextCode() error {
	for _, limit := range s.codeLimits() {
		asked, resetsAt, err := s.tx.CountAttempt(limit.digest(), limit.window)
		if err != nil {
			return fmt.Errorf("counting SMS codes: %w", err)
		}
		if asked > limit.max {
			return models.Wait("error.too_many_codes", s.tx.Now, resetsAt)
		}
	}
	s.moveTo(models.AskCode)
	s.visit.Codes++
	s.visit.CodeAt = s.tx.Now
	s.visit.KeyVersion = s.tx.Keys().Current().Version
	return s.record(actionSMSCodeAsked, nil)
}

// sendCode leaves it to a job to look for the wallet, so that neither the answer
// nor its time tells whether there is one.
func (s *visitStep) sendCode() error {
	if s.visit.Mode == models.Sandbox {
		return nil
	}
	gateway, err := sms.Current(s.tx.DB)
	if err != nil {
		return err
	}
	if !gateway.Configured() {
		return sms.ErrNoGateway
	}
	if _, err := s.tx.Enqueue(codeJob{VisitID: s.visit.ID, Nth: s.visit.Codes}); err != nil {
		return fmt.Errorf("queueing the SMS code: %w", err)
	}
	return nil
}

type codeJob struct {
	VisitID int64
	Nth     int
}

func (codeJob) Kind() string { return "send_sms_code" }

// deliverCode is tried again until the gateway takes the message, or the code is
// of no more use.
func (c *Consents) deliverCode(ctx context.Context, job codeJob) error {
	var visit consumerVisit
	var wallet models.Wallet
	err := c.db.Snapshot(ctx, func(tx *store.Tx) (err error) {
		query := tx.
			Where("id = ? and codes = ? and step = ?", job.VisitID, job.Nth, models.AskCode).
			Where("code_at > ? and expires_at > ?", tx.Now.Add(-CodeLifetime), tx.Now)
		visit, err = visitTable.One(query)
		if err != nil {
			return err
		}
		wallet, err = visit.wallet(tx)
		return err
	})
	if errors.Is(err, models.ErrNotFound) || errors.Is(err, models.ErrTampered) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("finding whom the SMS code is for: %w", err)
	}
	if wallet.ID == 0 {
		return nil
	}
	code, err := c.code(visit)
	if err != nil {
		return err
	}
	return c.sms.Send(ctx, models.SMS{To: wallet.Number, Text: c.message(visit, code)})
}

// message says what the code is for, so that a consumer who is being tricked out
// of it can tell.
func (c *Consents) message(visit consumerVisit, code string) string {
	text := "%s adalah kode %s untuk %s. Berlaku 5 menit. JANGAN berikan kepada siapa pun."
	purpose := "melihat tautan dompet Anda"
	linking := "menautkan dompet ke "
	if visit.Language == models.English {
		text = "%s is your %s code to %s. It lasts 5 minutes. Give it to NOBODY."
		purpose = "see your wallet's links"
		linking = "link your wallet to "
	}
	if visit.Asker != "" {
		purpose = linking + visit.Asker
	}
	return fmt.Sprintf(text, code, c.provider, purpose)
}

// CheckCode takes the visit on to its PIN.
func (c *Consents) CheckCode(ctx context.Context, visitor Visitor, typed keys.Secret) error {
	code, err := models.ReadOne("sms_code", typed.RevealText(), models.ParseSixDigits)
	if err != nil {
		return err
	}
	return c.runStep(ctx, visitor, models.AskCode, func(s *visitStep) error {
		sent, err := c.code(s.visit)
		if err != nil {
			return err
		}
		left := MaxCodeTries - s.visit.Failures
		matches := subtle.ConstantTimeCompare([]byte(code), []byte(sent)) == 1
		switch {
		case left <= 0:
			return errCodeSpent
		case !s.tx.Now.Before(s.visit.CodeAt.Add(CodeLifetime)):
			return models.Refuse(models.Invalid, "error.sms_code_expired")
		case matches && s.wallet.Number != "":
			return s.acceptCode()
		case left == 1:
			return s.refuse("factor_sms", errCodeSpent)
		default:
			wrong := models.Refuse(models.Invalid, "error.sms_code_wrong").At("sms_code")
			return s.refuse("factor_sms", wrong.With("Count", strconv.Itoa(left-1)))
		}
	})
}

func (s *visitStep) acceptCode() error {
	if err := s.checkWallet(); err != nil {
		return err
	}
	_, err := findPIN(s.tx.DB, s.wallet.ID)
	switch {
	case s.visit.Mode == models.Sandbox, err == nil:
		s.moveTo(models.AskPIN)
	case errors.Is(err, models.ErrNotFound):
		s.moveTo(models.AskNewPIN)
	default:
		return err
	}
	return s.record(actionSMSCodeAccepted, nil)
}

// checkWallet refuses a wallet that cannot be linked. That gives away its status,
// so it is only for someone who has had its code. A frozen wallet's links can still
// be ended.
func (s *visitStep) checkWallet() error {
	stopped := s.visitor.Request.Linking() && s.wallet.Status.StopsLinks()
	if s.wallet.Number == "" || stopped {
		return models.Refuse(models.Conflict, "error.wallet_unlinkable")
	}
	return nil
}
