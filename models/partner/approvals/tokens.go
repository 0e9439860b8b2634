package approvals

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// proposalKey is the idempotency key of a change that a token has proposed.
type proposalKey struct {
	ChangeID       int64
	AccountID      int64
	PartnerID      int64
	Sender         string
	IdempotencyKey string
	InputDigest    string
}

var idempotencyKeyShape = regexp.MustCompile(`^[!-~]{1,255}$`)

// checkNotRepeated comes before a draft, which would refuse a repeat for clashing with
// its own first try. Proposals are made one at a time, so two tries cannot both pass.
func checkNotRepeated(tx *store.Tx, token *models.Token) error {
	if token == nil {
		return nil
	}
	if !idempotencyKeyShape.MatchString(token.IdempotencyKey) {
		return models.Refuse(models.Invalid, "problem.idempotency_key")
	}
	const same = "partner_id = ? and sender = ? and idempotency_key = ?"
	query := tx.Where(same, token.PartnerID, token.Name, token.IdempotencyKey)
	earlier, err := store.All[proposalKey](query)
	if err != nil {
		return fmt.Errorf("looking for the idempotency key: %w", err)
	}
	if len(earlier) == 0 {
		return nil
	}
	if earlier[0].InputDigest != token.InputDigest {
		reused := models.Refuse(models.Conflict, "error.idempotency_key_reused")
		return reused.With("Number", strconv.FormatInt(earlier[0].ChangeID, 10))
	}
	return models.AlreadyProposedError{ChangeID: earlier[0].ChangeID}
}

func storeIdempotencyKey(tx *store.Tx, token *models.Token, changeID int64) error {
	if token == nil {
		return nil
	}
	key := proposalKey{
		ChangeID:       changeID,
		AccountID:      token.AccountID,
		PartnerID:      token.PartnerID,
		Sender:         token.Name,
		IdempotencyKey: token.IdempotencyKey,
		InputDigest:    token.InputDigest,
	}
	if err := tx.Create(&key).Error; err != nil {
		return fmt.Errorf("storing the idempotency key: %w", err)
	}
	return nil
}

// checkTokenNotRevoked refuses the proposal of a token that may have been stolen.
func checkTokenNotRevoked(db *gorm.DB, c Proposal) error {
	query := db.Table("proposal_keys k").
		Joins("join service_accounts a on a.id = k.account_id").
		Where("k.change_id = ? and a.ending = ?", c.ID, models.AccountRevoked)
	revoked, err := store.Exists(query)
	if err != nil {
		return fmt.Errorf("finding the token that proposed a change: %w", err)
	}
	if revoked {
		return models.Refuse(models.Conflict, "error.proposing_token_revoked")
	}
	return nil
}

// PatchDossier is EditDossier for an approved partner, and for input that has only the
// fields that are to change. With no version, it starts from the one in force.
func (a *Approvals) PatchDossier(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input DossierInput,
) (int64, error) {
	actor = actor.Within(models.ProposeDossiers)
	if err := actor.RequireFor(models.EditDossier, partnerID); err != nil {
		return 0, err
	}
	db := a.db.Session(ctx)
	partner, err := partners.Find(db, partnerID)
	if err != nil {
		return 0, err
	}
	if !partner.Approved() {
		return 0, ErrStage
	}
	catalogue, err := a.Catalogue(db)
	if err != nil {
		return 0, err
	}
	if err := checkPatch(actor, partner, catalogue, input.Fields); err != nil {
		return 0, err
	}
	whole := partner.Dossier.Form()
	maps.Copy(whole, input.Fields)
	input.Fields = whole
	if input.Version == 0 {
		input.Version = partner.Version
	}
	return a.EditDossier(ctx, actor, partnerID, input)
}

// checkPatch names each input that the dossier lacks, or that is not the actor's to alter.
func checkPatch(
	actor models.Actor,
	partner models.Partner,
	catalogue *models.Catalogue,
	patch models.Form,
) error {
	inForce := partner.Dossier.Form()
	var problems models.Problems
	for _, name := range slices.Sorted(maps.Keys(patch)) {
		field, known := models.FieldOf(name)
		known = known && slices.Contains(field.Inputs(), name)
		mayAlter := known && partner.Editable(actor)(field)
		if actor.Token != nil && field.Section == models.SectionKeys {
			mayAlter = mayAlter && slices.Contains(actor.Token.Scopes, models.ProposeKeys)
		}
		switch {
		case known && patch[name] == inForce[name]:
		case !known || !catalogue.Asks(field, inForce, patch):
			problems.Add(name, models.Refuse(models.Invalid, "error.dossier_field_unknown"))
		case !mayAlter:
			problems.Add(name, models.Refuse(models.Forbidden, "error.dossier_field_closed"))
		}
	}
	return problems.Err()
}
