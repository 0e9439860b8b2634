package approvals

import (
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// close records what became of a change, and clears away what one that will never
// take effect has left.
func (a *Approvals) close(
	tx *store.Tx,
	by models.Agent,
	c Proposal,
	status models.ChangeStatus,
	note string,
) error {
	if err := a.notifyStopped(tx, by, c, status); err != nil {
		return err
	}
	if err := recordDecision(tx, by, &c, status, note); err != nil {
		return err
	}
	if status == models.ChangeApproved {
		return nil
	}
	if c.Kind == models.ChangeRegistration {
		return a.moveApplication(tx, by, c, status, note)
	}
	discard := a.effects[c.Kind].Discard
	if discard == nil || status == models.ChangeScheduled {
		return nil
	}
	return discard(tx, c)
}

// notifyStopped tells a proposer that someone else has stopped their change. The mail
// has no reason, since the page knows which reasons each reader may see.
func (a *Approvals) notifyStopped(
	tx *store.Tx,
	by models.Agent,
	c Proposal,
	status models.ChangeStatus,
) error {
	if c.Status == models.ChangeScheduled && status == models.ChangeOvertaken {
		return a.notifyCalledOff(tx, c)
	}
	goesAhead := status == models.ChangeApproved || status == models.ChangeScheduled
	if goesAhead || by.ID == c.ProposedBy {
		return nil
	}
	proposer, err := users.Find(tx.DB, c.ProposedBy)
	if err != nil {
		return err
	}
	mayRead := models.Actor{User: proposer}.CanFor(models.ChangeRules[c.Kind].View, c.PartnerID)
	if proposer.Status != models.UserActive || !mayRead {
		return nil
	}
	values := map[string]string{"ChangeID": c.Object().ID, "Status": string(status), "By": by.Name}
	return a.outbox.Send(tx, mail.Letter{To: proposer, Template: mail.ChangeStopped, Values: values})
}

// notifyCalledOff mails the two people who agreed on a scheduled change that it will
// not happen.
func (a *Approvals) notifyCalledOff(tx *store.Tx, c Proposal) error {
	partner, err := partners.Find(tx.DB, c.PartnerID)
	if err != nil {
		return err
	}
	proposer, err := users.Find(tx.DB, c.ProposedBy)
	if err != nil {
		return err
	}
	approver, err := users.Find(tx.DB, c.DecidedBy)
	if err != nil {
		return err
	}
	readers := []models.User{proposer, approver}
	values := map[string]string{"ChangeID": c.Object().ID, "Time": c.After["effective_at"]}
	return a.outbox.SendAbout(tx, partner, readers, mail.CalledOff, values)
}

var closingActions = map[models.ChangeStatus]models.Action{
	models.ChangeApproved:  models.Approved,
	models.ChangeRejected:  models.Rejected,
	models.ChangeScheduled: models.Scheduled,
	models.ChangeReturned:  models.SentBack,
	models.ChangeWithdrawn: models.Withdrawn,
	models.ChangeOvertaken: models.Overtaken,
}

// recordDecision stores a change's new status and who decided it, with the event.
func recordDecision(
	tx *store.Tx,
	by models.Agent,
	c *Proposal,
	status models.ChangeStatus,
	note string,
) error {
	event := c.Event(closingActions[status], by, note)
	if by != models.System { // which only carries out what someone has decided
		c.DecidedBy = by.ID
		c.DeciderName = by.Name
		c.DecidedAt = tx.Now
		c.Note = note
		if status == models.ChangeWithdrawn || status == models.ChangeOvertaken {
			c.Message = "" // it came with an earlier approval, by someone else
		}
		if c.Message != "" {
			event.After["message"] = c.Message
		}
	}
	err := changeTable.Edit(tx, c.ID, func(stored *Proposal) {
		stored.Status = status
		stored.DecidedBy = c.DecidedBy
		stored.DeciderName = c.DeciderName
		stored.DecidedAt = c.DecidedAt
		stored.Note = c.Note
		stored.Message = c.Message
		stored.Obstacle = c.Obstacle
	})
	if err != nil {
		return fmt.Errorf("storing the decision: %w", err)
	}
	return audit.Record(tx, event)
}
