package onboarding

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// longestInput is above any real value, a PGP key with many signatures included. A draft stores mistakes too.
const longestInput = 128 << 10

// Save keeps what was typed into one section, right or wrong. The form also has the hidden inputs that Draft gave its page,
// and may name a plan to take the terms from. It returns what it did not keep: a private key, or a field that someone else has changed meanwhile.
func (o *Onboarding) Save(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	section models.Section,
	typed models.Form,
) error {
	var unkept models.Problems
	fields := slices.DeleteFunc(models.FieldsIn(section), func(field models.Field) bool {
		if field.Name == "plan" { // which only usePlan sets
			return true
		}
		refusal := screen(field, typed)
		unkept.Add("", refusal)
		return refusal != nil
	})
	err := o.govern(
		ctx,
		actor,
		models.EditDossier,
		partnerID,
		func(tx *store.Tx, partner models.Partner) error {
			if !partner.OpenTo(actor) {
				return approvals.ErrStage
			}
			d, err := findDraft(tx.DB, actor, partner)
			if err != nil {
				return err
			}
			before, current := maps.Clone(d.Edits), d.form(partner)
			for _, field := range fields {
				if partner.Editable(actor)(field) {
					unkept.Add(field.Name, d.merge(actor, partner, field, typed, current))
				}
			}
			if typed["use_plan"] != "" && section == models.SectionTerms && len(unkept) == 0 &&
				actor.CanFor(models.ManagePartner, partnerID) {
				err := d.usePlan(tx, actor, partner, typed)
				if err != nil && models.KindOf(err) == models.Internal {
					return err
				}
				unkept.Add("plan", err)
			}
			if maps.EqualFunc(
				before,
				d.Edits,
				func(a, b edit) bool { return maps.Equal(a.Values, b.Values) && maps.Equal(a.Was, b.Was) },
			) {
				return nil
			}
			return errors.Join(
				d.save(
					tx,
				),
				identify(tx, partner, d),
				o.recall(tx, actor, partner),
				record(tx, actor, actionDraftSaved, partner),
				checkAgain(tx, actor, partner, current, d.form(partner)),
			)
		},
	)
	if err != nil {
		return err
	}
	return unkept.Err()
}

// screen refuses what must not be stored even in a draft.
func screen(field models.Field, typed models.Form) error {
	for _, input := range field.Inputs() {
		switch {
		case keys.HoldsPrivateKey(typed[input]):
			return models.ErrPrivateKey.At(input)
		case len(typed[input]) > longestInput:
			return models.Refuse(models.Invalid, "error.too_long").
				At(input).
				With("Limit", strconv.Itoa(longestInput))
		}
	}
	return nil
}

// ownedBy reports whether an edit was made on the page that sent typed. A form that names no page is any of its sender's.
func (e edit) ownedBy(actor models.Actor, typed models.Form) bool {
	return e.By == actor.ID && (e.Page == typed["page"] || typed["page"] == "")
}

// clash refuses to overwrite a field that has been changed elsewhere since the page that sent typed was opened.
func (d *draft) clash(actor models.Actor, field models.Field, typed, current models.Form) error {
	opened, _ := strconv.Atoi(typed["revision"])
	seen := typed[field.Seen()]
	switch stored, edited := d.Edits[field.Name]; {
	case edited && !stored.ownedBy(actor, typed) && (stored.Revision > opened || seen != "" && field.Digest(current) != seen):
		return conflict(
			models.ErrEditedMeanwhile,
			field,
			current,
		).With("Name", stored.ByName).
			At(field.Name)
	case !edited && seen != "" && field.Digest(current) != seen:
		return conflict(errChangedInForce, field, current).At(field.Name)
	}
	return nil
}

// merge takes one field from a page, three ways: what the page first showed, what was typed, and what the draft has now.
// What its typist left alone undoes nobody's edit, and what two people have both changed is a conflict.
func (d *draft) merge(
	actor models.Actor,
	partner models.Partner,
	field models.Field,
	typed, current models.Form,
) error {
	stored, edited := d.Edits[field.Name]
	leftAlone := field.Digest(typed) == typed[field.Seen()] &&
		!stored.ownedBy(actor, typed) // not changed back after an autosave
	switch clash := d.clash(actor, field, typed, current); {
	case leftAlone, field.Same(typed, current):
	case clash != nil:
		return clash
	case edited:
		d.set(actor, field, typed, stored.Was)
	default:
		d.set(actor, field, typed, current)
	}
	if stored, edited = d.Edits[field.Name]; edited && partner.Approved() {
		inForce := baseOf(partner)
		if field.Same(stored.Values, inForce) {
			delete(d.Edits, field.Name)
		} else if typed["version"] == current["version"] { // the page has shown any change to what is in force
			stored.Was = field.In(inForce)
			d.Edits[field.Name] = stored
		}
	}
	return nil
}

var errChangedInForce = models.Refuse(models.Conflict, "error.changed_in_force")

// conflict shows a field's other value, as far as a message has room for.
func conflict(refusal *models.Error, field models.Field, other models.Form) *models.Error {
	var words []string
	for _, input := range field.Inputs() {
		words = append(words, strings.Fields(other[input])...)
	}
	value := []rune(strings.Join(words, " "))
	if len(value) > 300 {
		value = append(value[:300], '…')
	}
	return refusal.With("Value", string(value))
}

// identify keeps an applicant's name and numbers in step with its draft, so that lists, searches and duplicates find it.
func identify(tx *store.Tx, partner models.Partner, d draft) error {
	if partner.Approved() {
		return nil
	}
	form := d.form(partner)
	form["public_key"], form["pgp_key"] = "", "" // slow to read, and not needed
	readable, _ := models.Dossier{}.Edit(form, models.AnyField, time.Time{})
	partner.Identify(readable)
	return partners.Save(tx, partner)
}
