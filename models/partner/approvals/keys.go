package approvals

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// liveClient returns a partner whose live client has room for another key or secret.
func liveClient(
	tx *store.Tx,
	partnerID int64,
	kind models.CredentialKind,
) (models.Partner, models.Client, error) {
	partner, err := partners.Find(tx.DB, partnerID)
	if err == nil && (!partner.Approved() || partner.Ended()) {
		err = ErrStage
	}
	if err != nil {
		return partner, models.Client{}, err
	}
	client, err := access.FindClient(tx.DB, partnerID, models.Live)
	return partner, client, errors.Join(err, access.CheckRoom(tx.DB, client.ID, kind, tx.Now))
}

// ProposeKey asks for a second live RSA key, from the fields public_key, proof and reason, and an overlap.
func (a *Approvals) ProposeKey(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	form models.Form,
) (int64, error) {
	if err := actor.RequireFor(models.EditKeys, partnerID); err != nil {
		return 0, err
	}
	var problems models.Problems
	key, overlap := a.access.ReadKey(
		&problems,
		actor,
		partnerID,
		form,
	), models.ReadOverlap(
		&problems,
		form,
	)
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		partner, _, err := liveClient(tx, partnerID, models.KeyCredential)
		if err != nil {
			return Proposal{}, err
		}
		next := partner.Dossier
		next.PublicKey = key.Key
		c, err := a.draftDossier(
			tx,
			actor,
			partner,
			next,
			withReason(next.Form(), form),
			problems.Err(),
		)
		if err == nil {
			c.Payload.Overlap, c.Payload.Proved = overlap, key.Proved
			c.describeKey()
		}
		return c, err
	})
}

func withReason(dossier, typed models.Form) models.Form {
	dossier["reason"] = typed["reason"]
	return dossier
}

// describeKey adds what the second person should know of a new RSA key.
func (c *Proposal) describeKey() {
	maps.Copy(c.After, c.Payload.Overlap.Facts())
	if c.After["possession"] = "unproved"; c.Payload.Proved {
		c.After["possession"] = "proved"
	}
}

// ProposeSecret asks for a second live secret, delivered in the dossier's way, from the field reason and an overlap.
func (a *Approvals) ProposeSecret(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	form models.Form,
) (int64, error) {
	if err := actor.RequireFor(models.EditKeys, partnerID); err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		partner, client, err := liveClient(tx, partnerID, models.SecretCredential)
		if err != nil {
			return Proposal{}, err
		}
		var problems models.Problems
		problems.Add(
			"",
			access.CheckDelivery(tx.DB, partner, client, partner.Dossier.Delivery, tx.Now),
		)
		c := Proposal{Payload: Payload{Overlap: models.ReadOverlap(&problems, form)}}
		c.Kind, c.PartnerID, c.Subject, c.After = models.ChangeSecret, partnerID, partner.Object(), c.Payload.Overlap.Facts()
		c.After["client_id"], c.After["delivery"] = client.PublicID, string(
			partner.Dossier.Delivery,
		)
		return c, errors.Join(problems.Err(), c.Explain(form["reason"]))
	})
}

func (a *Approvals) issueSecret(tx *store.Tx, by models.Agent, c Proposal) error {
	partner, client, err := liveClient(tx, c.PartnerID, models.SecretCredential)
	if err == nil && string(partner.Dossier.Delivery) != c.After["delivery"] {
		err = ErrOutdated
	}
	if err != nil {
		return err
	}
	return a.access.IssueSecret(
		tx,
		by,
		partner,
		client,
		partner.Dossier.Delivery,
		c.Payload.Overlap,
	)
}

// ProposeAddress asks to add one address to a partner's whitelist, as from a request that was refused for it.
func (a *Approvals) ProposeAddress(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	address, reason string,
) (int64, error) {
	if err := actor.RequireFor(models.EditNetwork, partnerID); err != nil {
		return 0, err
	}
	partner, err := partners.Find(a.db.Session(ctx), partnerID)
	if err != nil {
		return 0, err
	}
	form := partner.Dossier.Form()
	form["whitelist"], form["reason"], form["version"] = form["whitelist"]+"\n"+address, reason, strconv.Itoa(
		partner.Version,
	)
	return a.EditDossier(ctx, actor, partnerID, form)
}

// ProposeKeyPolicy asks for another maximum age of live keys and secrets, from the fields max_age_days and reason.
func (a *Approvals) ProposeKeyPolicy(
	ctx context.Context,
	actor models.Actor,
	form models.Form,
) (int64, error) {
	if err := actor.Require(models.Administer); err != nil {
		return 0, err
	}
	facts := func(days int) models.Facts {
		if days == 0 {
			return models.Facts{"max_age_days": ""}
		}
		return models.Facts{"max_age_days": strconv.Itoa(days)}
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		var problems models.Problems
		days := models.Read(
			&problems,
			"max_age_days",
			form["max_age_days"],
			models.Optional(models.Days(access.PolicyNotice, 3650)),
		)
		current, err := access.MaxAge(tx.DB)
		if err == nil && days == current && len(problems) == 0 {
			err = ErrUnchanged
		}
		c := Proposal{Payload: Payload{Days: days}}
		c.Kind, c.Subject, c.Before, c.After = models.ChangeKeyPolicy, models.KeyPolicySetting, facts(
			current,
		), facts(
			days,
		)
		return c, errors.Join(err, problems.Err(), c.Explain(form["reason"]))
	})
}

func setKeyPolicy(tx *store.Tx, by models.Agent, c Proposal) error {
	return errors.Join(access.SetMaxAge(tx, c.Payload.Days), RecordSetting(tx, by, c))
}

// ProposeProviderKey asks to replace one of the provider's own keys, from the fields provider_key, notice_days and reason.
func (a *Approvals) ProposeProviderKey(
	ctx context.Context,
	actor models.Actor,
	form models.Form,
) (int64, error) {
	if err := actor.Require(models.Administer); err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(*store.Tx) (Proposal, error) {
		var problems models.Problems
		c := Proposal{Payload: Payload{
			ProviderKey: models.Read(
				&problems,
				"provider_key",
				form["provider_key"],
				models.OneOf(models.ProviderKeyKinds),
			),
			Days: models.Read(
				&problems,
				"notice_days",
				form["notice_days"],
				models.Days(0, 90),
			),
		}}
		c.Kind, c.Subject = models.ChangeProviderKey, models.ProviderKeysSetting
		c.After = models.Facts{
			"provider_key": string(c.Payload.ProviderKey),
			"notice_days":  strconv.Itoa(c.Payload.Days),
		}
		return c, errors.Join(problems.Err(), c.Explain(form["reason"]))
	})
}

func (a *Approvals) rotateProviderKey(tx *store.Tx, by models.Agent, c Proposal) error {
	return a.access.RotateProviderKey(tx, by, c.Payload.ProviderKey, c.Payload.Days)
}

// askPICs mails those of a partner's people who could decide a change. Unlike staff, they are seldom in the console.
func (a *Approvals) askPICs(tx *store.Tx, c Proposal) error {
	if _, pics := models.ChangeRules[c.Kind].Decide.Holders(); len(pics) == 0 {
		return nil
	}
	partner, partnerErr := partners.Find(tx.DB, c.PartnerID)
	people, peopleErr := users.SeatedAt(tx.DB, c.PartnerID)
	if err := errors.Join(partnerErr, peopleErr); err != nil {
		return err
	}
	people = slices.DeleteFunc(people, func(person models.User) bool {
		return person.Status != models.UserActive ||
			c.CheckDecider(models.Actor{User: person}) != nil
	})
	return a.outbox.SendAbout(
		tx,
		partner,
		people,
		mail.RotationWaiting,
		map[string]string{"ChangeID": c.Object().ID, "Proposer": c.ProposerName},
	)
}
