package approvals

import (
	"context"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// moveApplication gives an applicant the status that follows from a registration
// that has not taken effect. Unless that was rejected or scheduled, the officer has
// the application again.
func (a *Approvals) moveApplication(
	tx *store.Tx,
	by models.Agent,
	c Proposal,
	status models.ChangeStatus,
	note string,
) error {
	partner, err := partners.Find(tx.DB, c.PartnerID)
	if err != nil {
		return err
	}
	if !partner.Applying() {
		return nil
	}
	event := models.Event{Action: models.ApplicationMoved, Actor: by, Reason: note}
	switch status {
	case models.ChangeScheduled:
		return partners.SetStatus(tx, partner, models.PartnerApproved, event)
	case models.ChangeRejected:
		dossier := *c.Payload.Dossier
		err := a.NotifyApplicant(tx, partner, dossier, mail.Declined, map[string]string{})
		if err != nil {
			return err
		}
		if err := a.CloseApplication(tx, by, partner); err != nil {
			return err
		}
		return partners.SetStatus(tx, partner, models.PartnerRejected, event)
	default:
		if status == models.ChangeReturned || by == models.System {
			return a.returnToOfficers(tx, partner, c, event)
		}
		return partners.SetStatus(tx, partner, models.PartnerInReview, event)
	}
}

// returnToOfficers gives an application back to its proposer. If they can no longer
// work on it, it goes to the queue, and every officer is mailed.
func (a *Approvals) returnToOfficers(
	tx *store.Tx,
	partner models.Partner,
	c Proposal,
	event models.Event,
) error {
	proposer, err := users.Find(tx.DB, c.ProposedBy)
	if err != nil {
		return err
	}
	if proposer.Status == models.UserActive && (models.Actor{User: proposer}).Can(models.Review) {
		return partners.SetStatus(tx, partner, models.PartnerInReview, event)
	}
	partner.AssigneeID = 0
	if err := partners.SetStatus(tx, partner, models.PartnerSubmitted, event); err != nil {
		return err
	}
	return a.users.NotifyStaff(tx, models.Review, mail.Unassigned, map[string]string{
		"Partner":   partner.Name,
		"PartnerID": partner.Object().ID,
		"Proposer":  c.ProposerName,
	})
}

// NotifyApplicant mails whoever applied online, or else the company and its project
// managers as the dossier has them.
func (a *Approvals) NotifyApplicant(
	tx *store.Tx,
	partner models.Partner,
	dossier models.Dossier,
	template string,
	values map[string]string,
) error {
	people, err := users.SeatedAt(tx.DB, partner.ID)
	if err != nil {
		return err
	}
	readers := slices.DeleteFunc(people, func(person models.User) bool {
		return person.ID != partner.ApplicantID
	})
	if len(readers) == 0 {
		for _, pic := range dossier.Holders(models.ProjectManagerPIC) {
			readers = append(readers, models.User{Name: pic.Name, Email: pic.Email})
		}
		readers = append(readers, models.User{Name: partner.Name, Email: dossier.Company.Email})
	}
	return a.outbox.SendAbout(tx, partner, readers, template, values)
}

// CloseApplication ends the open changes of a rejected or withdrawn application, and
// the seats that came with its sandbox.
func (a *Approvals) CloseApplication(tx *store.Tx, by models.Agent, partner models.Partner) error {
	if err := a.Overtake(tx, by, partner.ID, ""); err != nil {
		return err
	}
	nobody := users.Seating{PartnerID: partner.ID}
	return a.users.SeatEngineers(tx, by, partner.ApplicantID, nobody)
}

// ProposeOpeningApplications asks to let companies apply online again.
func (a *Approvals) ProposeOpeningApplications(
	ctx context.Context,
	actor models.Actor,
) (int64, error) {
	if err := actor.Require(models.Review); err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		open, err := partners.OnlineApplications.Get(tx.DB, true)
		if err != nil {
			return Proposal{}, err
		}
		if open {
			return Proposal{}, ErrUnchanged
		}
		return Proposal{Change: models.Change{
			Kind:    models.ChangeApplications,
			Subject: models.ApplicationsSetting,
			Before:  models.Facts{"online": "no"},
			After:   models.Facts{"online": "yes"},
		}}, nil
	})
}

func openApplications(tx *store.Tx, by models.Agent, c Proposal) error {
	if err := partners.OnlineApplications.Set(tx, true); err != nil {
		return err
	}
	return RecordSetting(tx, by, c)
}
