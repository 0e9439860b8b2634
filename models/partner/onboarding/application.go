package onboarding

import (
	"context"
	"errors"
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

// begin creates an application whose draft holds form, and returns its partner's id.
func begin(
	tx *store.Tx,
	actor models.Actor,
	channel models.Channel,
	form models.Form,
) (int64, error) {
	partner := models.Partner{
		Name:        form["company_name"],
		Status:      models.PartnerDraft,
		StatusSince: tx.Now,
		Channel:     channel,
	}
	if channel == models.Online {
		partner.ApplicantID = actor.ID
	} else {
		partner.AssigneeID = actor.ID
	}
	if err := partners.Create(tx, &partner); err != nil {
		return 0, err
	}
	d := draft{PartnerID: partner.ID, Edits: map[string]edit{}}
	for _, field := range models.DossierFields {
		if slices.ContainsFunc(
			field.Inputs(),
			func(input string) bool { return form[input] != "" },
		) {
			d.set(actor, field, form, baseOf(partner))
		}
	}
	return partner.ID, errors.Join(
		d.save(tx),
		identify(tx, partner, d),
		audit.Record(tx, models.Event{
			Action:    actionApplicationBegun,
			Actor:     actor.Agent(),
			Object:    partner.Object(),
			PartnerID: partner.ID,
			After:     models.Facts{"source": string(channel)},
		}),
	)
}

// BeginOnPaper starts the application that an officer types in, and returns its partner's id.
func (o *Onboarding) BeginOnPaper(
	ctx context.Context,
	actor models.Actor,
	company string,
) (id int64, err error) {
	company, err = models.ReadOne("company_name", company, models.ParseName)
	if err := errors.Join(actor.Require(models.RegisterPartner), err); err != nil {
		return 0, err
	}
	err = o.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		id, err = begin(tx, actor, models.OnPaper, models.Form{"company_name": company})
		return err
	})
	return id, err
}

var errClosed = models.Refuse(models.Conflict, "error.applications_closed")

// TakesApplications reports whether companies may apply online.
func (o *Onboarding) TakesApplications(ctx context.Context) (bool, error) {
	return partners.OnlineApplications.Get(o.db.Session(ctx), true)
}

// ApplicationInput names a company and, unless a partner's user applies, its
// contact.
type ApplicationInput struct {
	CompanyName string
	Name        string
	Email       string
}

// Apply starts an online application. A partner's user who has signed in gets its
// id. Anyone else is mailed a link first, and gets zero.
func (o *Onboarding) Apply(
	ctx context.Context,
	actor models.Actor,
	input ApplicationInput,
) (id int64, err error) {
	if open, err := o.TakesApplications(ctx); err != nil || !open {
		return 0, errors.Join(err, errClosed)
	}
	var problems models.Problems
	company := models.Read(&problems, "company_name", input.CompanyName, models.ParseName)
	if actor.Role == models.PartnerUser && len(problems) == 0 {
		err = o.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
			id, err = beginOnline(tx, actor, company)
			return err
		})
		return id, err
	}
	applicant := users.Applicant{Company: company}
	if actor.Role != models.PartnerUser {
		applicant.Name = models.Read(&problems, "name", input.Name, models.ParseName)
		applicant.Email = models.Read(&problems, "email", input.Email, models.ParseEmail)
	}
	if err := problems.Err(); err != nil {
		return 0, err
	}
	return 0, o.users.InviteApplicant(ctx, actor.Origin, applicant)
}

// applicationsInAMonth is how many one person may begin.
const applicationsInAMonth = 3

func beginOnline(tx *store.Tx, applicant models.Actor, company string) (int64, error) {
	open, openErr := partners.OnlineApplications.Get(tx.DB, true)
	var recent int64
	countErr := tx.Table("partners").
		Where("version = 0 and created_at > ? and id in (select partner_id from seats where user_id = ?)",
			tx.Now.AddDate(0, 0, -30), applicant.ID).
		Count(&recent).
		Error
	switch err := errors.Join(openErr, countErr); {
	case err != nil:
		return 0, err
	case !open:
		return 0, errClosed
	case recent >= applicationsInAMonth:
		return 0, models.Refuse(models.Throttled, "error.too_many_applications")
	}
	id, err := begin(tx, applicant, models.Online, models.Form{
		"company_name":  company,
		"company_email": applicant.Email,
		"pic_0_name":    applicant.Name,
		"pic_0_email":   applicant.Email,
		"pic_0_roles":   string(models.ProjectManagerPIC),
	})
	if err != nil {
		return 0, err
	}
	return id, users.SeatApplicant(tx, applicant, id)
}

// CloseApplications stops new online applications. Those that have begun go on. Opening them again takes two people.
func (o *Onboarding) CloseApplications(ctx context.Context, actor models.Actor) error {
	if err := actor.Require(models.CloseApplications); err != nil {
		return err
	}
	return o.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		return errors.Join(
			partners.OnlineApplications.Set(tx, false),
			audit.Record(tx, models.Event{
				Action: models.SettingChanged,
				Actor:  actor.Agent(),
				Object: models.ApplicationsSetting,
				After:  models.Facts{"online": "no"},
			}),
		)
	})
}

func move(
	tx *store.Tx,
	actor models.Actor,
	partner models.Partner,
	status models.PartnerStatus,
	reason string,
) error {
	return partners.Move(
		tx,
		partner,
		status,
		models.Event{Action: models.ApplicationMoved, Actor: actor.Agent(), Reason: reason},
	)
}

// Take makes the actor the officer who has an application. One that was rejected or withdrawn is opened again, with nothing usable.
func (o *Onboarding) Take(ctx context.Context, actor models.Actor, partnerID int64) error {
	return o.govern(
		ctx,
		actor,
		models.Review,
		partnerID,
		func(tx *store.Tx, partner models.Partner) error {
			if partner.Approved() {
				return approvals.ErrStage
			}
			partner.AssigneeID = actor.ID
			if partner.Status == models.PartnerSubmitted || partner.Ended() {
				return move(tx, actor, partner, models.PartnerInReview, "")
			}
			return errors.Join(partners.Save(tx, partner), audit.Record(tx, models.Event{
				Action:    models.ApplicationMoved,
				Actor:     actor.Agent(),
				Object:    partner.Object(),
				PartnerID: partnerID,
				Before: models.Facts{
					"assignee": partner.AssigneeName,
				},
				After: models.Facts{"assignee": actor.Name},
			}))
		},
	)
}

// Missing returns what an applicant has to supply or correct.
func Missing(d models.Draft) []*models.Error {
	applicant := models.Actor{
		User: models.User{
			Role:  models.PartnerUser,
			Seats: models.Seats{d.Partner.ID: models.PICRoles},
		},
	}
	return slices.DeleteFunc(slices.Clone(d.Problems), func(problem *models.Error) bool {
		return !isTheirs(problem, d.Partner.Editable(applicant)) ||
			problem.Key == "error.pic_is_staff"
	})
}

// Return gives an application back to its applicant, and mails them the message with all that is missing, as describe words it.
func (o *Onboarding) Return(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	message string,
	describe func(models.Language, *models.Error) string,
) error {
	return o.govern(
		ctx,
		actor,
		models.Review,
		partnerID,
		func(tx *store.Tx, partner models.Partner) error {
			if !partner.Applying() {
				return approvals.ErrStage
			}
			d, err := o.examine(tx.DB, actor, partner, tx.Now)
			if err != nil {
				return err
			}
			missing, readMessage := Missing(d), models.ParseReason
			if len(missing) > 0 {
				readMessage = models.Optional(readMessage)
			}
			var problems models.Problems
			message := models.Read(&problems, "message", message, readMessage)
			if partner.Channel != models.Online && d.Dossier.Company.Email == "" {
				problems.Add("", models.Refuse(models.Invalid, "error.no_address"))
			}
			if err := problems.Err(); err != nil {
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
			return errors.Join(
				o.recallTo(tx, actor, partner, models.PartnerReturned, message),
				o.approvals.WriteToApplicant(tx, partner, d.Dossier, mail.Returned, values),
			)
		},
	)
}

// Decline rejects an application, and tells its applicant so. The reason is for staff.
func (o *Onboarding) Decline(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	reason string,
) error {
	return o.govern(
		ctx,
		actor,
		models.Decline,
		partnerID,
		func(tx *store.Tx, partner models.Partner) error {
			if err := o.end(tx, actor, partner, models.PartnerRejected, reason); err != nil {
				return err
			}
			d, err := o.examine(tx.DB, actor, partner, tx.Now)
			return errors.Join(
				err,
				o.approvals.WriteToApplicant(
					tx,
					partner,
					d.Dossier,
					mail.Declined,
					map[string]string{},
				),
			)
		},
	)
}

// Withdraw ends an application at its applicant's wish.
func (o *Onboarding) Withdraw(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	reason string,
) error {
	return o.govern(
		ctx,
		actor,
		models.ManagePartner,
		partnerID,
		func(tx *store.Tx, partner models.Partner) error {
			return o.end(tx, actor, partner, models.PartnerWithdrawn, reason)
		},
	)
}

func (o *Onboarding) end(
	tx *store.Tx,
	actor models.Actor,
	partner models.Partner,
	status models.PartnerStatus,
	typed string,
) error {
	reason, err := models.ReadOne("reason", typed, models.ParseReason)
	if !partner.Applying() {
		err = approvals.ErrStage
	}
	if err != nil {
		return err
	}
	return errors.Join(
		o.recallTo(tx, actor, partner, status, reason),
		o.approvals.CloseApplication(tx, actor.Agent(), partner),
	)
}

// recallTo moves an application on, from wherever taking it back from the supervisor leaves it.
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
	return errors.Join(o.recall(tx, actor, partner), move(tx, actor, partner, status, reason))
}

// Terminate ends every client, token and sign-in of a partner, for good. Its records stay.
func (o *Onboarding) Terminate(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	typed string,
) error {
	return o.govern(
		ctx,
		actor,
		models.Terminate,
		partnerID,
		func(tx *store.Tx, partner models.Partner) error {
			reason, err := models.ReadOne("reason", typed, models.ParseReason)
			if !partner.Approved() || partner.Ended() {
				err = approvals.ErrStage
			}
			if err != nil {
				return err
			}
			return errors.Join(
				partners.Move(
					tx,
					partner,
					models.PartnerTerminated,
					models.Event{
						Action: actionPartnerTerminated,
						Actor:  actor.Agent(),
						Reason: reason,
					},
				),
				o.approvals.Overtake(tx, actor.Agent(), partnerID, ""),
				o.users.TellPICs(tx, partner, models.PartnerTerminated),
				o.users.Seat(tx, actor.Agent(), users.Seating{PartnerID: partnerID}),
			)
		},
	)
}

// sandboxNeeds is the fields that a sandbox cannot run without.
var sandboxNeeds = []string{"services", "whitelist", "min_amount", "max_amount"}

// ProposeSandbox asks to let an applicant integrate while its papers are checked, on its draft as that stands. It returns the change's id.
// The answers are to the draft's SandboxHandovers.
func (o *Onboarding) ProposeSandbox(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	answers models.Answers,
) (int64, error) {
	partner, err := reach(o.db.Session(ctx), actor, models.Review, partnerID)
	if err != nil {
		return 0, err
	}
	d, err := o.examine(o.db.Session(ctx), actor, partner, o.db.Now())
	if err != nil {
		return 0, err
	}
	unready := func(problem *models.Error) bool { return slices.Contains(sandboxNeeds, problem.Field) }
	if slices.ContainsFunc(d.Problems, unready) || len(d.Dossier.Engineers()) == 0 {
		return 0, models.Refuse(models.Invalid, "error.sandbox_unready")
	}
	if _, err := d.SandboxHandovers.Read(answers); err != nil {
		return 0, err
	}
	return o.approvals.ProposeSandbox(ctx, actor, partnerID, d.Dossier, answers)
}
