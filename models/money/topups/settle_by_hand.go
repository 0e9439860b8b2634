package topups

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// MaxEvidence is the largest file that can come with a settlement.
const MaxEvidence = 5 << 20

// Evidence is a file that shows what a wallet did, or with no name nothing.
type Evidence struct {
	Name    string
	Content []byte
}

// SettlementInput is the status that a top-up should have, and how that is known.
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
	topup, err := Find(t.db.Session(ctx), reference)
	if err == nil && len(topup.Settlements()) == 0 {
		err = ErrSettled
	}
	if err != nil {
		return 0, err
	}
	var problems models.Problems
	c := approvals.StatusChange(
		models.ChangeSettlement,
		topup.Object(),
		topup.Status,
		models.Choice(&problems, "status", input.Status, topup.Settlements()),
	)
	c.PartnerID, c.Payload.Status = topup.PartnerID, models.TopupStatus(c.After["status"])
	c.After["evidence"] = models.Read(&problems, "evidence", input.Evidence, models.ParseReason)
	for name, value := range map[string]string{"wallet": topup.Wallet, "customer": topup.Customer, "amount": topup.Net.String(), "fee_charged": topup.Fee.String()} {
		c.Before[name], c.After[name] = value, value
	}
	if file.Name != "" {
		name := models.Read(&problems, "evidence_file", file.Name, models.ParseName)
		problems.Add("evidence_file", t.checkEvidence(ctx, actor, topup, file))
		c.After["evidence_file"], c.Payload.Evidence = fmt.Sprintf(
			"%s (SHA-256 %.8x)",
			name,
			sha256.Sum256(file.Content),
		), "evidence/"+rand.Text()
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

func (t *Topups) checkEvidence(
	ctx context.Context,
	actor models.Actor,
	topup models.Topup,
	file Evidence,
) error {
	if len(file.Content) > MaxEvidence {
		return models.Refuse(models.Invalid, "error.evidence_large")
	}
	if _, err := models.JudgeDocument(file.Content); err != nil {
		return err
	}
	return t.scanner.Scan(
		ctx,
		actor,
		models.Partner{ID: topup.PartnerID, Name: topup.PartnerName},
		file.Name,
		file.Content,
	)
}

// EvidenceOf returns the file that came with a settlement, and records who saw it.
func (t *Topups) EvidenceOf(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (content []byte, err error) {
	err = t.db.Write(ctx, func(tx *store.Tx) error {
		c, err := approvals.Find(tx.DB, actor, id)
		if err == nil && c.Payload.Evidence == "" {
			err = models.ErrNotFound
		}
		if err != nil {
			return err
		}
		file, err := t.vault.Get(tx.DB, c.Payload.Evidence)
		content = file.Reveal()
		return errors.Join(err, audit.Record(tx, c.Event(models.DocumentViewed, actor.Agent(), "")))
	})
	return content, err
}

func (t *Topups) applySettlement(tx *store.Tx, by models.Agent, c approvals.Proposal) error {
	return t.settleByHand(tx, by, c.Subject.ID, c.Payload.Status, c.After["evidence"])
}
