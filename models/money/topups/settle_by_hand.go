package topups

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// MaxEvidence is the largest file that can come with a settlement.
const MaxEvidence = 5 << 20

// errSettled refuses to settle by hand a top-up that has moved on.
var errSettled = models.Refuse(models.Conflict, "error.settled")

// Evidence is a file that shows what a wallet did. With no name, there is no
// file.
type Evidence struct {
	Name    string
	Content []byte
}

// SettlementInput is the status that a top-up should have, and how that is
// known.
type SettlementInput struct {
	Status   models.TopupStatus
	Evidence string
}

// ProposeSettlement asks to settle a pending top-up by hand, or to refund a
// success.
func (t *Topups) ProposeSettlement(
	ctx context.Context,
	actor models.Actor,
	reference string,
	input SettlementInput,
	file Evidence,
) (int64, error) {
	if err := actor.Require(models.SettleTopup); err != nil {
		return 0, err
	}
	topup, err := findByReference(t.db.Session(ctx), reference)
	if err != nil {
		return 0, err
	}
	if len(topup.Settlements()) == 0 {
		return 0, errSettled
	}

	var problems models.Problems
	status := models.Choice(&problems, "status", input.Status, topup.Settlements())
	c := settlementChange(topup, status)
	c.After["evidence"] = models.Read(&problems, "evidence", input.Evidence, models.ParseReason)
	if file.Name != "" {
		name := models.Read(&problems, "evidence_file", file.Name, models.ParseName)
		problems.Add("evidence_file", t.checkEvidence(ctx, actor, topup, file))
		digest := sha256.Sum256(file.Content)
		c.After["evidence_file"] = fmt.Sprintf("%s (SHA-256 %.8x)", name, digest)
		c.Payload.Evidence = "evidence/" + rand.Text()
	}
	if err := problems.Err(); err != nil {
		return 0, err
	}
	return t.approvals.Propose(ctx, actor, func(tx *store.Tx) (approvals.Proposal, error) {
		if file.Name == "" {
			return c, nil
		}
		return c, t.vault.Put(tx, c.Payload.Evidence, keys.NewSecret(file.Content))
	})
}

// settlementChange shows the approver the top-up beside its new status.
func settlementChange(topup models.Topup, status models.TopupStatus) approvals.Proposal {
	c := approvals.StatusChange(models.ChangeSettlement, topup.Object(), topup.Status, status)
	c.PartnerID = topup.PartnerID
	c.Payload.Status = status
	unchanged := models.Facts{
		"wallet":      topup.Wallet,
		"customer":    topup.Customer,
		"amount":      topup.Net.String(),
		"fee_charged": topup.Fee.String(),
	}
	maps.Copy(c.Before, unchanged)
	maps.Copy(c.After, unchanged)
	return c
}

func (t *Topups) checkEvidence(
	ctx context.Context,
	actor models.Actor,
	topup models.Topup,
	file Evidence,
) error {
	if len(file.Content) > MaxEvidence {
		return models.Refuse(models.Invalid, "error.evidence_large")
	}
	if _, err := models.DetectMediaType(file.Content); err != nil {
		return err
	}
	partner := models.Partner{ID: topup.PartnerID, Name: topup.PartnerName}
	return t.scanner.Scan(ctx, actor, partner, file.Name, file.Content)
}

// EvidenceOf returns the file that came with a settlement, and records who saw
// it.
func (t *Topups) EvidenceOf(ctx context.Context, actor models.Actor, id int64) ([]byte, error) {
	var content []byte
	err := t.db.Write(ctx, func(tx *store.Tx) error {
		c, err := approvals.Find(tx.DB, actor, id)
		if err != nil {
			return err
		}
		if c.Payload.Evidence == "" {
			return models.ErrNotFound
		}
		file, err := t.vault.Get(tx.DB, c.Payload.Evidence)
		if err != nil {
			return err
		}
		content = file.Reveal()
		return audit.Record(tx, c.Event(models.DocumentViewed, actor.Agent(), ""))
	})
	if err != nil {
		return nil, err
	}
	return content, nil
}

// applySettlement carries out what two people have decided of a top-up.
func (t *Topups) applySettlement(tx *store.Tx, by models.Agent, c approvals.Proposal) error {
	topup, err := findByReference(tx.DB, c.Subject.ID)
	if err != nil {
		return err
	}
	locked, err := t.lockTopup(tx, topup)
	if err != nil {
		return err
	}
	status := c.Payload.Status
	if !slices.Contains(locked.Settlements(), status) {
		return errSettled
	}
	return t.settle(tx, locked, verdict{status: status, by: by, reason: c.After["evidence"]})
}
