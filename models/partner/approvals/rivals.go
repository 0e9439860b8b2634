package approvals

import (
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// isOpen is Change.Open in SQL.
const isOpen = "status in ('awaiting', 'scheduled')"

// A rival is a change that approving another makes out of date.
type rival struct {
	Proposal
	clashes []string // the dossier's fields that both edit, if that is why
}

// OvertakeRivals closes the other changes that approved has just made out of date.
func (a *Approvals) OvertakeRivals(tx *store.Tx, by models.Agent, approved Proposal) error {
	rivals, err := a.rivalsOf(tx.DB, approved)
	if err != nil {
		return err
	}
	for _, other := range rivals {
		other.Obstacle = other.explain("error.overtaken_by", "error.clashed_with", approved)
		if err := a.close(tx, approved.approver(by), other.Proposal, models.ChangeOvertaken, ""); err != nil {
			return err
		}
	}
	return nil
}

// explain names a change, with the fields that clash if there are any.
func (r rival) explain(plainKey, clashKey string, named Proposal) *models.Error {
	if len(r.clashes) == 0 {
		return models.Refuse(models.Conflict, plainKey).With("Number", named.Object().ID)
	}
	return models.Refuse(models.Conflict, clashKey).
		With("Number", named.Object().ID).
		With("Fields", models.Join(r.clashes))
}

// rivalWarnings names each change that approving c would close, if the actor may see it.
func (a *Approvals) rivalWarnings(
	db *gorm.DB,
	actor models.Actor,
	c Proposal,
) ([]*models.Error, error) {
	if !c.Open() {
		return nil, nil
	}
	rivals, err := a.rivalsOf(db, c)
	if err != nil {
		return nil, err
	}
	var warnings []*models.Error
	for _, other := range rivals {
		if !actor.CanFor(models.ChangeRules[other.Kind].View, other.PartnerID) {
			continue
		}
		key := "warning.closes_waiting"
		if other.Status == models.ChangeScheduled {
			key = "warning.rival"
		}
		warnings = append(warnings, other.explain(key, "warning.clashes", other.Proposal))
	}
	return warnings, nil
}

// rivalsOf gives the same answer before a change has been applied as after.
func (a *Approvals) rivalsOf(db *gorm.DB, approved Proposal) ([]rival, error) {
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
	if approved.EditsDossier() && approved.Kind != models.ChangeRegistration {
		return dossierRivals(db, approved, others)
	}
	overtakes := a.effects[approved.Kind].Overtakes
	if overtakes == nil {
		overtakes = Proposal.overtakes
	}
	var rivals []rival
	for _, other := range others {
		if overtakes(approved, other) {
			rivals = append(rivals, rival{Proposal: other})
		}
	}
	return rivals, nil
}

// dossierRivals returns those of others that could not follow an edit of a dossier.
func dossierRivals(db *gorm.DB, approved Proposal, others []Proposal) ([]rival, error) {
	if len(others) == 0 {
		return nil, nil
	}
	partner, err := partners.Find(db, approved.PartnerID)
	if err != nil {
		return nil, err
	}
	first, err := approved.mergeInto(db, partner.Dossier)
	if err != nil {
		return nil, err
	}
	var rivals []rival
	for _, other := range others {
		if other.Kind == models.ChangeSecret && other.After["delivery"] != string(first.result.Delivery) {
			rivals = append(rivals, rival{Proposal: other, clashes: []string{"delivery"}})
		}
		if !other.EditsDossier() {
			continue
		}
		second, err := other.mergeInto(db, first.result)
		if err != nil {
			return nil, err
		}
		if second.isMoot() {
			rivals = append(rivals, rival{Proposal: other, clashes: second.clashes})
		}
	}
	return rivals, nil
}

// overtakes reports whether approving c makes another change of its subject out of date.
func (c Proposal) overtakes(other Proposal) bool {
	switch c.Kind {
	case models.ChangeProviderKey:
		return other.Payload.ProviderKey == c.Payload.ProviderKey
	case models.ChangeSecret:
		return other.Kind == c.Kind && other.ClientName() == c.ClientName()
	case models.ChangeRegistration:
		return other.Kind == c.Kind || other.Kind == models.ChangeSandbox
	default:
		return other.Kind == c.Kind
	}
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
