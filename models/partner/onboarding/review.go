package onboarding

import (
	"context"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// Take makes the actor the officer who has an application. One that was
// rejected or withdrawn is opened again, with nothing usable.
func (o *Onboarding) Take(ctx context.Context, actor models.Actor, partnerID int64) error {
	take := func(tx *store.Tx, partner models.Partner) error {
		if partner.Approved() {
			return approvals.ErrStage
		}
		partner.AssigneeID = actor.ID
		if partner.Status == models.PartnerSubmitted || partner.Ended() {
			return move(tx, actor, partner, models.PartnerInReview, "")
		}
		if err := partners.Save(tx, partner); err != nil {
			return err
		}
		return audit.Record(tx, models.Event{
			Action:    models.ApplicationMoved,
			Actor:     actor.Agent(),
			Object:    partner.Object(),
			PartnerID: partnerID,
			Before:    models.Facts{"assignee": partner.AssigneeName},
			After:     models.Facts{"assignee": actor.Name},
		})
	}
	return o.writePartner(ctx, actor, models.Review, partnerID, take)
}

// Missing returns what an applicant has to supply or correct.
func Missing(d models.Draft) []*models.Error {
	applicant := models.Actor{User: models.User{
		Role:  models.PartnerUser,
		Seats: models.Seats{d.Partner.ID: models.PICRoles},
	}}
	editable := d.Partner.Editable(applicant)
	return slices.DeleteFunc(slices.Clone(d.Problems), func(problem *models.Error) bool {
		return !partnerCanMend(problem, editable) || problem.Key == "error.pic_is_staff"
	})
}

// Return gives an application back to its applicant, and mails them the
// message with all that is missing, as describe words it.
func (o *Onboarding) Return(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	typed string,
	describe func(models.Language, *models.Error) string,
) error {
	giveBack := func(tx *store.Tx, partner models.Partner) error {
		if !partner.Applying() {
			return approvals.ErrStage
		}
		d, err := o.examine(tx.DB, actor, partner, tx.Now)
		if err != nil {
			return err
		}
		missing := Missing(d)
		message, err := readReturnMessage(d, missing, typed)
		if err != nil {
			return err
		}
		values := map[string]string{
			"Message":      message,
			"Channel":      string(partner.Channel),
			"Officer":      actor.Name,
			"OfficerEmail": actor.Email,
		}
		for _, language := range models.Languages {
			var list strings.Builder
			for _, problem := range missing {
				list.WriteString("- " + describe(language, problem) + "\n")
			}
			values[string(language)] = list.String()
		}
		partner.AssigneeID = actor.ID
		if err := o.recallTo(tx, actor, partner, models.PartnerReturned, message); err != nil {
			return err
		}
		return o.approvals.NotifyApplicant(tx, partner, d.Dossier, mail.Returned, values)
	}
	return o.writePartner(ctx, actor, models.Review, partnerID, giveBack)
}

// readReturnMessage reads the officer's message, which may be blank if
// something is missing. It also refuses a draft with no address to mail.
func readReturnMessage(d models.Draft, missing []*models.Error, typed string) (string, error) {
	parse := models.ParseReason
	if len(missing) > 0 {
		parse = models.Optional(parse)
	}
	var problems models.Problems
	message := models.Read(&problems, "message", typed, parse)
	if d.Partner.Channel != models.Online && d.Dossier.Company.Email == "" {
		problems.Add("", models.Refuse(models.Invalid, "error.no_address"))
	}
	if err := problems.Err(); err != nil {
		return "", err
	}
	return message, nil
}

// Decline rejects an application, and mails its applicant. The reason is for
// staff.
func (o *Onboarding) Decline(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	reason string,
) error {
	decline := func(tx *store.Tx, partner models.Partner) error {
		if err := o.endApplication(tx, actor, partner, models.PartnerRejected, reason); err != nil {
			return err
		}
		d, err := o.examine(tx.DB, actor, partner, tx.Now)
		if err != nil {
			return err
		}
		values := map[string]string{}
		return o.approvals.NotifyApplicant(tx, partner, d.Dossier, mail.Declined, values)
	}
	return o.writePartner(ctx, actor, models.Decline, partnerID, decline)
}

// Withdraw ends an application at its applicant's wish.
func (o *Onboarding) Withdraw(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	reason string,
) error {
	withdraw := func(tx *store.Tx, partner models.Partner) error {
		return o.endApplication(tx, actor, partner, models.PartnerWithdrawn, reason)
	}
	return o.writePartner(ctx, actor, models.ManagePartner, partnerID, withdraw)
}

func (o *Onboarding) endApplication(
	tx *store.Tx,
	actor models.Actor,
	partner models.Partner,
	status models.PartnerStatus,
	typed string,
) error {
	if !partner.Applying() {
		return approvals.ErrStage
	}
	reason, err := models.ReadOne("reason", typed, models.ParseReason)
	if err != nil {
		return err
	}
	if err := o.recallTo(tx, actor, partner, status, reason); err != nil {
		return err
	}
	return o.approvals.CloseApplication(tx, actor.Agent(), partner)
}

// recallTo moves an application on, from wherever taking it back from the
// supervisor leaves it.
func (o *Onboarding) recallTo(
	tx *store.Tx,
	actor models.Actor,
	partner models.Partner,
	status models.PartnerStatus,
	reason string,
) error {
	if partner.WithSupervisor() {
		partner.Status = models.PartnerInReview
	}
	if err := o.recall(tx, actor, partner); err != nil {
		return err
	}
	return move(tx, actor, partner, status, reason)
}

func move(
	tx *store.Tx,
	actor models.Actor,
	partner models.Partner,
	status models.PartnerStatus,
	reason string,
) error {
	event := models.Event{Action: models.ApplicationMoved, Actor: actor.Agent(), Reason: reason}
	return partners.SetStatus(tx, partner, status, event)
}

// Terminate ends every client, token and sign-in of a partner, for good. Its
// records stay.
func (o *Onboarding) Terminate(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	typed string,
) error {
	terminate := func(tx *store.Tx, partner models.Partner) error {
		if !partner.Approved() || partner.Ended() {
			return approvals.ErrStage
		}
		reason, err := models.ReadOne("reason", typed, models.ParseReason)
		if err != nil {
			return err
		}
		by := actor.Agent()
		event := models.Event{Action: actionPartnerTerminated, Actor: by, Reason: reason}
		if err := partners.SetStatus(tx, partner, models.PartnerTerminated, event); err != nil {
			return err
		}
		if err := o.approvals.Overtake(tx, by, partnerID, ""); err != nil {
			return err
		}
		if err := o.users.NotifyPartnerStatus(tx, partner, models.PartnerTerminated); err != nil {
			return err
		}
		return o.users.Seat(tx, by, users.Seating{PartnerID: partnerID, Announced: true})
	}
	return o.writePartner(ctx, actor, models.Terminate, partnerID, terminate)
}
