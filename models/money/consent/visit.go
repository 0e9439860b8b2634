package consent

import (
	"cmp"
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

// Visitor is a browser on an errand.
type Visitor struct {
	models.Origin
	Errand models.LinkRequest
	Token  keys.Secret // of its visit, if it has begun one
}

// digest covers the errand, so that what was proved for one partner, or for fewer scopes, is no proof for another.
func (v Visitor) digest() []byte {
	e := v.Errand
	return keys.MAC(
		v.Token,
		fmt.Appendf(nil, "%d %q %q %q", e.Client.ID, e.RedirectURL, e.Scopes, e.State),
	)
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

// wallet returns the one that the visit is for, or the zero one. A closed wallet is none: its number may be someone else's by now.
func (v consumerVisit) wallet(tx *store.Tx) (models.Wallet, error) {
	if v.Mode == models.Sandbox {
		return models.SandboxWallet(v.Customer), nil
	}
	found, err := emoney.Look(tx, v.Customer)
	if found[v.Customer].Status == models.WalletClosed {
		return models.Wallet{}, err
	}
	return found[v.Customer], err
}

func findVisit(db *gorm.DB, visitor Visitor, now time.Time) (consumerVisit, error) {
	visit, err := visitTable.One(db.Where("digest = ?", visitor.digest()))
	if errors.Is(err, models.ErrNotFound) || errors.Is(err, models.ErrTampered) ||
		err == nil && !now.Before(visit.ExpiresAt) {
		return consumerVisit{}, ErrVisitOver
	}
	return visit, err
}

// Visit returns how far the visitor has come.
func (c *Consents) Visit(ctx context.Context, visitor Visitor) (models.Visit, error) {
	visit, err := findVisit(c.db.Session(ctx), visitor, c.db.Now())
	if errors.Is(err, ErrVisitOver) {
		return models.Visit{}, nil
	}
	return models.Visit{Step: visit.Step, Customer: visit.Customer}, err
}

// turn is one step of a visit, in the transaction that has locked it. So guesses that are made at once are counted one by one.
type turn struct {
	tx      *store.Tx
	visitor Visitor
	visit   consumerVisit // which is stored as the step leaves it
	wallet  models.Wallet
	refusal error // which is returned once it has been committed
}

// take runs work if the visit is at that step.
func (c *Consents) take(
	ctx context.Context,
	visitor Visitor,
	step models.Step,
	work func(*turn) error,
) error {
	t := turn{visitor: visitor}
	err := c.db.Write(ctx, func(tx *store.Tx) (err error) {
		t.tx = tx
		if t.visit, err = findVisit(
			tx.Clauses(clause.Locking{Strength: "UPDATE"}),
			visitor,
			tx.Now,
		); err != nil ||
			t.visit.Step != step {
			return cmp.Or(err, error(ErrVisitOver))
		}
		if t.wallet, err = t.visit.wallet(tx); err != nil {
			return err
		}
		if err := work(&t); err != nil {
			return err
		}
		return visitTable.Edit(tx, t.visit.ID, func(stored *consumerVisit) { *stored = t.visit })
	})
	return cmp.Or(err, t.refusal)
}

func (t *turn) moveTo(step models.Step) {
	t.visit.Step, t.visit.Failures, t.visit.ExpiresAt = step, 0, t.tx.Now.Add(VisitLifetime)
}

func (t *turn) end() { t.visit.ExpiresAt = t.tx.Now }

func (t *turn) record(action models.Action, facts models.Facts) error {
	after := models.Facts{"mode": string(t.visit.Mode)}
	maps.Copy(after, facts)
	return audit.Record(t.tx, models.Event{
		Action:    action,
		Actor:     t.visitor.agent(),
		Object:    models.CustomerObject(t.visit.Customer),
		PartnerID: t.visitor.Errand.Partner.ID,
		After:     after,
	})
}

// refuse counts a wrong code or PIN. A number with no wallet gets an event too, so that it is answered no sooner.
func (t *turn) refuse(factor string, refusal error) error {
	t.visit.Failures++
	t.refusal = refusal
	action := models.ConsumerRefused
	if t.wallet.ID == 0 {
		action = actionStrangerRefused
	}
	return t.record(action, models.Facts{"factor": factor})
}

// Leave ends the visitor's visit, if they have one.
func (c *Consents) Leave(ctx context.Context, visitor Visitor) error {
	visit, err := c.Visit(ctx, visitor)
	if err != nil || visit.Step == models.AskNumber {
		return err
	}
	return c.take(ctx, visitor, visit.Step, func(t *turn) error {
		t.end()
		return t.record(actionConsumerLeft, nil)
	})
}

type sweepVisits struct{}

func (sweepVisits) Kind() string { return "sweep_consumer_visits" }

func (c *Consents) sweepVisits(ctx context.Context, _ sweepVisits) error {
	return c.db.Session(ctx).
		Exec(`delete from consumer_visits where expires_at < ?`, c.db.Now()).
		Error
}
