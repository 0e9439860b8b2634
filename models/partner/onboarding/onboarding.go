// Package onboarding is the paper file: applications, drafts, documents and
// notes. It grants nothing. What it gathers takes effect only as a change,
// which package approvals holds for a second person.
package onboarding

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/clamd"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
	"github.com/gerbang-snap/gerbang/models/platform/uploads"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

// Onboarding is every partner's file.
type Onboarding struct {
	db        *store.DB
	users     *users.Users
	approvals *approvals.Approvals
	outbox    *mail.Outbox
	files     uploads.Store
}

// New returns the files in db. Scanner is the address of a virus scanner, or empty.
func New(
	db *store.DB,
	vault *vault.Vault,
	users *users.Users,
	approvals *approvals.Approvals,
	outbox *mail.Outbox,
	scanner clamd.Scanner,
) *Onboarding {
	o := &Onboarding{
		db:        db,
		users:     users,
		approvals: approvals,
		outbox:    outbox,
		files:     uploads.New(db, vault, scanner),
	}
	users.BeginApplication = func(tx *store.Tx, applicant models.Actor, company string) error {
		_, err := beginOnline(tx, applicant, company)
		return err
	}
	store.Schedule(db, time.Hour, func(ctx context.Context, _ reminderJob) error {
		return o.Remind(ctx)
	})
	store.Schedule(db, time.Hour, o.sweepPreviews)
	return o
}

// findPartner returns a partner for which the actor has the permission.
func findPartner(
	db *gorm.DB,
	actor models.Actor,
	permission models.Permission,
	partnerID int64,
) (models.Partner, error) {
	if err := actor.RequireFor(permission, partnerID); err != nil {
		return models.Partner{}, err
	}
	return partners.Find(db, partnerID)
}

// writePartner runs a command on a partner for which the actor has the permission.
func (o *Onboarding) writePartner(
	ctx context.Context,
	actor models.Actor,
	permission models.Permission,
	partnerID int64,
	work func(*store.Tx, models.Partner) error,
) error {
	if err := actor.RequireFor(permission, partnerID); err != nil {
		return err
	}
	return o.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		partner, err := partners.Find(tx.DB, partnerID)
		if err != nil {
			return err
		}
		return work(tx, partner)
	})
}

// recall takes an application back from the supervisor, because it is no longer
// what they were sent.
func (o *Onboarding) recall(tx *store.Tx, actor models.Actor, partner models.Partner) error {
	if partner.Approved() {
		return nil
	}
	return o.approvals.Overtake(tx, actor.Agent(), partner.ID, models.ChangeRegistration)
}
