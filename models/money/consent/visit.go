package consent

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/emoney"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// VisitLifetime is how long a consumer has after each step that they pass.
const VisitLifetime = 10 * time.Minute

// ErrVisitOver means that the consumer must begin again.
var ErrVisitOver = models.Refuse(models.Conflict, "error.visit_over")

// Visitor is a consumer's browser, and what it has come for.
type Visitor struct {
	models.Origin
	Request models.LinkRequest
	Token   keys.Secret // of its visit, if it has begun one
}

// digest covers the request, so that what was proved for one partner, or for
// fewer scopes, is no proof for another.
func (v Visitor) digest() []byte {
	r := v.Request
	request := fmt.Appendf(nil, "%d %q %q %q", r.Client.ID, r.RedirectURL, r.Scopes, r.State)
	return keys.MAC(v.Token, request)
}

func (v Visitor) agent() models.Agent { return models.Actor{Origin: v.Origin}.Agent() }

type consumerVisit struct {
	ID         int64
	Digest     []byte
	Mode       models.Mode
	Customer   string
	Asker      string
	Language   models.Language
	Step       models.Step
	Codes      int // that have been sent; only the last one works
	CodeAt     time.Time
	KeyVersion int // that the last code is derived under
	Failures   int // at this step, with this code
	LinkID     int64
	ExpiresAt  time.Time
	Seal       string
}

// wallet returns the one that the visit is for, or the zero one. A closed wallet
// is none: its number may be someone else's by now.
func (v consumerVisit) wallet(tx *store.Tx) (models.Wallet, error) {
	if v.Mode == models.Sandbox {
		return sandboxWallet(v.Customer), nil
	}
	found, err := emoney.ByNumber(tx, v.Customer)
	if err != nil {
		return models.Wallet{}, fmt.Errorf("finding the visit's wallet: %w", err)
	}
	if found[v.Customer].Status == models.WalletClosed {
		return models.Wallet{}, nil
	}
	return found[v.Customer], nil
}

func findVisit(db *gorm.DB, visitor Visitor, now time.Time) (consumerVisit, error) {
	visit, err := visitTable.One(db.Where("digest = ?", visitor.digest()))
	if errors.Is(err, models.ErrNotFound) || errors.Is(err, models.ErrTampered) {
		return consumerVisit{}, ErrVisitOver
	}
	if err != nil {
		return consumerVisit{}, fmt.Errorf("finding the visit: %w", err)
	}
	if !now.Before(visit.ExpiresAt) {
		return consumerVisit{}, ErrVisitOver
	}
	return visit, nil
}

// Visit returns how far the visitor has come.
func (c *Consents) Visit(ctx context.Context, visitor Visitor) (models.Visit, error) {
	visit, err := findVisit(c.db.Session(ctx), visitor, c.db.Now())
	if errors.Is(err, ErrVisitOver) {
		return models.Visit{}, nil
	}
	return models.Visit{Step: visit.Step, Customer: visit.Customer}, err
}

// visitStep is one step of a visit, in the transaction that has locked it. So
// guesses that are made at once are counted one by one.
type visitStep struct {
	tx      *store.Tx
	visitor Visitor
	visit   consumerVisit // which is stored as the step leaves it
	wallet  models.Wallet
	refusal error // which is returned once it has been committed
}

// runStep runs work if the visit is at that step.
func (c *Consents) runStep(
	ctx context.Context,
	visitor Visitor,
	step models.Step,
	work func(*visitStep) error,
) error {
	var refusal error
	err := c.db.Write(ctx, func(tx *store.Tx) error {
		visit, err := findVisit(tx.Clauses(clause.Locking{Strength: "UPDATE"}), visitor, tx.Now)
		if err != nil {
			return err
		}
		if visit.Step != step {
			return ErrVisitOver
		}
		wallet, err := visit.wallet(tx)
		if err != nil {
			return err
		}
		s := visitStep{tx: tx, visitor: visitor, visit: visit, wallet: wallet}
		if err := work(&s); err != nil {
			return err
		}
		refusal = s.refusal
		return visitTable.Edit(tx, s.visit.ID, func(stored *consumerVisit) { *stored = s.visit })
	})
	if err != nil {
		return err
	}
	return refusal
}

func (s *visitStep) moveTo(step models.Step) {
	s.visit.Step = step
	s.visit.Failures = 0
	s.visit.ExpiresAt = s.tx.Now.Add(VisitLifetime)
}

func (s *visitStep) end() { s.visit.ExpiresAt = s.tx.Now }

func (s *visitStep) record(action models.Action, facts models.Facts) error {
	after := models.Facts{"mode": string(s.visit.Mode)}
	maps.Copy(after, facts)
	return audit.Record(s.tx, models.Event{
		Action:    action,
		Actor:     s.visitor.agent(),
		Object:    models.CustomerObject(s.visit.Customer),
		PartnerID: s.visitor.Request.Partner.ID,
		After:     after,
	})
}

// refuse counts a wrong code or PIN. A number with no wallet gets an event too,
// so that it is answered no sooner.
func (s *visitStep) refuse(factor string, refusal error) error {
	s.visit.Failures++
	s.refusal = refusal
	action := models.ConsumerRefused
	if s.wallet.ID == 0 {
		action = actionStrangerRefused
	}
	return s.record(action, models.Facts{"factor": factor})
}

// Leave ends the visitor's visit, if they have one.
func (c *Consents) Leave(ctx context.Context, visitor Visitor) error {
	visit, err := c.Visit(ctx, visitor)
	if err != nil || visit.Step == models.AskNumber {
		return err
	}
	return c.runStep(ctx, visitor, visit.Step, func(s *visitStep) error {
		s.end()
		return s.record(actionConsumerLeft, nil)
	})
}

type sweepVisits struct{}

func (sweepVisits) Kind() string { return "sweep_consumer_visits" }

func (c *Consents) sweepVisits(ctx context.Context, _ sweepVisits) error {
	swept := c.db.Session(ctx).Exec(`delete from consumer_visits where expires_at < ?`, c.db.Now())
	return swept.Error
}
