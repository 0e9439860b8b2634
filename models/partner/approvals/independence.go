package approvals

import (
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// related is true of the users a and b if they share a mailbox, or one proposed the
// change that invited, reset or promoted the other.
//
// Whoever chose the address that a link went to may hold that account too. An
// applicant chose those in its registration. Whoever proposed a successor had that
// link sent, so it counts as an invitation.
const related = `(
	mailbox(a.email) = mailbox(b.email)
	or coalesce(a.sponsor_id = b.id or b.sponsor_id = a.id, false)
	or exists (
		select from changes c
			left join partners p on p.id = c.partner_id and c.kind = 'registration',
			lateral (values (a.id, b.id, b.email), (b.id, a.id, a.email)) pair (sponsor, id, email)
		where c.status = 'approved'
			and brought_in(c.payload, c.before, c.after) && array[pair.email, pair.id::text]
			and pair.sponsor in (c.proposed_by, p.applicant_id)))`

var errRelated = models.Refuse(models.Conflict, "error.related")

// checkIndependence refuses a second person who may be the first one again. Admins
// invite every later supervisor, so a supervisor is refused only while there is
// another who is not related to the proposer.
func checkIndependence(db *gorm.DB, c Proposal, approver models.Actor, now time.Time) error {
	pairs := func() *gorm.DB {
		return db.Table("users a, users b").Where("a.id = ?", c.ProposedBy)
	}
	isRelated, err := store.Exists(pairs().Where("b.id = ? and "+related, approver.ID))
	if err != nil {
		return fmt.Errorf("comparing the approver with the proposer: %w", err)
	}
	if !isRelated {
		return nil
	}
	if approver.Role == models.PartnerUser {
		return checkTwoPICs(db, c, approver.User, now)
	}
	if approver.Role != models.Supervisor {
		return errRelated
	}
	const unrelated = "b.role = ? and b.status = 'active' and b.id <> a.id and not " + related
	others := pairs().Where(unrelated, models.Supervisor)
	if c.Kind == models.ChangeSignIn && approver.Emergency {
		others = others.Where("b.emergency") // the rest may be kept out by a directory that is down
	}
	hasOther, err := store.Exists(others)
	if err != nil {
		return fmt.Errorf("looking for an unrelated supervisor: %w", err)
	}
	if hasOther {
		return errRelated
	}
	return nil
}

// barrier returns what keeps someone who may decide a change from approving it, or nil.
func barrier(db *gorm.DB, c Proposal, decider models.Actor, now time.Time) (*models.Error, error) {
	err := checkProposer(db, c)
	if err == nil {
		err = checkIndependence(db, c, decider, now)
	}
	if err == nil || models.KindOf(err) == models.Internal {
		return nil, err
	}
	return models.Refusals(err)[0], nil
}
