package onboarding

import (
	"context"
	"maps"
	"strconv"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// maxInputSize is above any real value, a PGP key with many signatures
// included. A draft stores mistakes too.
const maxInputSize = 128 << 10

// Save keeps what was typed into one section, right or wrong. The form also has
// the hidden inputs that Draft gave its page, and may name a plan to take the
// terms from. It returns what it did not keep: a private key, or a field that
// someone else has changed meanwhile.
func (o *Onboarding) Save(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	section models.Section,
	typed models.Form,
) error {
	// These refusals do not fail the transaction, so the other fields are kept.
	fields, unkept := storableFields(section, typed)
	wantsPlan := typed["use_plan"] != "" && section == models.SectionTerms

	save := func(tx *store.Tx, partner models.Partner) error {
		if !partner.OpenTo(actor) {
			return approvals.ErrStage
		}
		d, err := findDraft(tx.DB, actor, partner)
		if err != nil {
			return err
		}
		catalogue, err := o.approvals.Catalogue(tx.DB)
		if err != nil {
			return err
		}
		before := maps.Clone(d.Edits)
		current := d.form(partner, catalogue)
		inForce := partner.Dossier.Form()
		for _, field := range fields {
			if partner.Editable(actor)(field) && catalogue.Asks(field, inForce, current) {
				unkept.Add(field.Name, d.merge(actor, partner, field, typed, current))
			}
		}
		if wantsPlan && len(unkept) == 0 && actor.CanFor(models.ManagePartner, partnerID) {
			err := d.usePlan(tx, actor, partner, catalogue, typed)
			if isInternal(err) {
				return err
			}
			unkept.Add("plan", err)
		}
		if maps.EqualFunc(before, d.Edits, sameEdit) {
			return nil
		}
		if err := o.storeEdits(tx, actor, partner, d); err != nil {
			return err
		}
		return reopenDocuments(tx, actor, partner, current, d.form(partner, catalogue))
	}
	if err := o.writePartner(ctx, actor, models.EditDossier, partnerID, save); err != nil {
		return err
	}
	return unkept.Err()
}

// storableFields returns the fields of a section whose typed values a draft
// may hold, and what is wrong with the rest.
func storableFields(section models.Section, typed models.Form) ([]models.Field, models.Problems) {
	var fields []models.Field
	var problems models.Problems
	for _, field := range models.FieldsIn(section, typed) {
		if field.Name == "plan" { // which only usePlan sets
			continue
		}
		if field.LeftOutOf(typed) {
			continue
		}
		if err := checkStorable(field, typed); err != nil {
			problems.Add("", err)
			continue
		}
		fields = append(fields, field)
	}
	return fields, problems
}

func sameEdit(a, b edit) bool {
	return maps.Equal(a.Values, b.Values) && maps.Equal(a.Was, b.Was)
}

// storeEdits saves a draft that has changed, and takes it back from the supervisor.
func (o *Onboarding) storeEdits(
	tx *store.Tx,
	actor models.Actor,
	partner models.Partner,
	d draft,
) error {
	if err := d.save(tx); err != nil {
		return err
	}
	if err := identify(tx, partner, d); err != nil {
		return err
	}
	if err := o.recall(tx, actor, partner); err != nil {
		return err
	}
	return record(tx, actor, actionDraftSaved, partner)
}

// checkStorable refuses what must not be stored even in a draft.
func checkStorable(field models.Field, typed models.Form) error {
	for _, input := range field.Inputs() {
		switch {
		case keys.HoldsPrivateKey(typed[input]):
			return models.ErrPrivateKey.At(input)
		case len(typed[input]) > maxInputSize:
			return models.Refuse(models.Invalid, "error.too_long").
				At(input).
				With("Limit", strconv.Itoa(maxInputSize))
		}
	}
	return nil
}

// ownedBy reports whether an edit was made on the page that sent typed. A form
// that names no page is any of its sender's.
func (e edit) ownedBy(actor models.Actor, typed models.Form) bool {
	return e.By == actor.ID && (e.Page == typed["page"] || typed["page"] == "")
}

// checkConflict refuses to overwrite a field that has been changed elsewhere
// since the page that sent typed was opened.
func (d *draft) checkConflict(
	actor models.Actor,
	field models.Field,
	typed, current models.Form,
) error {
	seen := typed[field.Seen()]
	differsFromSeen := func() bool { return seen != "" && field.Digest(current) != seen }
	stored, edited := d.Edits[field.Name]
	if !edited {
		if differsFromSeen() {
			return conflict(errChangedInForce, field, current).At(field.Name)
		}
		return nil
	}
	if stored.ownedBy(actor, typed) {
		return nil
	}
	opened, _ := strconv.Atoi(typed["revision"])
	if stored.Revision > opened || differsFromSeen() {
		refusal := conflict(models.ErrEditedMeanwhile, field, current)
		return refusal.With("Name", stored.ByName).At(field.Name)
	}
	return nil
}

// merge takes one field from a page, three ways: what the page first showed,
// what was typed, and what the draft has now. What its typist left alone undoes
// nobody's edit, and what two people have both changed is a conflict.
func (d *draft) merge(
	actor models.Actor,
	partner models.Partner,
	field models.Field,
	typed, current models.Form,
) error {
	stored, edited := d.Edits[field.Name]
	// A field that this page has autosaved, and then changed back, was not left
	// alone.
	leftAlone := field.Digest(typed) == typed[field.Seen()] && !stored.ownedBy(actor, typed)
	if !leftAlone && !field.Same(typed, current) {
		if err := d.checkConflict(actor, field, typed, current); err != nil {
			return err
		}
		was := current
		if edited {
			was = stored.Was
		}
		d.set(actor, field, typed, was)
	}
	if partner.Approved() {
		// A page of the current version has shown any change to what is in force.
		d.rebase(partner, field, typed["version"] == current["version"])
	}
	return nil
}

// rebase drops the edit of a field if it equals what is in force. Otherwise,
// if its typist has seen what is in force, the edit now starts from that.
func (d *draft) rebase(partner models.Partner, field models.Field, seenInForce bool) {
	stored, edited := d.Edits[field.Name]
	if !edited {
		return
	}
	inForce := partner.Dossier.Form()
	if field.Same(stored.Values, inForce) {
		delete(d.Edits, field.Name)
		return
	}
	if seenInForce {
		stored.Was = field.In(inForce)
		d.Edits[field.Name] = stored
	}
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

// identify keeps an applicant's name and numbers in step with its draft, so
// that lists, searches and duplicates find it.
func identify(tx *store.Tx, partner models.Partner, d draft) error {
	if partner.Approved() {
		return nil
	}
	form := d.typed()
	// The keys are slow to read, and not needed.
	form["public_key"] = ""
	form["pgp_key"] = ""
	readable, _ := models.Dossier{}.Edit(form, models.AnyField, time.Time{})
	partner.Identify(readable)
	return partners.Save(tx, partner)
}
