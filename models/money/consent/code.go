package consent

import (
	"cmp"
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

// The limits on SMS codes. They go by what was typed, so a number with no wallet meets them just like one with.
const (
	CodeLifetime = 5 * time.Minute
	TriesOfACode = 5
	ResendAfter  = time.Minute

	CodesInAnHour  = 5 // to one number, not counting those that led to a sign-in
	CodesInADay    = 10
	CodesByAddress = 30 // in 15 minutes
)

var errCodeSpent = models.Refuse(models.Throttled, "error.sms_code_spent")

// code is derived from the visit under a key in the vault, so there is none to store, and none to guess from a copy of the database.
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

// Begin starts a visit for the number that was typed, has its code sent, and returns the visit's token.
func (c *Consents) Begin(ctx context.Context, visitor Visitor, typed string) (keys.Secret, error) {
	number, err := models.ReadOne("number", typed, models.ParseWalletNumber)
	if err != nil {
		return keys.Secret{}, err
	}
	visitor.Token = keys.RandomToken()
	return visitor.Token, c.db.Write(ctx, func(tx *store.Tx) error {
		t := &turn{tx: tx, visitor: visitor, visit: consumerVisit{
			Digest:   visitor.digest(),
			Mode:     visitor.Errand.Mode(),
			Customer: number,
			Asker:    visitor.Errand.Partner.TradeName(),
			Language: visitor.Reading,
		}}
		if err := t.nextCode(); err != nil {
			return err
		}
		if err := visitTable.Insert(tx, &t.visit); err != nil {
			return err
		}
		return t.sendCode()
	})
}

// Resend replaces the visit's code.
func (c *Consents) Resend(ctx context.Context, visitor Visitor) error {
	return c.take(ctx, visitor, models.AskCode, func(t *turn) error {
		if wait := t.visit.CodeAt.Add(ResendAfter).Sub(t.tx.Now); wait > 0 {
			return models.Refuse(models.Throttled, "error.resend_soon").
				With("Seconds", strconv.Itoa(int(math.Ceil(wait.Seconds()))))
		}
		if err := t.nextCode(); err != nil {
			return err
		}
		return t.sendCode()
	})
}

type allowance struct {
	of     string
	most   int
	window time.Duration
}

// allowances keeps each sandbox's apart, so that tests use up nothing of a real consumer's.
func (t *turn) allowances() []allowance {
	realm := "live "
	if t.visit.Mode == models.Sandbox {
		realm = t.visitor.Errand.Client.PublicID + " "
	}
	return []allowance{
		{realm + models.Network(t.visitor.Address).String(), CodesByAddress, 15 * time.Minute},
		{realm + t.visit.Customer, CodesInADay, 24 * time.Hour},
		{realm + t.visit.Customer, CodesInAnHour, time.Hour},
	}
}

func (a allowance) digest() []byte {
	return keys.SecretText(fmt.Sprint("sms ", a.of, a.window)).Digest()
}

// nextCode's refusal rolls the counts back, so asking too often does not lengthen the wait.
func (t *turn) nextCode() error {
	for _, allowed := range t.allowances() {
		asked, resetsAt, err := t.tx.Tally(allowed.digest(), allowed.window)
		if err != nil || asked > allowed.most {
			return cmp.Or(err, error(models.Wait("error.too_many_codes", t.tx.Now, resetsAt)))
		}
	}
	t.moveTo(models.AskCode)
	t.visit.Codes, t.visit.CodeAt = t.visit.Codes+1, t.tx.Now
	t.visit.KeyVersion = t.tx.Keys().Current().Version
	return t.record(actionSMSCodeAsked, nil)
}

// sendCode leaves it to a job to look for the wallet, so that neither the answer nor its time tells whether there is one.
func (t *turn) sendCode() error {
	if t.visit.Mode == models.Sandbox {
		return nil
	}
	if gateway, err := sms.Current(t.tx.DB); err != nil || !gateway.Configured() {
		return cmp.Or(err, error(sms.ErrNoGateway))
	}
	_, err := t.tx.Enqueue(codeJob{t.visit.ID, t.visit.Codes})
	return err
}

type codeJob struct {
	VisitID int64
	Nth     int
}

func (codeJob) Kind() string { return "send_sms_code" }

// deliverCode is tried again until the gateway takes the message, or the code is of no more use.
func (c *Consents) deliverCode(ctx context.Context, job codeJob) error {
	var visit consumerVisit
	var wallet models.Wallet
	err := c.db.Snapshot(ctx, func(tx *store.Tx) (err error) {
		visit, err = visitTable.One(
			tx.Where(
				"id = ? and codes = ? and step = ? and code_at > ? and expires_at > ?",
				job.VisitID,
				job.Nth,
				models.AskCode,
				tx.Now.Add(-CodeLifetime),
				tx.Now,
			),
		)
		if err == nil {
			wallet, err = visit.wallet(tx)
		}
		return err
	})
	if errors.Is(err, models.ErrNotFound) || errors.Is(err, models.ErrTampered) {
		return nil
	}
	if err != nil || wallet.ID == 0 {
		return err
	}
	code, err := c.code(visit)
	if err != nil {
		return err
	}
	return c.sms.Send(ctx, models.SMS{To: wallet.Number, Text: c.message(visit, code)})
}

// message says what the code is for, so that a consumer who is being tricked out of it can tell.
func (c *Consents) message(visit consumerVisit, code string) string {
	text, purpose, linking := "%s adalah kode %s untuk %s. Berlaku 5 menit. JANGAN berikan kepada siapa pun.", "melihat tautan dompet Anda", "menautkan dompet ke "
	if visit.Language == models.English {
		text, purpose, linking = "%s is your %s code to %s. It lasts 5 minutes. Give it to NOBODY.", "see your wallet's links", "link your wallet to "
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
	return c.take(ctx, visitor, models.AskCode, func(t *turn) error {
		sent, err := c.code(t.visit)
		if err != nil {
			return err
		}
		switch left := TriesOfACode - t.visit.Failures; {
		case left <= 0:
			return errCodeSpent
		case !t.tx.Now.Before(t.visit.CodeAt.Add(CodeLifetime)):
			return models.Refuse(models.Invalid, "error.sms_code_expired")
		case subtle.ConstantTimeCompare([]byte(code), []byte(sent)) == 1 && t.wallet.Number != "":
			return t.acceptCode()
		case left == 1:
			return t.refuse("factor_sms", errCodeSpent)
		default:
			return t.refuse(
				"factor_sms",
				models.Refuse(models.Invalid, "error.sms_code_wrong").
					At("sms_code").
					With("Count", strconv.Itoa(left-1)),
			)
		}
	})
}

func (t *turn) acceptCode() error {
	if err := t.checkWallet(); err != nil {
		return err
	}
	_, err := findPIN(t.tx.DB, t.wallet.ID)
	switch {
	case t.visit.Mode == models.Sandbox, err == nil:
		t.moveTo(models.AskPIN)
	case errors.Is(err, models.ErrNotFound):
		t.moveTo(models.AskNewPIN)
	default:
		return err
	}
	return t.record(actionSMSCodeAccepted, nil)
}

// checkWallet tells how the wallet stands, so it is only for someone who has had its code. A frozen wallet's links can still be ended.
func (t *turn) checkWallet() error {
	if t.wallet.Number == "" || t.visitor.Errand.Linking() && t.wallet.Status.StopsLinks() {
		return models.Refuse(models.Conflict, "error.wallet_unlinkable")
	}
	return nil
}
