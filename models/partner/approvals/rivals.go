package approvals

import (
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// OvertakeRivals closes the other changes that started from what this one has just replaced.
func (a *Approvals) OvertakeRivals(tx *store.Tx, by models.Agent, approved Proposal) error {
	if a.effects[approved.Kind].NoRivals {
		return nil
	}
	others, err := changeTable.All(
		tx.Where(
			"status in ('awaiting', 'scheduled') and subject_kind = ? and subject_id = ?",
			approved.Subject.Kind,
			approved.Subject.ID,
		),
	)
	if err != nil {
		return err
	}
	for _, other := range others {
		if approved.overtakes(other) {
			if err := a.close(
				tx,
				approved.approver(by),
				other,
				models.ChangeOvertaken,
				"",
			); err != nil {
				return err
			}
		}
	}
	return nil
}

// approver returns who answers for a change that by carries out: the system only keeps a schedule.
func (c Proposal) approver(by models.Agent) models.Agent {
	if by == models.System {
		by.ID = c.DecidedBy
		by.Name = c.DeciderName
	}
	return by
}

func (c Proposal) overtakes(other Proposal) bool {
	if c.Kind == models.ChangeProviderKey {
		return other.Payload.ProviderKey == c.Payload.ProviderKey
	}
	if c.Kind == models.ChangeRegistration && other.Kind == models.ChangeSandbox {
		return true
	}
	return other.Kind == c.Kind ||
		other.EditsDossier() && c.EditsDossier() &&
			(c.Kind != models.ChangeKey || other.AltersKeys())
}

// Overtake closes all of a partner's open changes, or those of one kind, because what they were proposed for has changed or ended.
func (a *Approvals) Overtake(
	tx *store.Tx,
	by models.Agent,
	partnerID int64,
	kind models.ChangeKind,
) error {
	open, err := changeTable.All(
		tx.Where("status in ('awaiting', 'scheduled') and partner_id = ?", partnerID).
			Scopes(store.If("kind = ?", kind)),
	)
	for _, c := range open {
		err = errors.Join(err, a.close(tx, by, c, models.ChangeOvertaken, ""))
	}
	return err
}
