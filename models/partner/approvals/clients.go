package approvals

import (
	"context"
	"maps"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// ClientInput is the settings of a further live client.
type ClientInput struct {
	models.Input

	Name    string
	Fields  models.Form     // the inputs of models.ClientFields, but for the key
	Key     access.KeyInput // of a new client; a later key is a rotation
	Version int             // of the dossier that the form showed
	Reason  string
}

// ProposeClient asks for another live client, which spends its partner's balance and
// limits. It is an edit of the dossier, so its effect is adoptDossier.
func (a *Approvals) ProposeClient(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input ClientInput,
) (int64, error) {
	if err := actor.RequireFor(models.ManagePartner, partnerID); err != nil {
		return 0, err
	}
	problems := input.Problems()
	input.Name = models.Read(&problems, "client_name", input.Name, models.ParseClientName)
	key := a.access.CheckKey(&problems, actor, partnerID, input.Key)
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		partner, err := partners.Find(tx.DB, partnerID)
		if err != nil {
			return Proposal{}, err
		}
		if !partner.Approved() || partner.Ended() {
			return Proposal{}, ErrStage
		}
		if input.Name != "" {
			ref := models.ClientRef{PartnerID: partnerID, Mode: models.Live, Name: input.Name}
			problems.Add("", access.CheckNameFree(tx.DB, ref))
		}
		base := partner.Dossier.With(input.Name, models.Dossier{}).For(input.Name)
		view, err := a.editClient(tx, actor, partner, base, input.Fields)
		problems.Add("", err)
		view.PublicKey = key.Key
		c, err := a.draftClient(tx, actor, partner, view, input, problems)
		if err != nil {
			return Proposal{}, err
		}
		c.Before = nil
		c.Payload.Proved = key.Proved
		c.After["possession"] = possession(key.Proved)
		return c, nil
	})
}

// EditClient proposes other settings for a further live client.
func (a *Approvals) EditClient(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input ClientInput,
) (int64, error) {
	if err := actor.RequireFor(models.EditNetwork, partnerID); err != nil {
		return 0, err
	}
	if input.Name == "" {
		return 0, models.ErrNotFound
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		partner, _, err := liveClient(tx, partnerID, input.Name)
		if err != nil {
			return Proposal{}, err
		}
		shown, err := partners.Version(tx.DB, partnerID, input.Version)
		if err != nil {
			return Proposal{}, err
		}
		if !sameSettings(shown, partner.Dossier, input.Name) {
			return Proposal{}, ErrStale
		}
		problems := input.Problems()
		view, err := a.editClient(tx, actor, partner, partner.Dossier.For(input.Name), input.Fields)
		problems.Add("", err)
		next := partner.Dossier.With(input.Name, view)
		if len(problems) == 0 && sameSettings(next, partner.Dossier, input.Name) {
			return Proposal{}, ErrUnchanged
		}
		return a.draftClient(tx, actor, partner, view, input, problems)
	})
}

// sameSettings reports whether two dossiers give a client the same, its key apart.
func sameSettings(a, b models.Dossier, name string) bool {
	return maps.Equal(a.ClientFacts(name), withKeysOf(a, b).ClientFacts(name))
}

// editClient reads the client's fields that the actor may propose into its view of the
// dossier.
func (a *Approvals) editClient(
	tx *store.Tx,
	actor models.Actor,
	partner models.Partner,
	view models.Dossier,
	typed models.Form,
) (models.Dossier, error) {
	catalogue, err := a.Catalogue(tx.DB)
	if err != nil {
		return view, err
	}
	inForce := view.Form()
	mayEdit := func(field models.Field) bool {
		isSetting := field.OfClient() && field.Name != "public_key"
		return isSetting && partner.Editable(actor)(field) && catalogue.Asks(field, inForce, typed)
	}
	form := maps.Clone(inForce)
	for _, field := range models.ClientFields {
		if mayEdit(field) {
			form[field.Name] = typed[field.Name]
		}
	}
	return view.Edit(form, mayEdit, time.Now())
}

// draftView drafts the change that gives any live client the settings in view.
func (a *Approvals) draftView(
	tx *store.Tx,
	actor models.Actor,
	partner models.Partner,
	clientName string,
	view models.Dossier,
	reason string,
	problems models.Problems,
) (Proposal, error) {
	if clientName != "" {
		input := ClientInput{Name: clientName, Reason: reason}
		return a.draftClient(tx, actor, partner, view, input, problems)
	}
	input := DossierInput{Fields: view.Form(), Reason: reason}
	return a.draftDossier(tx, actor, partner, view, input, problems.Err())
}

// draftClient drafts the change that gives a further client the settings in view.
func (a *Approvals) draftClient(
	tx *store.Tx,
	actor models.Actor,
	partner models.Partner,
	view models.Dossier,
	input ClientInput,
	problems models.Problems,
) (Proposal, error) {
	name := input.Name
	asClient := partner
	asClient.Dossier = partner.Dossier.For(name)
	problems.Add("", a.CheckDossier(tx.DB, actor, asClient, view))
	if view.Connection.GrantsTopups() && view.Terms.MaxAmount == 0 {
		problems.Add("services", models.Refuse(models.Invalid, "error.no_topup_terms"))
	}
	reason := models.Read(&problems, "reason", input.Reason, models.ParseReason)
	if err := problems.Err(); err != nil {
		return Proposal{}, err
	}

	next := partner.Dossier.With(name, view)
	c := dossierChange(dossierKind(actor, asClient, view), partner, next)
	c.Reason = reason
	c.Subject.Name += " · " + name
	c.Before = partner.Dossier.ClientFacts(name)
	c.After = next.ClientFacts(name)
	c.Before["client_name"] = name
	c.After["client_name"] = name
	if !partner.Dossier.HasClient(name) {
		c.Kind = models.ChangeDossier
	}
	return c, nil
}

// views returns the dossier that a change started from and the one that it proposes, as
// the client that it is about runs on them.
func (c Proposal) views(base, proposed models.Dossier) (models.Dossier, models.Dossier) {
	return base.For(c.ClientName()), proposed.For(c.ClientName())
}

// checkFirstClient refuses new settings for a first client that has ended. Whoever
// proposes them means a client that works.
func checkFirstClient(db *gorm.DB, partner models.Partner, next models.Dossier) error {
	if len(partner.Dossier.Clients) == 0 || maps.Equal(partner.Dossier.ClientFacts(""), next.ClientFacts("")) {
		return nil
	}
	first, err := access.FindClient(db, models.ClientRef{PartnerID: partner.ID, Mode: models.Live})
	if err != nil {
		return err
	}
	if first.Ended() {
		return models.Refuse(models.Invalid, "error.first_client_ended").With("Client", first.PublicID)
	}
	return nil
}
