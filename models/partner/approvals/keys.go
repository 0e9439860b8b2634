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

// KeyInput is a partner's next live key, and how long the old one still works.
type KeyInput struct {
	models.Input

	Key     access.KeyInput
	Overlap models.Overlap
	Reason  string
}

// ProposeKey asks for a second live RSA key.
func (a *Approvals) ProposeKey(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input KeyInput,
) (int64, error) {
	if err := actor.RequireFor(models.EditKeys, partnerID); err != nil {
		return 0, err
	}
	problems := input.Problems()
	key := a.access.CheckKey(&problems, actor, partnerID, input.Key)
	overlap := input.Overlap.Checked(&problems)
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		partner, _, err := liveClient(tx, partnerID, models.KeyCredential)
		if err != nil {
			return Proposal{}, err
		}
		next := partner.Dossier
		next.PublicKey = key.Key
		edit := DossierInput{Fields: next.Form(), Reason: input.Reason}
		c, err := a.draftDossier(tx, actor, partner, next, edit, problems.Err())
		if err == nil {
			c.Payload.Overlap, c.Payload.Proved = overlap, key.Proved
			c.describeKey()
		}
		return c, err
	})
}

// describeKey adds what the second person should know of a new RSA key.
func (c *Proposal) describeKey() {
	maps.Copy(c.After, c.Payload.Overlap.Facts())
	if c.After["possession"] = "unproved"; c.Payload.Proved {
		c.After["possession"] = "proved"
	}
}

// SecretInput says how long the old secret still works, and why it is replaced.
type SecretInput struct {
	models.Input

	Overlap models.Overlap
	Reason  string
}

// ProposeSecret asks for a second live secret, delivered in the dossier's way.
func (a *Approvals) ProposeSecret(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input SecretInput,
) (int64, error) {
	if err := actor.RequireFor(models.EditKeys, partnerID); err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		partner, client, err := liveClient(tx, partnerID, models.SecretCredential)
		if err != nil {
			return Proposal{}, err
		}
		problems := input.Problems()
		problems.Add(
			"",
			access.CheckDelivery(tx.DB, partner, client, partner.Dossier.Delivery, tx.Now),
		)
		c := Proposal{Payload: Payload{Overlap: input.Overlap.Checked(&problems)}}
		c.Kind, c.PartnerID, c.Subject, c.After = models.ChangeSecret, partnerID, partner.Object(), c.Payload.Overlap.Facts()
		c.After["client_id"], c.After["delivery"] = client.PublicID, string(
			partner.Dossier.Delivery,
		)
		return c, errors.Join(problems.Err(), c.Explain(input.Reason))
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
	fields := partner.Dossier.Form()
	fields["whitelist"] += "\n" + address
	edit := DossierInput{Fields: fields, Version: partner.Version, Reason: reason}
	return a.EditDossier(ctx, actor, partnerID, edit)
}

// The longest age that the key policy can allow, and the longest notice of a new
// provider key.
const (
	MaxKeyAgeDays = 3650
	MaxNoticeDays = 90
)

// KeyPolicyInput is a maximum age, or zero for none.
type KeyPolicyInput struct {
	models.Input

	MaxAgeDays int
	Reason     string
}

// ProposeKeyPolicy asks for another maximum age of live keys and secrets.
func (a *Approvals) ProposeKeyPolicy(
	ctx context.Context,
	actor models.Actor,
	input KeyPolicyInput,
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
		problems := input.Problems()
		inRange := models.UnlessZero(models.DaysBetween(access.PolicyNotice, MaxKeyAgeDays))
		days := models.Validate(&problems, "max_age_days", input.MaxAgeDays, inRange)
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
		return c, errors.Join(err, problems.Err(), c.Explain(input.Reason))
	})
}

func setKeyPolicy(tx *store.Tx, by models.Agent, c Proposal) error {
	return errors.Join(access.SetMaxAge(tx, c.Payload.Days), RecordSetting(tx, by, c))
}

// ProviderKeyInput says which key is replaced, and after how much notice.
type ProviderKeyInput struct {
	models.Input

	ProviderKey models.ProviderKeyKind
	NoticeDays  int
	Reason      string
}

// ProposeProviderKey asks to replace one of the provider's own keys.
func (a *Approvals) ProposeProviderKey(
	ctx context.Context,
	actor models.Actor,
	input ProviderKeyInput,
) (int64, error) {
	if err := actor.Require(models.Administer); err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(*store.Tx) (Proposal, error) {
		problems := input.Problems()
		kind := models.Choice(&problems, "provider_key", input.ProviderKey, models.ProviderKeyKinds)
		inRange := models.DaysBetween(0, MaxNoticeDays)
		days := models.Validate(&problems, "notice_days", input.NoticeDays, inRange)
		c := Proposal{Payload: Payload{ProviderKey: kind, Days: days}}
		c.Kind, c.Subject = models.ChangeProviderKey, models.ProviderKeysSetting
		c.After = models.Facts{
			"provider_key": string(c.Payload.ProviderKey),
			"notice_days":  strconv.Itoa(c.Payload.Days),
		}
		return c, errors.Join(problems.Err(), c.Explain(input.Reason))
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
