package reviews

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Input is an officer's conclusion. A change of tier alone has no version and no outcome.
type Input struct {
	Version int // of the dossier that they were shown
	Tier    models.RiskTier
	Outcome models.ReviewOutcome
	Reason  string
}

// Confirm records that a version of the dossier is right. An officer can record a
// partner's letter that says so.
func (r *Reviews) Confirm(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	version int,
) error {
	if err := actor.RequireFor(models.ConfirmDossier, partnerID); err != nil {
		return err
	}
	return r.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		partner, err := findAt(tx.DB, partnerID, version)
		if err != nil {
			return err
		}
		err = editRecord(tx, partnerID, func(record *models.ReviewRecord) {
			record.ConfirmedAt = tx.Now
			record.ConfirmedBy = actor.Name
			record.ConfirmedVersion = version
		})
		if err != nil {
			return err
		}
		facts := models.Facts{"version": strconv.Itoa(version)}
		return audit.Record(tx, eventOf(actionDossierConfirmed, actor.Agent(), partner, facts))
	})
}

// findAt returns a partner in business whose dossier is still at that version.
func findAt(db *gorm.DB, partnerID int64, version int) (models.Partner, error) {
	partner, err := partners.Find(db, partnerID)
	switch {
	case err != nil:
		return models.Partner{}, err
	case !partner.Approved() || partner.Ended():
		return models.Partner{}, approvals.ErrStage
	case partner.Version != version:
		return models.Partner{}, models.Refuse(models.Conflict, "error.review_stale")
	}
	return partner, nil
}

func eventOf(
	action models.Action,
	by models.Agent,
	p models.Partner,
	facts models.Facts,
) models.Event {
	return models.Event{Action: action, Actor: by, Object: p.Object(), PartnerID: p.ID, After: facts}
}

// Propose sends a review to be signed, with its findings as they are now.
func (r *Reviews) Propose(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input Input,
) (int64, error) {
	if err := actor.RequireFor(models.ReviewPartner, partnerID); err != nil {
		return 0, err
	}
	var problems models.Problems
	outcome := models.Choice(&problems, "review_outcome", input.Outcome, models.ReviewOutcomes)
	tier := models.Choice(&problems, "risk_tier", input.Tier, models.RiskTiers)
	reason := models.Read(&problems, "reason", input.Reason, models.ParseReason)
	if err := problems.Err(); err != nil {
		return 0, err
	}
	review, err := r.Get(ctx, actor, partnerID)
	if err != nil {
		return 0, err
	}
	return r.approvals.Propose(ctx, actor, func(tx *store.Tx) (approvals.Proposal, error) {
		partner, err := findAt(tx.DB, partnerID, input.Version)
		if err != nil {
			return approvals.Proposal{}, err
		}
		status, err := statusOf(tx, partnerID)
		if err != nil {
			return approvals.Proposal{}, err
		}
		if status.WaitingID != 0 {
			return approvals.Proposal{}, models.Refuse(models.Conflict, "error.review_waiting")
		}
		change := models.Change{
			Kind:      models.ChangeReview,
			PartnerID: partnerID,
			Subject:   partner.Object(),
			After:     review.Facts(tx.Now),
			Reason:    reason,
		}
		change.After["review_outcome"] = string(outcome)
		change.After["risk_tier"] = string(tier)
		payload := approvals.Payload{BaseVersion: partner.Version}
		return approvals.Proposal{Change: change, Payload: payload}, nil
	})
}

// warn tells the signer what the review cannot vouch for, and what it would loosen.
func warn(db *gorm.DB, _ models.Actor, c approvals.Proposal) ([]*models.Error, error) {
	partner, err := partners.Find(db, c.PartnerID)
	if err != nil {
		return nil, err
	}
	records, err := recordTable.All(db.Where("partner_id = ?", c.PartnerID))
	if err != nil {
		return nil, err
	}
	record := models.ReviewRecord{Tier: models.MediumRisk}
	if len(records) > 0 {
		record = records[0]
	}
	var warnings []*models.Error
	add := func(applies bool, key string) {
		if applies {
			warnings = append(warnings, models.Refuse(models.Invalid, key).With("Terms", string(record.Tier)))
		}
	}
	isConfirmed := c.After["confirmed_by"] != ""
	add(!isConfirmed, "warning.unconfirmed")
	if isConfirmed {
		since, err := sinceConfirmed(db, record, c.Payload.BaseVersion)
		if err != nil {
			return nil, err
		}
		add(since.changed, "warning.confirmed_earlier")
		add(since.uncorrected, "warning.uncorrected")
	}
	add(partner.Version != c.Payload.BaseVersion, "warning.reviewed_earlier")
	add(c.After["risk_tier"] != string(record.Tier), "warning.other_tier")
	return warnings, nil
}

// drift is how a version of a dossier differs from what was confirmed, which is the
// version of that time with the corrections that waited.
type drift struct {
	changed     bool // by something other than those
	uncorrected bool // one of those is not in it
}

func sinceConfirmed(db *gorm.DB, record models.ReviewRecord, version int) (drift, error) {
	waited, err := store.All[models.Change](db.Select("id, kind").
		Where("partner_id = ? and proposed_at <= ?", record.PartnerID, record.ConfirmedAt).
		Where("status = 'awaiting' or decided_at >= ?", record.ConfirmedAt).
		Where("id not in (?)", adoptedBy(db, record.PartnerID, 0, record.ConfirmedVersion)))
	if err != nil {
		return drift{}, fmt.Errorf("finding the corrections that waited: %w", err)
	}
	var adopted []int64
	query := adoptedBy(db, record.PartnerID, record.ConfirmedVersion, version)
	if err := query.Scan(&adopted).Error; err != nil {
		return drift{}, fmt.Errorf("finding the changes since a confirmation: %w", err)
	}
	var since drift
	for _, c := range waited {
		if at := slices.Index(adopted, c.ID); at >= 0 {
			adopted = slices.Delete(adopted, at, at+1)
		} else if c.EditsDossier() {
			since.uncorrected = true
		}
	}
	since.changed = len(adopted) > 0
	return since, nil
}

// adoptedBy selects the change that made each version after one and up to another, or 0.
func adoptedBy(db *gorm.DB, partnerID int64, after, upTo int) *gorm.DB {
	return db.Table("dossiers").Select("coalesce(change_id, 0)").
		Where("partner_id = ? and version > ? and version <= ?", partnerID, after, upTo)
}

// sign starts the next interval. What has changed since the proposal is for the next review.
func sign(tx *store.Tx, by models.Agent, c approvals.Proposal) error {
	partner, err := partners.Find(tx.DB, c.PartnerID)
	if err != nil {
		return err
	}
	err = editRecord(tx, c.PartnerID, func(record *models.ReviewRecord) {
		record.Tier = models.RiskTier(c.After["risk_tier"])
		record.ReviewedAt = c.ProposedAt
		record.ReviewedVersion = c.Payload.BaseVersion
		record.ReviewChangeID = c.ID
		record.ConfirmedAt = time.Time{}
		record.ConfirmedBy = ""
		record.ConfirmedVersion = 0
	})
	if err != nil {
		return err
	}
	facts := models.Facts{"review_outcome": c.After["review_outcome"], "risk_tier": c.After["risk_tier"]}
	return audit.Record(tx, eventOf(actionPartnerReviewed, by, partner, facts))
}

// ProposeTier asks for another risk tier between reviews.
func (r *Reviews) ProposeTier(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input Input,
) (int64, error) {
	if err := actor.RequireFor(models.SetRiskTier, partnerID); err != nil {
		return 0, err
	}
	return r.approvals.Propose(ctx, actor, func(tx *store.Tx) (approvals.Proposal, error) {
		status, err := statusOf(tx, partnerID)
		if err != nil {
			return approvals.Proposal{}, err
		}
		var problems models.Problems
		tier := models.Choice(&problems, "risk_tier", input.Tier, models.RiskTiers)
		if tier == status.Tier {
			problems.Add("risk_tier", approvals.ErrUnchanged)
		}
		change := models.Change{
			Kind:      models.ChangeRiskTier,
			PartnerID: partnerID,
			Subject:   models.Partner{ID: partnerID, Name: status.PartnerName}.Object(),
			Before:    models.Facts{"risk_tier": string(status.Tier)},
			After:     models.Facts{"risk_tier": string(tier)},
			Reason:    models.Read(&problems, "reason", input.Reason, models.ParseReason),
		}
		return approvals.Proposal{Change: change}, problems.Err()
	})
}

func setTier(tx *store.Tx, by models.Agent, c approvals.Proposal) error {
	partner, err := partners.Find(tx.DB, c.PartnerID)
	if err != nil {
		return err
	}
	err = editRecord(tx, c.PartnerID, func(record *models.ReviewRecord) {
		record.Tier = models.RiskTier(c.After["risk_tier"])
	})
	if err != nil {
		return err
	}
	event := eventOf(actionRiskTierSet, by, partner, c.After)
	event.Before = c.Before
	return audit.Record(tx, event)
}

// setsTier reports whether other gives the partner a tier too, and so would undo the
// approved change or repeat it. A review that agrees with the new tier can still be signed.
func setsTier(approved, other approvals.Proposal) bool {
	if other.Kind == models.ChangeReview {
		return other.After["risk_tier"] != approved.After["risk_tier"]
	}
	return other.Kind == models.ChangeRiskTier
}
