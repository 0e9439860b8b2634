// Package approvals holds changes until a second person has decided them.
//
// A command stores a change with Propose. decide.go approves or ends it, effects.go leads from its kind to what it does,
// and rivals.go closes those that it has made out of date. Each other file proposes and carries out the changes of one subject.
// A package above this one does the same for its own kinds, which it adds with Register.
package approvals

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"strconv"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

// Approvals is every change that has been proposed.
type Approvals struct {
	db     *store.DB
	users  *users.Users
	access *access.Access
	outbox *mail.Outbox
	vault  *vault.Vault

	effects       map[models.ChangeKind]Effect
	dossierChecks []DossierCheck
}

// New returns the changes in db.
func New(
	db *store.DB,
	users *users.Users,
	access *access.Access,
	outbox *mail.Outbox,
	vault *vault.Vault,
) *Approvals {
	a := &Approvals{db: db, users: users, access: access, outbox: outbox, vault: vault}
	a.effects = a.ownEffects()
	store.Handle(db, a.applyScheduled)
	return a
}

// Proposal is a models.Change with what it needs to take effect.
type Proposal struct {
	models.Change
	Payload Payload `gorm:"serializer:json"`
}

// TableName tells GORM where proposals are stored.
func (Proposal) TableName() string { return "changes" }

var changeTable = store.Seal[Proposal]()

// Payload has a part for each kind of change. A new field, at any depth, must be omitzero: see TestAStoredChangeIsWrittenAsItWasRead.
type Payload struct {
	BaseVersion   int                      `json:"base_version,omitzero"`
	Dossier       *models.Dossier          `json:"dossier,omitzero"`
	Provisional   *models.Dossier          `json:"provisional,omitzero"` // that an early sandbox is to run on
	EffectiveAt   time.Time                `json:"effective_at,omitzero"`
	Overlap       models.Overlap           `json:"overlap,omitzero"`
	Proved        bool                     `json:"proved,omitzero"` // that the partner holds the dossier's new RSA key
	Days          int                      `json:"days,omitzero"`
	ProviderKey   models.ProviderKeyKind   `json:"provider_key,omitzero"`
	Amount        models.Money             `json:"amount,omitzero"` // negative if it leaves the balance
	BankReference string                   `json:"bank_reference,omitzero"`
	UserID        int64                    `json:"user_id,omitzero"`
	Name          string                   `json:"name,omitzero"`
	Email         string                   `json:"email,omitzero"`
	Role          models.Role              `json:"role,omitzero"`
	AccessEnds    time.Time                `json:"access_ends,omitzero"`
	MailServer    models.MailServer        `json:"mail_server,omitzero"`
	SMSGateway    models.SMSGateway        `json:"sms_gateway,omitzero"`
	WalletID      int64                    `json:"wallet_id,omitzero"`
	WalletCaps    models.WalletCaps        `json:"wallet_caps,omitzero"`
	Status        models.TopupStatus       `json:"status,omitzero"`
	Evidence      string                   `json:"evidence,omitzero"` // the name in the vault of a file
	Upstream      *models.UpstreamSettings `json:"upstream,omitzero"`
	Ranges        models.Whitelist         `json:"ranges,omitzero"`
	Rule          *models.Rule             `json:"rule,omitzero"`
	ListingID     int64                    `json:"listing_id,omitzero"`
	Handovers     models.Handovers         `json:"handovers,omitzero"`
}

// digest stands for all that the change shows and all that it would do.
func (c Proposal) digest() string {
	encoded, _ := json.Marshal(
		[]any{c.ID, c.Kind, c.PartnerID, c.Subject, c.Before, c.After, c.Reason, c.Payload},
	) // it was read from JSON
	sum := sha256.Sum256(encoded)
	return hex.EncodeToString(sum[:])
}

// Propose stores the change that draft makes, and returns its id.
func (a *Approvals) Propose(
	ctx context.Context,
	actor models.Actor,
	draft func(*store.Tx) (Proposal, error),
) (id int64, err error) {
	err = a.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		c, err := draft(tx)
		if err != nil {
			return err
		}
		c.Status, c.ProposedAt = models.ChangeAwaiting, tx.Now
		c.ProposedBy, c.ProposerName, c.ProposedWith = actor.ID, actor.Name, actor.AccessVersion
		if err := errors.Join(checkBacklog(tx, actor), changeTable.Insert(tx, &c)); err != nil {
			return err
		}
		id = c.ID
		event := c.Event(models.Proposed, actor.Agent(), c.Reason)
		event.Before, event.After = models.Differences(c.Before, c.After)
		event.After["kind"] = c.Kind.Key()
		return errors.Join(audit.Record(tx, event), a.askPICs(tx, c))
	})
	return id, err
}

// checkBacklog keeps one partner's user from burying everyone else's changes.
func checkBacklog(tx *store.Tx, actor models.Actor) error {
	const most = 20
	if actor.Role != models.PartnerUser {
		return nil
	}
	var waiting int64
	err := tx.Table("changes").
		Where("status = 'awaiting' and proposed_by = ?", actor.ID).
		Count(&waiting).
		Error
	if waiting >= most {
		return models.Refuse(models.Throttled, "error.backlog").With("Most", strconv.Itoa(most))
	}
	return err
}

// Event returns one about the change.
func (c Proposal) Event(action models.Action, by models.Agent, reason string) models.Event {
	return models.Event{
		Action:    action,
		Actor:     by,
		Object:    c.Object(),
		PartnerID: c.PartnerID,
		Reason:    reason,
		After:     models.Facts{"kind": c.Kind.Key()},
	}
}

// Find returns a change that the actor may see.
func Find(db *gorm.DB, actor models.Actor, id int64) (Proposal, error) {
	c, err := changeTable.One(db.Where("id = ?", id))
	if err != nil {
		return Proposal{}, err
	}
	c.Digest = c.digest()
	return c, actor.RequireFor(models.ChangeRules[c.Kind].View, c.PartnerID)
}

// Get returns a change.
func (a *Approvals) Get(ctx context.Context, actor models.Actor, id int64) (models.Change, error) {
	db := a.db.Session(ctx)
	c, err := Find(db, actor, id)
	if err != nil {
		return models.Change{}, err
	}
	if dossier := c.Payload.Dossier; dossier != nil {
		c.Documents = dossier.Documents
		c.Warnings, err = c.warnings(db, actor, a.db.Now())
		if err != nil {
			return models.Change{}, err
		}
	}
	var handovers models.Handovers
	if c.Status == models.ChangeApproved {
		handovers = c.Payload.Handovers
	}
	if c.Open() {
		handovers, err = c.handovers(db)
		if err != nil {
			return models.Change{}, err
		}
	}
	c.Handovers = handovers.KnownTo(actor)
	shown, err := a.shownTo(ctx, actor, []models.Change{c.Change})
	if err != nil {
		return models.Change{}, err
	}
	return shown[0], nil
}

// StatusChange drafts a change that moves its subject from one status to another.
func StatusChange[S ~string](kind models.ChangeKind, subject models.Object, from, to S) Proposal {
	return Proposal{Change: models.Change{
		Kind:    kind,
		Subject: subject,
		Before:  models.Facts{"status": string(from)},
		After:   models.Facts{"status": string(to)},
	}}
}

// Explain reads the reason that a draft must give.
func (c *Proposal) Explain(reason string) (err error) {
	c.Reason, err = models.ReadOne("reason", reason, models.ParseReason)
	return err
}
