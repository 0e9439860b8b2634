package approvals

import (
	"context"
	"maps"
	"strconv"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// KeyInput is a partner's next live key, and how long the old one still works.
type KeyInput struct {
	models.Input

	Client  string // its name
	Key     access.KeyInput
	Overlap models.Overlap
	Reason  string
}

// ProposeKey asks for a second live RSA key. It is an edit of the dossier, so its
// effect is adoptDossier.
func (a *Approvals) ProposeKey(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input KeyInput,
) (int64, error) {
	actor = actor.Within(models.ProposeKeys)
	if err := actor.RequireFor(models.EditKeys, partnerID); err != nil {
		return 0, err
	}
	problems := input.Problems()
	key := a.access.CheckKey(&problems, actor, partnerID, input.Key)
	overlap := input.Overlap.Checked(&problems)
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		partner, _, err := rotatingClient(tx, partnerID, input.Client, models.KeyCredential)
		if err != nil {
			return Proposal{}, err
		}
		view := partner.Dossier.For(input.Client)
		view.PublicKey = key.Key
		c, err := a.draftView(tx, actor, partner, input.Client, view, input.Reason, problems)
		if err != nil {
			return Proposal{}, err
		}
		c.Payload.Overlap = overlap
		c.Payload.Proved = key.Proved
		c.describeKey()
		return c, nil
	})
}

// liveClient returns a partner and one of its live clients, if neither has ended.
func liveClient(tx *store.Tx, partnerID int64, name string) (models.Partner, models.Client, error) {
	partner, err := partners.Find(tx.DB, partnerID)
	if err != nil {
		return models.Partner{}, models.Client{}, err
	}
	if !partner.Approved() || partner.Ended() {
		return models.Partner{}, models.Client{}, ErrStage
	}
	ref := models.ClientRef{PartnerID: partnerID, Mode: models.Live, Name: name}
	client, err := access.FindClient(tx.DB, ref)
	if err != nil {
		return models.Partner{}, models.Client{}, err
	}
	if client.Ended() {
		return models.Partner{}, models.Client{}, access.ErrClientEnded
	}
	return partner, client, nil
}

// rotatingClient is liveClient for one that must have room for another key or secret.
func rotatingClient(
	tx *store.Tx,
	partnerID int64,
	name string,
	kind models.CredentialKind,
) (models.Partner, models.Client, error) {
	partner, client, err := liveClient(tx, partnerID, name)
	if err != nil {
		return models.Partner{}, models.Client{}, err
	}
	if err := access.CheckRoom(tx.DB, client.ID, kind, tx.Now); err != nil {
		return models.Partner{}, models.Client{}, err
	}
	return partner, client, nil
}

// describeKey adds what the second person should know of a new RSA key.
func (c *Proposal) describeKey() {
	maps.Copy(c.After, c.Payload.Overlap.Facts())
	c.After["possession"] = possession(c.Payload.Proved)
}

func possession(proved bool) string {
	if proved {
		return "proved"
	}
	return "unproved"
}

// SecretInput says how long the old secret still works, and why it is replaced.
type SecretInput struct {
	models.Input

	Client  string // its name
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
	actor = actor.Within(models.ProposeKeys)
	if err := actor.RequireFor(models.EditKeys, partnerID); err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		partner, client, err := rotatingClient(tx, partnerID, input.Client, models.SecretCredential)
		if err != nil {
			return Proposal{}, err
		}
		delivery := partner.Dossier.Delivery
		problems := input.Problems()
		problems.Add("", access.CheckDelivery(tx.DB, partner, client, delivery, tx.Now))
		overlap := input.Overlap.Checked(&problems)
		reason := models.Read(&problems, "reason", input.Reason, models.ParseReason)
		if err := problems.Err(); err != nil {
			return Proposal{}, err
		}
		change := models.Change{
			Kind:      models.ChangeSecret,
			PartnerID: partnerID,
			Subject:   partner.Object(),
			After:     overlap.Facts(),
			Reason:    reason,
		}
		change.After["client_id"] = client.PublicID
		change.After["delivery"] = string(delivery)
		if client.Name != "" {
			change.Subject.Name += " · " + client.Name
			change.After["client_name"] = client.Name
		}
		return Proposal{Change: change, Payload: Payload{Overlap: overlap}}, nil
	})
}

func (a *Approvals) issueSecret(tx *store.Tx, by models.Agent, c Proposal) error {
	partner, client, err := rotatingClient(tx, c.PartnerID, c.ClientName(), models.SecretCredential)
	if err != nil {
		return err
	}
	delivery := partner.Dossier.Delivery
	if string(delivery) != c.After["delivery"] {
		return ErrOutdated
	}
	return a.access.IssueSecret(tx, by, partner, client, delivery, c.Payload.Overlap)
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
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		current, err := access.MaxAge(tx.DB)
		if err != nil {
			return Proposal{}, err
		}
		problems := input.Problems()
		inRange := models.UnlessZero(models.DaysBetween(access.PolicyNotice, MaxKeyAgeDays))
		days := models.Validate(&problems, "max_age_days", input.MaxAgeDays, inRange)
		if days == current && len(problems) == 0 {
			problems.Add("", ErrUnchanged)
		}
		change := models.Change{
			Kind:    models.ChangeKeyPolicy,
			Subject: models.KeyPolicySetting,
			Before:  keyPolicyFacts(current),
			After:   keyPolicyFacts(days),
			Reason:  models.Read(&problems, "reason", input.Reason, models.ParseReason),
		}
		return Proposal{Change: change, Payload: Payload{Days: days}}, problems.Err()
	})
}

func keyPolicyFacts(days int) models.Facts {
	if days == 0 {
		return models.Facts{"max_age_days": ""}
	}
	return models.Facts{"max_age_days": strconv.Itoa(days)}
}

func setKeyPolicy(tx *store.Tx, by models.Agent, c Proposal) error {
	if err := access.SetMaxAge(tx, c.Payload.Days); err != nil {
		return err
	}
	return RecordSetting(tx, by, c)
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
		change := models.Change{
			Kind:    models.ChangeProviderKey,
			Subject: models.ProviderKeysSetting,
			After: models.Facts{
				"provider_key": string(kind),
				"notice_days":  strconv.Itoa(days),
			},
			Reason: models.Read(&problems, "reason", input.Reason, models.ParseReason),
		}
		payload := Payload{ProviderKey: kind, Days: days}
		return Proposal{Change: change, Payload: payload}, problems.Err()
	})
}

// warnOfNoNotice is for an assertion key that would sign before backends have fetched it.
func warnOfNoNotice(_ *gorm.DB, _ models.Actor, c Proposal) ([]*models.Error, error) {
	if c.Payload.ProviderKey != models.ProviderAssertion || c.Payload.Days > 0 {
		return nil, nil
	}
	return []*models.Error{models.Refuse(models.Conflict, "warning.assertion_at_once")}, nil
}

func (a *Approvals) rotateProviderKey(tx *store.Tx, by models.Agent, c Proposal) error {
	return a.access.RotateProviderKey(tx, by, c.Payload.ProviderKey, c.Payload.Days)
}
