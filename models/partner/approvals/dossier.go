package approvals

import (
	"context"
	"maps"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// DossierInput is an edit of a dossier.
type DossierInput struct {
	models.Input

	Fields      models.Form // the inputs of models.DossierFields
	Version     int         // that the edit is based on
	Revises     int64       // a change that it replaces, if any
	Reason      string
	EffectiveAt time.Time      // zero for as soon as it is approved
	Answers     models.Answers // to DossierHandovers
}

// EditDossier proposes the next version of a partner's dossier, or an applicant's
// first. Each of also runs in the same transaction.
func (a *Approvals) EditDossier(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input DossierInput,
	also ...func(*store.Tx) error,
) (int64, error) {
	if err := actor.RequireFor(models.EditDossier, partnerID); err != nil {
		return 0, err
	}
	seen, err := partners.Find(a.db.Session(ctx), partnerID)
	if err != nil {
		return 0, err
	}
	catalogue, err := a.Catalogue(a.db.Session(ctx))
	if err != nil {
		return 0, err
	}
	inForce := seen.Dossier.Form()
	mayEdit := func(field models.Field) bool {
		return seen.Editable(actor)(field) && catalogue.Asks(field, inForce, input.Fields)
	}
	// A PGP key is used by the machine's clock, so it is checked by that too.
	next, formErr := seen.Dossier.Edit(input.Fields, mayEdit, time.Now())
	formErr = seen.Excuse(formErr, catalogue, a.db.Now())
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		partner, err := partners.Find(tx.DB, partnerID)
		if err != nil {
			return Proposal{}, err
		}
		switch {
		case !partner.Approved() && !actor.Can(models.Review):
			return Proposal{}, models.ErrForbidden
		case partner.Ended(), partner.WithSupervisor():
			return Proposal{}, ErrStage
		case partner.Version != seen.Version, partner.Version != input.Version:
			return Proposal{}, ErrStale
		}
		for _, step := range also {
			if err := step(tx); err != nil {
				return Proposal{}, err
			}
		}
		if err := a.closeRevised(tx, actor, partnerID, input.Revises); err != nil {
			return Proposal{}, err
		}
		return a.draftDossier(tx, actor, partner, next, input, formErr)
	})
}

// closeRevised closes the change that a new one revises, if it is open and the
// actor's own. Someone else's stands until the new one is approved: or a partner
// could cancel any change of the provider's, by revising it and withdrawing that.
func (a *Approvals) closeRevised(tx *store.Tx, actor models.Actor, partnerID, id int64) error {
	if id == 0 {
		return nil
	}
	earlier, err := Find(tx.DB, actor, id)
	if err != nil {
		return err
	}
	if earlier.PartnerID != partnerID || !earlier.Open() || earlier.ProposedBy != actor.ID {
		return nil
	}
	return a.close(tx, actor.Agent(), earlier, models.ChangeOvertaken, "")
}

// draftDossier drafts the change to next. To formErr, which is what reading the form
// found wrong, it adds all that only the database can tell.
func (a *Approvals) draftDossier(
	tx *store.Tx,
	actor models.Actor,
	partner models.Partner,
	next models.Dossier,
	input DossierInput,
	formErr error,
) (Proposal, error) {
	documents, err := partners.Documents(tx.DB, partner.ID, tx.Now)
	if err != nil {
		return Proposal{}, err
	}
	catalogue, err := a.Catalogue(tx.DB)
	if err != nil {
		return Proposal{}, err
	}
	items := catalogue.DocumentItems()
	var problems models.Problems
	problems.Add("", formErr)
	problems.Add("", a.CheckDossier(tx.DB, actor, partner, next))
	problems.Add("", catalogue.CheckAnswers(partner, input.Fields))
	problems.Add("", checkFirstClient(tx.DB, partner, next))

	kind := dossierKind(actor, partner, next)
	if kind != models.ChangeKey { // which a PIC may approve, so it brings in no document
		next.Documents = documents.Following(items, partner.Dossier, input.Fields, partner.Channel)
		problems.Add("", next.CheckWaivers(partner.Editable(actor)))
	}
	parseReason := models.ParseReason
	if kind == models.ChangeRegistration {
		parseReason = models.Optional(parseReason)
		problems = append(problems, documents.Problems(items, input.Fields, partner.Channel)...)
		problems.Add("", next.CheckAgreement(tx.Now))
	}
	if partner.Overdue(tx.Now) && !differOnlyInKeys(partner.Dossier, next) { // a leak cannot wait
		problems = append(problems, documents.Problems(models.DocumentItems, input.Fields, partner.Channel)...)
	}
	c := dossierChange(kind, partner, next)
	c.Reason = models.Read(&problems, "reason", input.Reason, parseReason)
	if partner.Approved() && len(problems) == 0 && c.changesNothingIn(partner.Dossier) {
		return Proposal{}, ErrUnchanged
	}
	problems = append(problems, input.ParseErrors...)
	problems.Add("effective_at", c.setEffectiveAt(input.EffectiveAt, tx.Now))
	problems.Add("", c.readHandovers(tx.DB, actor, input.Answers))
	if err := problems.Err(); err != nil {
		return Proposal{}, err
	}

	if kind == models.ChangeRegistration {
		partner.AssigneeID = actor.ID
		event := models.Event{Action: models.ApplicationMoved, Actor: actor.Agent()}
		if err := partners.SetStatus(tx, partner, models.PartnerAwaiting, event); err != nil {
			return Proposal{}, err
		}
	}
	return c, nil
}

// dossierKind returns the kind of the change to next, which says who may approve it.
func dossierKind(
	actor models.Actor,
	partner models.Partner,
	next models.Dossier,
) models.ChangeKind {
	if !partner.Approved() {
		return models.ChangeRegistration
	}
	keepsKeys := actor.Role == models.PartnerUser && actor.CanFor(models.EditKeys, partner.ID)
	if keepsKeys && differOnlyInKeys(partner.Dossier, next) {
		return models.ChangeKey
	}
	return models.ChangeDossier
}

func differOnlyInKeys(before, after models.Dossier) bool {
	return !maps.Equal(before.Form(), after.Form()) &&
		maps.Equal(before.Form(), withKeysOf(before, after).Form())
}

// withKeysOf returns dossier with the keys section of keyed, and the key of each
// further client that both have.
func withKeysOf(keyed, dossier models.Dossier) models.Dossier {
	for _, name := range dossier.ClientNames() {
		if keyed.HasClient(name) {
			dossier = withKeyOf(name, keyed, dossier)
		}
	}
	dossier.PGPKey = keyed.PGPKey
	dossier.Delivery = keyed.Delivery
	return dossier
}

// withKeyOf returns dossier with one client's RSA key as keyed has it.
func withKeyOf(name string, keyed, dossier models.Dossier) models.Dossier {
	view := dossier.For(name)
	view.PublicKey = keyed.For(name).PublicKey
	return dossier.With(name, view)
}

func dossierChange(kind models.ChangeKind, partner models.Partner, next models.Dossier) Proposal {
	c := Proposal{
		Change: models.Change{
			Kind:      kind,
			PartnerID: partner.ID,
			Subject:   partner.Object(),
			After:     next.Facts(),
		},
		Payload: Payload{
			BaseVersion: partner.Version,
			Dossier:     &next,
			Overlap:     models.DefaultOverlap,
		},
	}
	if partner.Approved() {
		c.Before = partner.Dossier.Facts()
		if c.Alters("public_key") {
			c.describeKey()
		}
	}
	return c
}

func (c Proposal) changesNothingIn(current models.Dossier) bool {
	return maps.Equal(c.Before, c.After) && maps.Equal(c.Payload.Dossier.Form(), current.Form())
}

// setEffectiveAt puts the change off until at, unless that is zero. It refuses a
// time that is not within the coming year.
func (c *Proposal) setEffectiveAt(at, now time.Time) error {
	if at.IsZero() {
		return nil
	}
	if !at.After(now) || at.After(now.AddDate(1, 0, 0)) {
		return models.Refuse(models.Invalid, "error.effective_at")
	}
	c.Payload.EffectiveAt = at.UTC()
	c.After["effective_at"] = models.Moment(at)
	return nil
}

// Revisable returns a change, the dossier that it started from and the one that it
// proposed, for an actor who may revise it.
func Revisable(
	db *gorm.DB,
	actor models.Actor,
	id int64,
) (revised models.Change, base, proposed models.Dossier, err error) {
	var none models.Dossier
	c, err := Find(db, actor, id)
	if err != nil {
		return models.Change{}, none, none, err
	}
	if !c.RevisableBy(actor) {
		return models.Change{}, none, none, models.ErrForbidden
	}
	base, err = partners.Version(db, c.PartnerID, c.Payload.BaseVersion)
	if err != nil {
		return models.Change{}, none, none, err
	}
	return c.Change, base, *c.Payload.Dossier, nil
}
