package approvals

import (
	"context"
	"fmt"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// ProposeSandbox asks to let an applicant's engineers open a sandbox that runs on
// settings until its dossier is approved. The answers are to SandboxHandovers.
//
// It takes two people, since whoever reads the mail of an address that an officer
// typed can then get a secret.
func (a *Approvals) ProposeSandbox(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	settings models.Dossier,
	answers models.Answers,
) (int64, error) {
	if err := actor.RequireFor(models.Review, partnerID); err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		partner, err := partners.Find(tx.DB, partnerID)
		if err != nil {
			return Proposal{}, err
		}
		if !partner.Applying() {
			return Proposal{}, ErrStage
		}
		c := Proposal{
			Change: models.Change{
				Kind:      models.ChangeSandbox,
				PartnerID: partnerID,
				Subject:   partner.Object(),
				After:     sandboxFacts(settings),
			},
			Payload: Payload{Provisional: &settings},
		}
		if partner.Provisional != nil {
			c.Before = sandboxFacts(*partner.Provisional)
		}
		if err := c.readHandovers(tx.DB, actor, answers); err != nil {
			return Proposal{}, err
		}
		if err := users.CheckPICs(tx.DB, settings.Engineers()); err != nil {
			return Proposal{}, err
		}
		return c, nil
	})
}

// sandboxSettings names the facts of a dossier that a sandbox runs on.
var sandboxSettings = []string{
	"services", "whitelist", "pgp_key",
	"min_amount", "max_amount", "daily_limit", "monthly_limit", "service_limits",
}

// sandboxFacts returns what a sandbox runs on, and who is let in.
func sandboxFacts(settings models.Dossier) models.Facts {
	var invited []string
	for _, pic := range settings.Engineers() {
		invited = append(invited, pic.Name+" · "+pic.Email)
	}
	facts := models.Facts{"recipients": strings.Join(invited, "\n")}
	all := settings.Facts()
	for _, name := range sandboxSettings {
		if all[name] != "" {
			facts[name] = all[name]
		}
	}
	return facts
}

// grantSandbox makes no client and no secret: those are for the applicant's own
// people to ask for.
func (a *Approvals) grantSandbox(tx *store.Tx, by models.Agent, c Proposal) error {
	partner, err := partners.Find(tx.DB, c.PartnerID)
	if err != nil {
		return err
	}
	if !partner.Applying() {
		return ErrOutdated
	}
	seating, err := c.seating(tx.DB, nil, c.Payload.Provisional.Engineers())
	if err != nil {
		return err
	}
	if err := partners.SetProvisional(tx, partner.ID, *c.Payload.Provisional); err != nil {
		return err
	}
	event := models.Event{
		Action:    actionSandboxGranted,
		Actor:     by,
		Object:    partner.Object(),
		PartnerID: partner.ID,
		After:     c.After,
	}
	if err := audit.Record(tx, event); err != nil {
		return err
	}
	if err := a.users.SeatEngineers(tx, by, partner.ApplicantID, seating); err != nil {
		return err
	}
	return followApplicant(tx, partner, seating.Handovers)
}

// followApplicant gives an application to the successor of whoever began it, if they
// now have one.
func followApplicant(tx *store.Tx, partner models.Partner, handovers models.Handovers) error {
	for _, handover := range handovers {
		if handover.UserID != partner.ApplicantID || handover.Outcome() != models.Successor {
			continue
		}
		successor, err := users.FindByEmail(tx.DB, handover.Email)
		if err != nil {
			return fmt.Errorf("finding the applicant's successor: %w", err)
		}
		partner.ApplicantID = successor.ID
		return partners.Save(tx, partner)
	}
	return nil
}
