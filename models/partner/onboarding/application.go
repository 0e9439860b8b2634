package onboarding

import (
	"context"
	"fmt"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// begin creates an application whose draft holds form, and returns its
// partner's id.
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
	filled := func(input string) bool { return form[input] != "" }
	for _, field := range models.FieldsWith(form) {
		if slices.ContainsFunc(field.Inputs(), filled) {
			d.set(actor, field, form, nil)
		}
	}
	if err := d.save(tx); err != nil {
		return 0, err
	}
	if err := identify(tx, partner, d); err != nil {
		return 0, err
	}
	err := audit.Record(tx, models.Event{
		Action:    actionApplicationBegun,
		Actor:     actor.Agent(),
		Object:    partner.Object(),
		PartnerID: partner.ID,
		After:     models.Facts{"source": string(channel)},
	})
	if err != nil {
		return 0, err
	}
	return partner.ID, nil
}

// BeginOnPaper starts the application that an officer types in, and returns its
// partner's id.
func (o *Onboarding) BeginOnPaper(
	ctx context.Context,
	actor models.Actor,
	company string,
) (int64, error) {
	if err := actor.Require(models.RegisterPartner); err != nil {
		return 0, err
	}
	company, err := models.ReadOne("company_name", company, models.ParseName)
	if err != nil {
		return 0, err
	}
	var id int64
	err = o.db.WriteExclusive(ctx, actor, func(tx *store.Tx) (err error) {
		id, err = begin(tx, actor, models.OnPaper, models.Form{"company_name": company})
		return err
	})
	if err != nil {
		return 0, err
	}
	return id, nil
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
) (int64, error) {
	open, err := o.TakesApplications(ctx)
	if err != nil {
		return 0, fmt.Errorf("reading whether applications are open: %w", err)
	}
	if !open {
		return 0, errClosed
	}
	if actor.Role != models.PartnerUser {
		return 0, o.inviteApplicant(ctx, actor.Origin, input)
	}
	company, err := models.ReadOne("company_name", input.CompanyName, models.ParseName)
	if err != nil {
		return 0, err
	}
	var id int64
	err = o.db.WriteExclusive(ctx, actor, func(tx *store.Tx) (err error) {
		id, err = beginOnline(tx, actor, company)
		return err
	})
	if err != nil {
		return 0, err
	}
	return id, nil
}

func (o *Onboarding) inviteApplicant(
	ctx context.Context,
	origin models.Origin,
	input ApplicationInput,
) error {
	var problems models.Problems
	applicant := users.Applicant{
		Company: models.Read(&problems, "company_name", input.CompanyName, models.ParseName),
		Name:    models.Read(&problems, "name", input.Name, models.ParseName),
		Email:   models.Read(&problems, "email", input.Email, models.ParseEmail),
	}
	if err := problems.Err(); err != nil {
		return err
	}
	return o.users.InviteApplicant(ctx, origin, applicant)
}

// maxMonthlyApplications is how many one person may begin in 30 days.
const maxMonthlyApplications = 3

// checkMayBegin refuses a new online application while they are closed, or
// from someone who has begun too many.
func checkMayBegin(tx *store.Tx, applicant models.Actor) error {
	open, err := partners.OnlineApplications.Get(tx.DB, true)
	if err != nil {
		return fmt.Errorf("reading whether applications are open: %w", err)
	}
	if !open {
		return errClosed
	}
	var recent int64
	err = tx.Table("partners").
		Where("version = 0 and created_at > ?", tx.Now.AddDate(0, 0, -30)).
		Where("id in (select partner_id from seats where user_id = ?)", applicant.ID).
		Count(&recent).Error
	if err != nil {
		return fmt.Errorf("counting recent applications: %w", err)
	}
	if recent >= maxMonthlyApplications {
		return models.Refuse(models.Throttled, "error.too_many_applications")
	}
	return nil
}

func beginOnline(tx *store.Tx, applicant models.Actor, company string) (int64, error) {
	if err := checkMayBegin(tx, applicant); err != nil {
		return 0, err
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
	if err := users.SeatApplicant(tx, applicant, id); err != nil {
		return 0, err
	}
	return id, nil
}

// CloseApplications stops new online applications. Those that have begun go on.
// Opening them again takes two people.
func (o *Onboarding) CloseApplications(ctx context.Context, actor models.Actor) error {
	if err := actor.Require(models.CloseApplications); err != nil {
		return err
	}
	return o.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		if err := partners.OnlineApplications.Set(tx, false); err != nil {
			return fmt.Errorf("closing online applications: %w", err)
		}
		return audit.Record(tx, models.Event{
			Action: models.SettingChanged,
			Actor:  actor.Agent(),
			Object: models.ApplicationsSetting,
			After:  models.Facts{"online": "no"},
		})
	})
}

// sandboxNeeds is the fields that a sandbox cannot run without.
var sandboxNeeds = []string{"services", "whitelist", "min_amount", "max_amount", "service_limits"}

// ProposeSandbox asks to let an applicant integrate while its papers are
// checked, on its draft as that stands. It returns the change's id. The answers
// are to the draft's SandboxHandovers.
func (o *Onboarding) ProposeSandbox(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	answers models.Answers,
) (int64, error) {
	partner, err := findPartner(o.db.Session(ctx), actor, models.Review, partnerID)
	if err != nil {
		return 0, err
	}
	d, err := o.examine(o.db.Session(ctx), actor, partner, o.db.Now())
	if err != nil {
		return 0, err
	}
	unready := func(problem *models.Error) bool {
		return slices.Contains(sandboxNeeds, problem.Field)
	}
	if slices.ContainsFunc(d.Problems, unready) || len(d.Dossier.Engineers()) == 0 {
		return 0, models.Refuse(models.Invalid, "error.sandbox_unready")
	}
	if _, err := d.SandboxHandovers.Read(answers); err != nil {
		return 0, err
	}
	return o.approvals.ProposeSandbox(ctx, actor, partnerID, d.Dossier, answers)
}
