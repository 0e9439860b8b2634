package approvals

import (
	"context"
	"errors"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partners"
	"github.com/gerbang-snap/gerbang/models/users"
)

// ProposeSandbox asks to let an applicant's engineers open a sandbox that runs on settings until its dossier is approved.
// It takes two people, since whoever reads the mail of an address that an officer typed can then get a secret.
func (a *Approvals) ProposeSandbox(ctx context.Context, actor models.Actor, partnerID int64, settings models.Dossier) (int64, error) {
	if err := actor.RequireFor(models.Review, partnerID); err != nil {
		return 0, err
	}
	return a.propose(ctx, actor, func(tx *store.Tx) (change, error) {
		partner, err := partners.Find(tx.DB, partnerID)
		if err == nil && !partner.Applying() {
			err = ErrStage
		}
		if err != nil {
			return change{}, err
		}
		c := change{Payload: payload{Provisional: &settings}}
		c.Kind, c.PartnerID, c.Subject, c.After = models.ChangeSandbox, partnerID, partner.Object(), sandboxFacts(settings)
		if partner.Provisional != nil {
			c.Before = sandboxFacts(*partner.Provisional)
		}
		return c, users.CheckPICs(tx.DB, settings.Engineers())
	})
}

// sandboxFacts is what a sandbox runs on, and who is let in.
func sandboxFacts(settings models.Dossier) models.Facts {
	var invited []string
	for _, pic := range settings.Engineers() {
		invited = append(invited, pic.Name+" · "+pic.Email)
	}
	all, facts := settings.Facts(), models.Facts{"recipients": strings.Join(invited, "\n")}
	for _, name := range []string{"services", "whitelist", "pgp_key", "min_amount", "max_amount", "daily_limit", "monthly_limit"} {
		if all[name] != "" {
			facts[name] = all[name]
		}
	}
	return facts
}

// grantSandbox makes no client and no secret: those are for the applicant's own people to ask for.
func (a *Approvals) grantSandbox(tx *store.Tx, by models.Agent, c change) error {
	partner, err := partners.Find(tx.DB, c.PartnerID)
	if err == nil && !partner.Applying() {
		err = errOutdated
	}
	if err != nil {
		return err
	}
	return errors.Join(
		partners.SetProvisional(tx, partner.ID, *c.Payload.Provisional),
		audit.Record(tx, models.Event{Action: models.SandboxGranted, Actor: by, Object: partner.Object(), PartnerID: partner.ID, After: c.After}),
		a.users.SeatEngineers(tx, by, partner, c.Payload.Provisional.Engineers()),
	)
}

// CloseApplication takes from a rejected or withdrawn application all that waits for it, and the seats that came with its sandbox.
func (a *Approvals) CloseApplication(tx *store.Tx, by models.Agent, partner models.Partner) error {
	return errors.Join(a.Overtake(tx, by, partner.ID, ""), a.users.SeatEngineers(tx, by, partner, nil))
}
