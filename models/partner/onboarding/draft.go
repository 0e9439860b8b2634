package onboarding

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// draft is the fields that have been typed over the dossier in force, or over a
// blank one. An application has one, which everyone shares. An approved partner
// has one for each person who is editing it.
type draft struct {
	PartnerID int64 `gorm:"primaryKey;autoIncrement:false"`
	OwnerID   int64 `gorm:"primaryKey;autoIncrement:false"`
	Revision  int
	Edits     map[string]edit `gorm:"serializer:json"` // by field
	Revises   int64
}

// edit is what one field has been set to, and by whom.
type edit struct {
	Values   models.Form `json:"values"`
	Was      models.Form `json:"was"`  // in force when it was typed
	Page     string      `json:"page"` // that it was typed on
	Revision int         `json:"revision"`
	By       int64       `json:"by"`
	ByName   string      `json:"by_name"`
}

func findDraft(db *gorm.DB, actor models.Actor, partner models.Partner) (draft, error) {
	blank := draft{PartnerID: partner.ID, Edits: map[string]edit{}}
	if partner.Approved() {
		blank.OwnerID = actor.ID
	}
	query := db.Where("partner_id = ? and owner_id = ?", blank.PartnerID, blank.OwnerID)
	found, err := store.One[draft](query)
	if errors.Is(err, models.ErrNotFound) {
		return blank, nil
	}
	if err != nil {
		return draft{}, fmt.Errorf("reading a draft: %w", err)
	}
	found.followWhitelist(partner.Dossier)
	return found, nil
}

// followWhitelist keeps only what a draft adds to the whitelist and removes from it, so
// that it never brings back an entry which has been taken away since.
func (d *draft) followWhitelist(inForce models.Dossier) {
	const name = "whitelist"
	stored, edited := d.Edits[name]
	if !edited || d.OwnerID == 0 {
		return
	}
	was, wasErr := models.ParseWhitelist(stored.Was[name])
	typed, typedErr := models.ParseWhitelist(stored.Values[name])
	current := inForce.Connection.Whitelist
	if wasErr != nil || typedErr != nil || slices.Equal(was, current) {
		return
	}
	stored.Values = models.Form{name: models.MergeLists(was, typed, current).String()}
	stored.Was = models.Form{name: current.String()}
	d.Edits[name] = stored
}

func (d *draft) save(tx *store.Tx) error {
	d.Revision++
	if err := tx.Clauses(clause.OnConflict{UpdateAll: true}).Create(d).Error; err != nil {
		return fmt.Errorf("saving a draft: %w", err)
	}
	return nil
}

func (d *draft) set(actor models.Actor, field models.Field, values, was models.Form) {
	d.Edits[field.Name] = edit{
		Values:   field.In(values),
		Was:      field.In(was),
		Page:     values["page"],
		Revision: d.Revision + 1,
		By:       actor.ID,
		ByName:   actor.Name,
	}
}

// baseOf returns the form that a partner's drafts are typed over.
func baseOf(partner models.Partner, catalogue *models.Catalogue) models.Form {
	if partner.Approved() {
		return partner.Dossier.Form()
	}
	return catalogue.BlankDossierForm()
}

// typed returns all that has been typed, whether or not it is still asked.
func (d draft) typed() models.Form {
	form := models.Form{}
	for _, edit := range d.Edits {
		maps.Copy(form, edit.Values)
	}
	return form
}

// fields returns the fields that the draft asks.
func (d draft) fields(partner models.Partner, catalogue *models.Catalogue) []models.Field {
	return catalogue.FieldsAsked(partner.Dossier.Form(), d.typed())
}

// form returns the draft as it would be sent. An edit of a field that is no longer
// asked stays stored, but counts for nothing, since nobody could see or mend it.
func (d draft) form(partner models.Partner, catalogue *models.Catalogue) models.Form {
	form := baseOf(partner, catalogue)
	for _, field := range d.fields(partner, catalogue) {
		maps.Copy(form, d.Edits[field.Name].Values)
	}
	form["version"] = strconv.Itoa(partner.Version)
	form["revision"] = strconv.Itoa(d.Revision)
	return form
}

// Draft returns an application, or the actor's own edit of an approved partner.
func (o *Onboarding) Draft(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
) (models.Draft, error) {
	partner, err := findPartner(o.db.Session(ctx), actor, models.ViewPartner, partnerID)
	if err != nil {
		return models.Draft{}, err
	}
	shown, err := o.examine(o.db.Session(ctx), actor, partner, o.db.Now())
	if err != nil {
		return models.Draft{}, err
	}
	shown.Partner = partners.ShownTo(actor, partner)
	shown.Form["page"] = rand.Text()
	for _, field := range shown.Fields {
		shown.Form[field.Seen()] = field.Digest(shown.Form)
	}
	if !actor.CanFor(models.ViewDocuments, partnerID) {
		shown.Documents = nil
	}
	return shown, nil
}

func dropOwnDraft(tx *store.Tx, actor models.Actor, partnerID int64) error {
	const statement = `delete from drafts where partner_id = $1 and owner_id = $2`
	if err := tx.Run(statement, partnerID, actor.ID); err != nil {
		return fmt.Errorf("deleting a draft: %w", err)
	}
	return nil
}

// Discard forgets the actor's edit of an approved partner.
func (o *Onboarding) Discard(ctx context.Context, actor models.Actor, partnerID int64) error {
	discard := func(tx *store.Tx, partner models.Partner) error {
		if err := dropOwnDraft(tx, actor, partnerID); err != nil {
			return err
		}
		return record(tx, actor, actionDraftDiscarded, partner)
	}
	return o.writePartner(ctx, actor, models.EditDossier, partnerID, discard)
}

// Revise adds the edits of a change to the actor's draft, to be sent again in
// its place. It returns the partner's id.
func (o *Onboarding) Revise(
	ctx context.Context,
	actor models.Actor,
	changeID int64,
) (int64, error) {
	change, base, proposed, err := approvals.Revisable(o.db.Session(ctx), actor, changeID)
	if err != nil {
		return 0, err
	}
	revise := func(tx *store.Tx, partner models.Partner) error {
		d, err := findDraft(tx.DB, actor, partner)
		if err != nil {
			return err
		}
		catalogue, err := o.approvals.Catalogue(tx.DB)
		if err != nil {
			return err
		}
		if isNoLongerAsked(catalogue, base, proposed) {
			return models.Refuse(models.Conflict, "error.nothing_to_revise")
		}
		was := base.Form()
		now := proposed.Form()
		for _, field := range models.FieldsWith(was, now) {
			if !field.Same(was, now) && partner.Editable(actor)(field) {
				d.set(actor, field, now, was)
			}
		}
		d.Revises = changeID
		if err := d.save(tx); err != nil {
			return err
		}
		return record(tx, actor, actionDraftSaved, partner)
	}
	if err := o.writePartner(ctx, actor, models.EditDossier, change.PartnerID, revise); err != nil {
		return 0, err
	}
	return change.PartnerID, nil
}

// isNoLongerAsked reports whether an edit is only of fields that have left the form.
func isNoLongerAsked(catalogue *models.Catalogue, base, proposed models.Dossier) bool {
	edited := base.Differing(proposed)
	return len(edited) > 0 && !slices.ContainsFunc(edited, func(name string) bool {
		field, isField := models.FieldOf(name)
		return !isField || catalogue.Asks(field, base.Form(), proposed.Form())
	})
}

func record(tx *store.Tx, actor models.Actor, action models.Action, partner models.Partner) error {
	return audit.Record(tx, models.Event{
		Action:    action,
		Actor:     actor.Agent(),
		Object:    partner.Object(),
		PartnerID: partner.ID,
	})
}
