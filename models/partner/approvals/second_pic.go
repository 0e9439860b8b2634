package approvals

import (
	"context"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/users"
)

// picWait is how long two related PICs count as one person. In that time their
// colleagues and the provider can notice an account that should not be there.
const picWait = 3 * 24 * time.Hour

// lastVouched is when the users a and b were last approved as PICs, given other roles or
// reset. A new mailbox is a new account.
const lastVouched = `greatest(
	a.created_at, b.created_at,
	(select max(decided_at) from changes c
		where c.status = 'approved' and (c.partner_id = @partner or c.kind = 'pic_reset')
			and brought_in(c.payload, c.before, c.after)
				&& array[a.email, b.email, a.id::text, b.id::text]),
	(select max(at) from audit_events e
		where e.object_kind = 'user' and e.object_id in (a.id::text, b.id::text)
			and (e.action = 'sign_in_reset' or e.action = 'role_changed' and e.partner_id = @partner)))`

// selectTwoFrom finds since when any proposer and any approver count as two people. It is
// the epoch for two who are not related, and null if there are no two mailboxes.
const selectTwoFrom = `
	select min(case when ` + related + `
		then ` + lastVouched + ` + make_interval(secs => @wait)
		else 'epoch' end)
	from users a, users b
	where a.id in @proposers and b.id in @approvers and mailbox(a.email) <> mailbox(b.email)`

func secondPICAmong(
	db *gorm.DB,
	partnerID int64,
	proposers, approvers []int64,
) (models.SecondPIC, error) {
	var from *time.Time
	query := db.Raw(selectTwoFrom, map[string]any{
		"partner":   partnerID,
		"wait":      picWait.Seconds(),
		"proposers": proposers,
		"approvers": approvers,
	})
	if err := query.Row().Scan(&from); err != nil {
		return models.SecondPIC{}, fmt.Errorf("looking for two PICs: %w", err)
	}
	if from == nil {
		return models.SecondPIC{}, nil
	}
	return models.SecondPIC{Exists: true, From: *from}, nil
}

// checkTwoPICs refuses a PIC who does not count as the proposer's second person yet.
func checkTwoPICs(db *gorm.DB, c Proposal, approver models.User, now time.Time) error {
	proposer, err := users.Find(db, c.ProposedBy)
	if err != nil {
		return err
	}
	if proposer.Role != models.PartnerUser {
		return errRelated // staff, who chose that PIC's address
	}
	second, err := secondPICAmong(db, c.PartnerID, []int64{proposer.ID}, []int64{approver.ID})
	if err != nil {
		return err
	}
	if !second.Exists {
		return models.Refuse(models.Conflict, "error.one_mailbox")
	}
	if !second.ReadyAt(now) {
		return models.Refuse(models.Conflict, "error.related_until").
			With("Time", models.Moment(second.From))
	}
	return nil
}

// SecondPIC says whether a partner could rotate a live credential with no staff. For a PIC
// who may propose a rotation, it is about their own proposals.
func (a *Approvals) SecondPIC(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
) (models.SecondPIC, error) {
	if err := actor.RequireFor(models.ViewPartner, partnerID); err != nil {
		return models.SecondPIC{}, err
	}
	db := a.db.Session(ctx)
	people, err := users.SeatedAt(db, partnerID)
	if err != nil {
		return models.SecondPIC{}, err
	}
	var proposers, approvers []int64
	for _, person := range people {
		if person.Status != models.UserActive {
			continue
		}
		pic := models.Actor{User: person}
		if pic.CanFor(models.EditKeys, partnerID) {
			proposers = append(proposers, person.ID)
		}
		if pic.CanFor(models.ChangeRules[models.ChangeKey].Decide, partnerID) {
			approvers = append(approvers, person.ID)
		}
	}
	if actor.Role == models.PartnerUser && actor.CanFor(models.EditKeys, partnerID) {
		proposers = []int64{actor.ID}
	}
	return secondPICAmong(db, partnerID, proposers, approvers)
}
