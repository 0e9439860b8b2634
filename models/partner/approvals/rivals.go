package approvals

import (
	"fmt"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// isOpen is Change.Open in SQL.
const isOpen = "status in ('awaiting', 'scheduled')"

// OvertakeRivals closes the other changes that started from what approved has just
// replaced.
func (a *Approvals) OvertakeRivals(tx *store.Tx, by models.Agent, approved Proposal) error {
	rivals, err := a.rivalsOf(tx.DB, approved)
	if err != nil {
		return err
	}
	return a.overtakeAll(tx, approved.approver(by), rivals)
}

// rivalWarnings names each waiting change that approving c would close, if the actor may
// see it. warnings.go tells of the scheduled ones.
func (a *Approvals) rivalWarnings(
	db *gorm.DB,
	actor models.Actor,
	c Proposal,
) ([]*models.Error, error) {
	if c.Status != models.ChangeAwaiting {
		return nil, nil
	}
	rivals, err := a.rivalsOf(db, c)
	if err != nil {
		return nil, err
	}
	var warnings []*models.Error
	for _, rival := range rivals {
		isSeen := actor.CanFor(models.ChangeRules[rival.Kind].View, rival.PartnerID)
		if isSeen && rival.Status == models.ChangeAwaiting {
			warning := models.Refuse(models.Conflict, "warning.closes_waiting")
			warnings = append(warnings, warning.With("Number", rival.Object().ID))
		}
	}
	return warnings, nil
}

func (a *Approvals) rivalsOf(db *gorm.DB, approved Proposal) ([]Proposal, error) {
	if a.effects[approved.Kind].NoRivals {
		return nil, nil
	}
	subject := approved.Subject
	query := db.Where(isOpen).
		Where("subject_kind = ? and subject_id = ?", subject.Kind, subject.ID).
		Where("id <> ?", approved.ID)
	others, err := changeTable.All(query.Order("id"))
	if err != nil {
		return nil, fmt.Errorf("finding the change's rivals: %w", err)
	}
	overtakes := a.effects[approved.Kind].Overtakes
	if overtakes == nil {
		overtakes = Proposal.overtakes
	}
	rivals := slices.DeleteFunc(others, func(other Proposal) bool {
		return !overtakes(approved, other)
	})
	return rivals, nil
}

// overtakes reports whether approving c makes another change of its subject out of date.
func (c Proposal) overtakes(other Proposal) bool {
	switch {
	case c.Kind == models.ChangeProviderKey:
		return other.Payload.ProviderKey == c.Payload.ProviderKey
	case c.Kind == models.ChangeKey:
		altersDelivery := c.Alters("delivery") || c.Alters("pgp_key")
		sharesKeys := altersDelivery || c.ClientName() == other.ClientName()
		return other.EditsDossier() && altersKeys(other.Change) && sharesKeys
	case c.Kind == models.ChangeSecret:
		return other.Kind == c.Kind && other.ClientName() == c.ClientName()
	case c.Kind == other.Kind:
		return true
	case c.Kind == models.ChangeRegistration && other.Kind == models.ChangeSandbox:
		return true
	}
	return c.EditsDossier() && other.EditsDossier()
}

// approver returns who answers for a change that by carries out: the system only
// keeps a schedule.
func (c Proposal) approver(by models.Agent) models.Agent {
	if by == models.System {
		by.ID = c.DecidedBy
		by.Name = c.DeciderName
	}
	return by
}

// overtakeLeaversProposals closes what was proposed from the accounts that a change
// has passed to successors.
func (a *Approvals) overtakeLeaversProposals(
	tx *store.Tx,
	by models.Agent,
	approved Proposal,
) error {
	if !approved.seatsPICs() {
		return nil
	}
	const byLeaver = "proposed_by in (select id from users where succeeded_at is not null)"
	open, err := changeTable.All(tx.Where(isOpen).Where(byLeaver))
	if err != nil {
		return fmt.Errorf("finding the proposals of those who have left: %w", err)
	}
	return a.overtakeAll(tx, approved.approver(by), open)
}

// Overtake closes all of a partner's open changes, or those of one kind, because
// what they were proposed for has changed or ended.
func (a *Approvals) Overtake(
	tx *store.Tx,
	by models.Agent,
	partnerID int64,
	kind models.ChangeKind,
) error {
	query := tx.Where(isOpen).
		Where("partner_id = ?", partnerID).
		Scopes(store.If("kind = ?", kind))
	open, err := changeTable.All(query)
	if err != nil {
		return fmt.Errorf("finding the partner's open changes: %w", err)
	}
	return a.overtakeAll(tx, by, open)
}

func (a *Approvals) overtakeAll(tx *store.Tx, by models.Agent, changes []Proposal) error {
	for _, c := range changes {
		if err := a.close(tx, by, c, models.ChangeOvertaken, ""); err != nil {
			return err
		}
	}
	return nil
}
