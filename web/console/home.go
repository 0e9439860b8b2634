package console

import (
	"errors"
	"maps"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/fraud"
	"github.com/gerbang-snap/gerbang/models/money/topups"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/views"
)

const (
	chartDays = 30
	glimpse   = 8 // rows of a list, on a page that is about something else
)

func firstOf[T any](page models.Page[T]) []T { return page.Items[:min(len(page.Items), glimpse)] }

func (c *Console) home(r *request) error {
	restore, err := c.Restores.Last(r.ctx)
	if err != nil {
		return err
	}
	agenda := views.Agenda{Restore: restore}
	if err := errors.Join(
		c.addErrands(r, &agenda),
		c.addDuties(r, &agenda),
		c.addAlarms(r, &agenda),
		c.addVolume(r, &agenda),
	); err != nil {
		return err
	}
	return r.Render(views.Home(agenda))
}

// addErrands adds what could wait for anyone. Each list is empty for someone who can do nothing about it.
func (c *Console) addErrands(r *request, agenda *views.Agenda) error {
	var waitingErr, mineErr, peopleErr, documentsErr, keysErr, entriesErr error
	agenda.Waiting, waitingErr = c.Approvals.Waiting(r.ctx, r.Actor)
	agenda.Mine, mineErr = c.Approvals.Mine(r.ctx, r.Actor)
	agenda.Understaffed, peopleErr = c.Partners.Understaffed(r.ctx, r.Actor)
	agenda.Documents, documentsErr = c.Onboarding.NeedingAttention(r.ctx, r.Actor)
	agenda.PGPKeys, keysErr = c.Access.ExpiringPGPKeys(r.ctx, r.Actor, models.EditKeys)
	agenda.EntriesDue, entriesErr = c.Reports.EntriesDue(r.ctx, r.Actor)
	return errors.Join(waitingErr, mineErr, peopleErr, documentsErr, keysErr, entriesErr)
}

func (c *Console) addAlarms(r *request, agenda *views.Agenda) error {
	var alarmsErr, stuckErr, integrityErr error
	if r.Actor.Can(models.ViewBooks) {
		agenda.Alarms, alarmsErr = c.Topups.OpenAlarms(r.ctx, r.Actor)
		agenda.Stuck, stuckErr = c.Topups.CountStuck(r.ctx, r.Actor)
	}
	if r.Actor.Can(models.ViewAudit) {
		agenda.Integrity, integrityErr = c.Integrity.Status(r.ctx, r.Actor)
	}
	return errors.Join(alarmsErr, stuckErr, integrityErr)
}

// addVolume comes after addDuties, since an applicant has no volume to see.
func (c *Console) addVolume(r *request, agenda *views.Agenda) (err error) {
	trades := slices.ContainsFunc(
		agenda.Own,
		func(desk views.PartnerDesk) bool { return desk.Approved() },
	)
	if r.Actor.Can(models.ViewTotals) || r.Actor.Can(models.ViewMoney) && trades {
		agenda.Days, err = c.Topups.RecentDays(r.ctx, r.Actor, 0, chartDays)
	}
	return err
}

// addDuties adds what only the actor's role looks after.
func (c *Console) addDuties(r *request, agenda *views.Agenda) (err error) {
	switch r.Actor.Role {
	case models.Admin:
		return c.addAdminDuties(r, agenda)
	case models.PartnerUser:
		return c.addOwnPartners(r, agenda)
	case models.Officer:
		agenda.Applications, err = c.Partners.Queue(r.ctx, r.Actor, partners.QueueFilter{})
		agenda.Applications = slices.DeleteFunc(agenda.Applications, func(p models.Partner) bool {
			return p.Status != models.PartnerSubmitted && p.AssigneeID != r.Actor.ID
		})
		agenda.Applications = agenda.Applications[:min(len(agenda.Applications), glimpse)]
	case models.Supervisor:
		var last models.AccessReview
		if last, err = c.Reports.LastReview(r.ctx, r.Actor); last.DueAt(c.Config.Now()) {
			agenda.LastReview = &last
		}
	case models.Finance:
		low, lowErr := c.Balances.LowOnFunds(r.ctx, r.Actor)
		files, filesErr := c.Reconciliations.Unfinished(r.ctx, r.Actor)
		agenda.LowOnFunds, agenda.Unreconciled, err = low, files[:min(len(files), glimpse)], errors.Join(
			lowErr,
			filesErr,
		)
	case models.Risk:
		failed, _, failedErr := c.Topups.List(
			r.ctx,
			r.Actor,
			topups.Filter{Status: models.TopupFailed, Mode: models.Live},
		)
		open, openErr := c.Fraud.Cases(r.ctx, r.Actor, fraud.CaseFilter{})
		agenda.Failures, agenda.Cases, err = firstOf(
			failed,
		), firstOf(
			open,
		), errors.Join(
			failedErr,
			openErr,
		)
	case models.Auditor:
		var events models.Page[models.Event]
		events, err = c.Audit.List(r.ctx, r.Actor, audit.Filter{By: models.ByPeople})
		agenda.Events = firstOf(events)
	default:
	}
	return err
}

func (c *Console) addAdminDuties(r *request, agenda *views.Agenda) error {
	server, serverErr := c.Outbox.Server(r.ctx, r.Actor)
	failing, failingErr := c.Outbox.Failing(r.ctx, r.Actor)
	staff, staffErr := c.Users.Staff(r.ctx, r.Actor)
	agenda.NoMailServer, agenda.FailingMail = !server.Configured(), failing
	agenda.SoleAdmin = !slices.ContainsFunc(staff, func(user models.User) bool {
		return user.Role == models.Admin && user.Status == models.UserActive &&
			user.ID != r.Actor.ID
	})
	return errors.Join(serverErr, failingErr, staffErr)
}

func (c *Console) addOwnPartners(r *request, agenda *views.Agenda) error {
	for _, id := range slices.Sorted(maps.Keys(r.Actor.Seats)) {
		partner, partnerErr := c.Partners.Get(r.ctx, r.Actor, id)
		clients, clientsErr := c.Balances.Clients(r.ctx, r.Actor, id)
		packages, packagesErr := c.Access.Packages(r.ctx, r.Actor, id)
		credentials, credentialsErr := c.Access.Credentials(r.ctx, r.Actor, id)
		if err := errors.Join(partnerErr, clientsErr, packagesErr, credentialsErr); err != nil {
			return err
		}
		uncollected := slices.DeleteFunc(packages, func(p models.KeyPackage) bool {
			return partner.Ended() || !p.Waiting(c.Config.Now()) || p.CheckCollector(r.Actor) != nil
		})
		agenda.Own = append(
			agenda.Own,
			views.PartnerDesk{
				Partner:     partner,
				Clients:     clients,
				Credentials: credentials,
				Uncollected: uncollected,
			},
		)
	}
	return nil
}
