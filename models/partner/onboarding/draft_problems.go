package onboarding

import (
	"errors"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// examine reads a draft, and finds all that is wrong with it.
func (o *Onboarding) examine(
	db *gorm.DB,
	actor models.Actor,
	partner models.Partner,
	now time.Time,
) (models.Draft, error) {
	stored, err := findDraft(db, actor, partner)
	if err != nil {
		return models.Draft{}, err
	}
	documents, err := partners.Documents(db, partner.ID, now)
	if err != nil {
		return models.Draft{}, err
	}
	catalogue, err := o.approvals.Catalogue(db)
	if err != nil {
		return models.Draft{}, err
	}
	d := models.Draft{
		Partner:   partner,
		Revision:  stored.Revision,
		Fields:    stored.fields(partner, catalogue),
		Form:      stored.form(partner, catalogue),
		Documents: documents,
	}
	for _, field := range d.Fields {
		if _, edited := stored.Edits[field.Name]; edited {
			d.Edited = append(d.Edited, field.Name)
		}
	}

	problems := o.readDossier(db, actor, stored, catalogue, &d, now)
	if err := problems.Err(); isInternal(err) {
		return models.Draft{}, err
	}
	d.Fields = slices.DeleteFunc(d.Fields, func(field models.Field) bool {
		isCleared := partner.Dossier.Extra[field.Name] != ""
		return !catalogue.Concerns(field, d.Form, partner.Channel) && !isCleared
	})
	d.Problems = models.Refusals(problems.Err())
	if actor.Role == models.PartnerUser {
		d.Problems = slices.DeleteFunc(d.Problems, func(problem *models.Error) bool {
			return !partnerCanMend(problem, partner.Editable(actor))
		})
	}

	// A refusal here, such as a tampered row, does not keep the draft from
	// being shown.
	d.Warnings, err = partners.Warnings(db, actor, partner.ID, partner.Dossier, d.Dossier, now)
	if isInternal(err) {
		return models.Draft{}, err
	}
	d.Warnings = append(d.Warnings, catalogue.GrantWarnings(actor, partner.Dossier, d.Dossier)...)
	if err := addHandovers(db, actor, &d); err != nil {
		return models.Draft{}, err
	}
	return d, nil
}

// readDossier sets the dossier that a draft's form makes, and returns what is wrong with it.
func (o *Onboarding) readDossier(
	db *gorm.DB,
	actor models.Actor,
	stored draft,
	catalogue *models.Catalogue,
	d *models.Draft,
	now time.Time,
) models.Problems {
	partner := d.Partner
	var problems models.Problems
	dossier, err := partner.Dossier.Edit(d.Form, d.Asks, time.Now())
	d.Dossier = dossier
	problems.Add("", partner.Excuse(err, catalogue, now))
	items := catalogue.DocumentItems()
	d.Dossier.Documents = d.Documents.Following(items, partner.Dossier, d.Form, partner.Channel)
	problems.Add("", o.approvals.CheckDossier(db, actor, partner, d.Dossier))
	problems.Add("", catalogue.CheckAnswers(partner, d.Form))
	problems.Add("", d.Dossier.CheckWaivers(partner.Editable(actor)))
	if partner.Approved() {
		problems = append(problems, stored.overtakenFields(partner, d.Fields)...)
	} else {
		problems = append(problems, d.Documents.Problems(items, d.Form, partner.Channel)...)
		problems.Add("", d.Dossier.CheckAgreement(now))
	}
	if partner.Overdue(now) {
		owed := d.Documents.Problems(models.DocumentItems, d.Form, partner.Channel)
		problems = append(problems, owed...)
	}
	return problems
}

// isInternal reports whether err is a failure, and not only refusals.
func isInternal(err error) bool {
	return err != nil && models.KindOf(err) == models.Internal
}

// addHandovers finds the PICs of whom the actor must say whether they are still
// the same person.
func addHandovers(db *gorm.DB, actor models.Actor, d *models.Draft) error {
	handovers, err := approvals.DossierHandovers(db, d.Partner, d.Dossier)
	if err != nil {
		return err
	}
	d.Handovers = handovers.KnownTo(actor)
	if d.Partner.Applying() && actor.Can(models.Review) {
		d.SandboxHandovers, err = approvals.SandboxHandovers(db, d.Partner, d.Dossier)
	}
	return err
}

// partnerCanMend reports whether a partner's user can mend a problem.
func partnerCanMend(problem *models.Error, editable func(models.Field) bool) bool {
	if field, ok := models.FieldOf(problem.Field); ok {
		return editable(field)
	}
	return !errors.Is(problem, models.ErrUnreviewed)
}

// overtakenFields refuses each edit of a field that an approved change has
// altered since.
func (d draft) overtakenFields(partner models.Partner, asked []models.Field) models.Problems {
	var problems models.Problems
	inForce := partner.Dossier.Form()
	for _, field := range asked {
		edit, edited := d.Edits[field.Name]
		if edited && !field.Same(edit.Was, inForce) && !field.Same(edit.Values, inForce) {
			problems.Add(field.Name, conflict(errChangedInForce, field, inForce))
		}
	}
	return problems
}
