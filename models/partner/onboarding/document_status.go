package onboarding

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// DecisionInput is the verdict on a file. Only a rejection needs a reason.
type DecisionInput struct {
	models.Input

	ExpiresOn time.Time
	Status    models.DocumentStatus
	Reason    string
}

// Decide accepts or rejects a file.
func (o *Onboarding) Decide(
	ctx context.Context,
	actor models.Actor,
	id int64,
	input DecisionInput,
) error {
	decide := func(tx *store.Tx, _ models.Partner, d *models.Document) error {
		problems := input.Problems()
		verdicts := []models.DocumentStatus{models.DocumentAccepted, models.DocumentRejected}
		d.Status = models.Choice(&problems, "status", input.Status, verdicts)
		d.ExpiresOn = models.DayOrBlank(input.ExpiresOn)
		d.Reason = ""
		if d.Status == models.DocumentRejected {
			d.Reason = models.Read(&problems, "reason", input.Reason, models.ParseReason)
		} else if d.ExpiredAt(tx.Now) {
			refusal := models.Refuse(models.Invalid, "error.document_expired")
			problems.Add("expires_on", refusal.With("Day", d.ExpiresOn))
		}
		return problems.Err()
	}
	return o.changeDocument(ctx, actor, models.Review, id, decide)
}

// reopenDocuments takes back the acceptance of each paper whose data has
// changed, whoever changed it: it was compared with something else.
func reopenDocuments(
	tx *store.Tx,
	actor models.Actor,
	partner models.Partner,
	before, after models.Form,
) error {
	if partner.Approved() {
		return nil
	}
	documents, err := partners.Documents(tx.DB, partner.ID, tx.Now)
	if err != nil {
		return err
	}
	for _, d := range documents {
		item, _ := models.DocumentItemNamed(d.Item)
		if d.Status != models.DocumentAccepted || !provenFactsDiffer(item, before, after) {
			continue
		}
		d.Status = models.DocumentReceived
		err := partners.DocumentTable.Edit(tx, d.ID, func(stored *models.Document) {
			stored.Status = d.Status
		})
		if err != nil {
			return fmt.Errorf("taking back a document's acceptance: %w", err)
		}
		if err := audit.Record(tx, documentEvent(actionDocumentDecided, actor, d)); err != nil {
			return err
		}
	}
	return nil
}

// provenFactsDiffer reports whether two forms differ in what item is checked
// against.
func provenFactsDiffer(item models.DocumentItem, a, b models.Form) bool {
	facts := append([]string{"company_name"}, item.Proves...)
	return slices.ContainsFunc(facts, func(fact string) bool {
		if slices.Contains(models.PICRoles, models.PICRole(fact)) {
			fact = "pics"
		}
		field, _ := models.FieldOf(fact)
		return !field.Same(a, b)
	})
}

// Remove takes a file out of a partner's papers. A partner cannot remove one
// that has been accepted, and nobody the last of an item that the dossier in
// force needs.
func (o *Onboarding) Remove(ctx context.Context, actor models.Actor, id int64) error {
	remove := func(tx *store.Tx, partner models.Partner, d *models.Document) error {
		if d.Status == models.DocumentAccepted && !actor.Can(models.Review) {
			return approvals.ErrStage
		}
		d.Status = models.DocumentRemoved
		return o.checkRemovable(tx, partner, *d)
	}
	return o.changeDocument(ctx, actor, models.UploadDocuments, id, remove)
}

// checkRemovable refuses a file that the dossier in force needs, unless
// another has been accepted for its item.
func (o *Onboarding) checkRemovable(tx *store.Tx, partner models.Partner, d models.Document) error {
	catalogue, err := o.approvals.Catalogue(tx.DB)
	if err != nil {
		return err
	}
	isNeeded := slices.ContainsFunc(catalogue.DocumentItems(), func(item models.DocumentItem) bool {
		return item.Name == d.Item && item.Needed(partner.Dossier.Form(), partner.Channel)
	})
	if !partner.Dossier.Names(d.ID) || !isNeeded {
		return nil
	}
	others := tx.Table("documents").
		Where("partner_id = ? and item = ?", partner.ID, d.Item).
		Where("status = ? and id <> ?", models.DocumentAccepted, d.ID)
	replaced, err := store.Exists(others)
	if err != nil {
		return fmt.Errorf("looking for a document's replacement: %w", err)
	}
	if !replaced {
		return models.Refuse(models.Conflict, "error.document_needed")
	}
	return nil
}

func (o *Onboarding) changeDocument(
	ctx context.Context,
	actor models.Actor,
	permission models.Permission,
	id int64,
	change func(*store.Tx, models.Partner, *models.Document) error,
) error {
	return o.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		d, err := findDocument(tx.DB, actor, permission, id)
		if err != nil {
			return err
		}
		partner, err := partners.Find(tx.DB, d.PartnerID)
		if err != nil {
			return err
		}
		if !partner.OpenTo(actor) || d.Status == models.DocumentRemoved {
			return approvals.ErrStage
		}
		before := d
		if err := change(tx, partner, &d); err != nil {
			return err
		}
		if d == before {
			return nil
		}
		err = partners.DocumentTable.Edit(tx, id, func(stored *models.Document) { *stored = d })
		if err != nil {
			return fmt.Errorf("saving a document: %w", err)
		}
		if err := tx.Run(`update documents set reminded = 0 where id = $1`, id); err != nil {
			return fmt.Errorf("restarting a document's reminders: %w", err)
		}
		if err := o.recall(tx, actor, partner); err != nil {
			return err
		}
		event := documentEvent(actionDocumentDecided, actor, d)
		event.Before = models.Facts{"status": string(before.Status), "expires_on": before.ExpiresOn}
		return audit.Record(tx, event)
	})
}
