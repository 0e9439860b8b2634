package approvals

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
)

// ErrUnchanged refuses a proposal that would change nothing.
var ErrUnchanged = models.Refuse(models.Invalid, "error.unchanged")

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
	// A PGP key is used by the machine's clock, so it is checked by that too.
	next, problems := seen.Dossier.Edit(input.Fields, seen.Editable(actor), time.Now())
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		partner, err := partners.Find(tx.DB, partnerID)
		switch {
		case err != nil:
			return Proposal{}, err
		case !partner.Approved() && !actor.Can(models.Review):
			return Proposal{}, models.ErrForbidden
		case partner.Ended(), partner.WithSupervisor():
			return Proposal{}, ErrStage
		case partner.Version != seen.Version, partner.Version != input.Version:
			return Proposal{}, ErrStale
		}
		replace := func(tx *store.Tx) error {
			return a.replace(tx, actor, partnerID, input.Revises)
		}
		for _, step := range append(also, replace) {
			if err := step(tx); err != nil {
				return Proposal{}, err
			}
		}
		return a.draftDossier(tx, actor, partner, next, input, problems)
	})
}

// Refusals of a command that has come too late.
var (
	ErrStage = models.Refuse(models.Conflict, "error.stage")
	ErrStale = models.Refuse(models.Conflict, "error.stale")
)

// Revisable returns the dossier that a change started from and the one that it proposed, for an actor who may revise it.
func Revisable(
	db *gorm.DB,
	actor models.Actor,
	id int64,
) (revised models.Change, base, proposed models.Dossier, err error) {
	c, err := Find(db, actor, id)
	if err == nil && !c.RevisableBy(actor) {
		err = models.ErrForbidden
	}
	if err != nil {
		return revised, base, proposed, err
	}
	base, err = partners.Version(db, c.PartnerID, c.Payload.BaseVersion)
	return c.Change, base, *c.Payload.Dossier, err
}

// replace closes the change that a new one revises, if it is still open. Someone else's stands until the new one is approved:
// or a partner could cancel any change of the provider's, by revising it and withdrawing the revision.
func (a *Approvals) replace(
	tx *store.Tx,
	actor models.Actor,
	partnerID int64,
	id int64,
) error {
	if id == 0 {
		return nil
	}
	earlier, err := Find(tx.DB, actor, id)
	if err != nil || earlier.PartnerID != partnerID || !earlier.Open() ||
		earlier.ProposedBy != actor.ID {
		return err
	}
	return a.close(tx, actor.Agent(), earlier, models.ChangeOvertaken, "")
}

// draftDossier adds to what reading next has found wrong with it all that only the database can tell.
func (a *Approvals) draftDossier(
	tx *store.Tx,
	actor models.Actor,
	partner models.Partner,
	next models.Dossier,
	input DossierInput,
	reading error,
) (Proposal, error) {
	documents, err := partners.Documents(tx.DB, partner.ID, tx.Now)
	if err != nil {
		return Proposal{}, err
	}
	var problems models.Problems
	problems.Add("", reading)
	problems.Add("", a.CheckDossier(tx.DB, actor, partner, next))
	c := Proposal{
		Payload: Payload{
			BaseVersion: partner.Version,
			Dossier:     &next,
			Overlap:     models.DefaultOverlap,
		},
	}
	c.Kind = models.ChangeDossier
	readReason := models.ParseReason

	switch {
	case !partner.Approved():
		c.Kind = models.ChangeRegistration
		readReason = models.Optional(readReason)
		next.Documents = documents.Following(partner.Dossier, input.Fields, partner.Channel)
		problems = append(problems, documents.Problems(input.Fields, partner.Channel)...)
		problems.Add("", next.CheckAgreement(tx.Now))
	case slices.Contains(actor.Seats[partner.ID], models.PublicKeyPIC) && differOnlyInKeys(partner.Dossier, next):
		c.Kind = models.ChangeKey // which another PIC may approve, so it brings in no document
	default:
		next.Documents = documents.Following(partner.Dossier, input.Fields, partner.Channel)
	}
	c.Reason = models.Read(&problems, "reason", input.Reason, readReason)
	c.PartnerID, c.Subject, c.After = partner.ID, partner.Object(), next.Facts()
	if partner.Approved() {
		if c.Before = partner.Dossier.Facts(); c.Alters("public_key") {
			c.describeKey()
		}
		if len(problems) == 0 && maps.Equal(c.Before, c.After) &&
			maps.Equal(next.Form(), partner.Dossier.Form()) {
			return Proposal{}, ErrUnchanged
		}
	}
	problems = append(problems, input.ParseErrors...)
	if at := input.EffectiveAt; !at.IsZero() {
		c.Payload.EffectiveAt, c.After["effective_at"] = at.UTC(), models.Moment(at)
		if !at.After(tx.Now) || at.After(tx.Now.AddDate(1, 0, 0)) {
			problems.Add("effective_at", models.Refuse(models.Invalid, "error.effective_at"))
		}
	}
	problems.Add("", c.readHandovers(tx.DB, actor, input.Answers))
	if len(problems) > 0 || partner.Approved() {
		return c, problems.Err()
	}
	partner.AssigneeID = actor.ID
	return c, partners.Move(
		tx,
		partner,
		models.PartnerAwaiting,
		models.Event{Action: models.ApplicationMoved, Actor: actor.Agent()},
	)
}

// warnings returns what the second person should know of a change to a dossier.
func (c Proposal) warnings(
	db *gorm.DB,
	actor models.Actor,
	now time.Time,
) ([]*models.Error, error) {
	if !c.Open() {
		return nil, nil
	}
	base, baseErr := partners.Version(db, c.PartnerID, c.Payload.BaseVersion)
	warnings, warningsErr := partners.Warnings(
		db,
		actor,
		c.PartnerID,
		base,
		*c.Payload.Dossier,
		now,
	)
	var scheduled []Proposal
	scheduledErr := db.Table("changes").
		Where("status = 'scheduled' and partner_id = ? and id <> ?", c.PartnerID, c.ID).
		Find(&scheduled).
		Error
	for _, other := range scheduled {
		if c.overtakes(other) {
			warnings = append(
				warnings,
				models.Refuse(models.Conflict, "warning.rival").With("Number", other.Object().ID),
			)
		}
	}
	hits, hitsErr := screen(db, actor, *c.Payload.Dossier)
	return slices.Concat(
			hits,
			warnings,
			c.Unproven(),
		), errors.Join(
			baseErr,
			warningsErr,
			scheduledErr,
			hitsErr,
		)
}

// CheckDossier refuses a member of staff as a PIC, and a new key, callback URL or wallet that cannot be used.
func (a *Approvals) CheckDossier(
	db *gorm.DB,
	actor models.Actor,
	partner models.Partner,
	dossier models.Dossier,
) error {
	var problems models.Problems
	if actor.Role != models.PartnerUser { // who must not learn which addresses are staff's; approving checks again
		problems.Add("", users.CheckPICs(db, dossier.PICs))
	}
	if dossier.PublicKey.Fingerprint != partner.Dossier.PublicKey.Fingerprint {
		problems.Add("", access.CheckKeyFree(db, dossier.PublicKey, models.Live))
	}
	if live := (models.Client{Mode: models.Live}); live.Endpoint(dossier).On() &&
		live.Endpoint(dossier) != live.Endpoint(partner.Dossier) {
		problems.Add(
			"callback_url",
			egress.CheckURL(db, dossier.Connection.CallbackURL, models.Live),
		)
	}
	for _, check := range a.dossierChecks {
		problems.Add("", check(db, dossier))
	}
	return problems.Err()
}

func differOnlyInKeys(before, after models.Dossier) bool {
	return !maps.Equal(before.Form(), after.Form()) &&
		maps.Equal(before.Form(), withKeysOf(before, after).Form())
}

func withKeysOf(keyed, dossier models.Dossier) models.Dossier {
	dossier.PublicKey, dossier.PGPKey, dossier.Delivery = keyed.PublicKey, keyed.PGPKey, keyed.Delivery
	return dossier
}

// adoptDossier puts the version in force, then seats its people, then gives its clients their keys.
func (a *Approvals) adoptDossier(tx *store.Tx, by models.Agent, c Proposal) error {
	before, err := partners.Find(tx.DB, c.PartnerID)
	if err != nil {
		return err
	}
	documents, err := partners.Documents(tx.DB, before.ID, tx.Now)
	if err != nil {
		return err
	}
	lapsed := func(named models.DocumentRef) bool {
		stands := func(d models.Document) bool { return d.ID == named.ID && d.Status == models.DocumentAccepted }
		return !before.Dossier.Names(named.ID) && !slices.ContainsFunc(documents, stands)
	}
	base, err := partners.Version(tx.DB, before.ID, c.Payload.BaseVersion)
	if err != nil {
		return err
	}
	// A partner's PICs can replace its keys by themselves, and must not overtake the provider's changes by doing so.
	next, current := *c.Payload.Dossier, before.Version == c.Payload.BaseVersion
	if !current && !c.AltersKeys() &&
		maps.Equal(base.Facts(), withKeysOf(base, before.Dossier).Facts()) {
		next, current = withKeysOf(before.Dossier, next), true
	}
	if !current || before.Ended() || slices.ContainsFunc(next.Documents, lapsed) ||
		!before.Approved() && next.CheckAgreement(tx.Now) != nil {
		return ErrOutdated
	}
	seating, err := c.seating(tx.DB, before.Dossier.PICs, next.PICs)
	if err != nil {
		return err
	}
	partner, err := partners.Adopt(tx, by, before, next, c.ID)
	if err != nil {
		return err
	}
	if err := a.announce(tx, before, c); err != nil {
		return err
	}
	if err := a.users.Seat(tx, by, seating); err != nil {
		return err
	}
	if !before.Approved() {
		if err := a.users.TellPICs(tx, partner, models.PartnerActive); err != nil {
			return err
		}
	}
	return a.access.Follow(
		tx,
		by,
		partner,
		before.Dossier,
		access.NewKey{Key: next.PublicKey, Proved: c.Payload.Proved, Overlap: c.Payload.Overlap},
	)
}

// ProposeReinstatement asks for the end of a partner's suspension.
func (a *Approvals) ProposeReinstatement(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	reason string,
) (int64, error) {
	if err := actor.RequireFor(models.ManagePartner, partnerID); err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		partner, err := partners.Find(tx.DB, partnerID)
		if err == nil && partner.Status != models.PartnerSuspended {
			err = partners.ErrNotSuspended
		}
		c := StatusChange(
			models.ChangeReinstatement,
			partner.Object(),
			partner.Status,
			models.PartnerActive,
		)
		c.PartnerID = partnerID
		return c, errors.Join(err, c.Explain(reason))
	})
}

func (a *Approvals) reinstate(tx *store.Tx, by models.Agent, c Proposal) error {
	partner, err := partners.Find(tx.DB, c.PartnerID)
	if err != nil {
		return err
	}
	return errors.Join(
		partners.Reinstate(tx, by, partner, c.Reason),
		a.users.TellPICs(tx, partner, models.PartnerActive),
	)
}

// A DossierCheck refuses a dossier for a module's own reasons. Its refusal names the field.
type DossierCheck func(db *gorm.DB, dossier models.Dossier) error

// CheckDossiers adds a check that every proposed dossier must pass. It comes before any other work.
func (a *Approvals) CheckDossiers(check DossierCheck) {
	a.dossierChecks = append(a.dossierChecks, check)
}
