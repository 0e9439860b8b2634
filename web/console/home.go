package console

import (
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
)

const (
	chartDays   = 30
	previewRows = 8 // rows of a list, on a page that is about something else
)

// firstRows returns as much of a list as a page about something else shows.
func firstRows[T any](page models.Page[T]) []T { return firstItems(page.Items) }

func firstItems[T any](items []T) []T { return items[:min(len(items), previewRows)] }

func (c *Console) home(r *request) error {
	restore, err := c.Restores.Last(r.ctx)
	if err != nil {
		return err
	}
	agenda := views.Agenda{Restore: restore}
	if err := c.addWaitingWork(r, &agenda); err != nil {
		return err
	}
	if err := c.addRoleWork(r, &agenda); err != nil {
		return err
	}
	if err := c.addAlarms(r, &agenda); err != nil {
		return err
	}
	if err := c.addVolume(r, &agenda); err != nil {
		return err
	}
	return r.Render(views.Home(agenda))
}

// addWaitingWork adds what could wait for anyone. Each list is empty for
// someone who can do nothing about it.
func (c *Console) addWaitingWork(r *request, agenda *views.Agenda) error {
	var err error
	agenda.Waiting, err = c.Approvals.Waiting(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	agenda.Mine, err = c.Approvals.Mine(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	agenda.Understaffed, err = c.Partners.Understaffed(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	agenda.Documents, err = c.Onboarding.NeedingAttention(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	agenda.PGPKeys, err = c.Access.ExpiringPGPKeys(r.ctx, r.Actor, models.EditKeys)
	if err != nil {
		return err
	}
	agenda.EntriesDue, err = c.Reports.EntriesDue(r.ctx, r.Actor)
	return err
}

func (c *Console) addAlarms(r *request, agenda *views.Agenda) error {
	var err error
	if r.Actor.Can(models.ViewBooks) {
		agenda.Alarms, err = c.Topups.OpenAlarms(r.ctx, r.Actor)
		if err != nil {
			return err
		}
		agenda.Stuck, err = c.Topups.CountStuck(r.ctx, r.Actor)
		if err != nil {
			return err
		}
	}
	if r.Actor.Can(models.ViewAudit) {
		agenda.Integrity, err = c.Monitor.Status(r.ctx, r.Actor)
	}
	return err
}

// addVolume comes after addRoleWork, since an applicant has no volume to see.
func (c *Console) addVolume(r *request, agenda *views.Agenda) error {
	approved := slices.ContainsFunc(agenda.Own, func(own views.PartnerDesk) bool {
		return own.Approved()
	})
	seesOwn := approved && r.Actor.Can(models.ViewMoney)
	if !seesOwn && !r.Actor.Can(models.ViewTotals) {
		return nil
	}
	days, err := c.Traffic.RecentDays(r.ctx, r.Actor, 0, chartDays)
	if err != nil {
		return err
	}
	agenda.Days = days
	if r.Actor.Can(models.ViewBooks) {
		agenda.Unknown, err = c.Traffic.CountUnknown(r.ctx, r.Actor)
	}
	return err
}
