package access

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// A sandbox touches nothing real, so all that is done to one here takes one person.

// SandboxInput describes a new sandbox client. Delivery and Addresses are
// optional, and the partner's first needs no name.
type SandboxInput struct {
	models.Input

	Name      string
	Key       KeyInput
	Delivery  models.Delivery
	Addresses models.Whitelist
}

// OpenSandbox gives a partner a client with test money. It is for the partner
// alone: staff who could name the key could collect the secret with it.
func (a *Access) OpenSandbox(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input SandboxInput,
) error {
	if err := actor.RequireFor(models.UseSandbox, partnerID); err != nil {
		return err
	}
	problems := input.Problems()
	key := a.CheckKey(&problems, actor, partnerID, input.Key)
	name := models.Read(&problems, "client_name", input.Name, models.Optional(models.ParseClientName))
	chosen := models.OptionalChoice(&problems, "delivery", input.Delivery, models.Deliveries)
	addresses := models.Validate(&problems, "addresses", input.Addresses, models.Whitelist.Check)
	if err := problems.Err(); err != nil {
		return err
	}
	return a.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		partner, err := partners.Find(tx.DB, partnerID)
		if err != nil {
			return err
		}
		partner = partner.AsItRuns()
		ref := models.ClientRef{PartnerID: partnerID, Mode: models.Sandbox, Name: name}
		if err := checkNewSandbox(tx.DB, partner, ref, key); err != nil {
			return err
		}
		delivery := cmp.Or(chosen, partner.Dossier.Delivery)
		client, err := a.create(tx, actor.Agent(), partner, ref, key, delivery)
		if err != nil {
			return err
		}
		if err := a.accounts.GiveTestMoney(tx, actor.Agent(), client); err != nil {
			return err
		}
		if len(addresses) == 0 {
			return nil
		}
		return SetAddresses(tx, actor, client, addresses)
	})
}

func checkNewSandbox(db *gorm.DB, partner models.Partner, ref models.ClientRef, key NewKey) error {
	if !partner.MayOpenSandbox() {
		return models.Refuse(models.Conflict, "error.not_active")
	}
	_, err := FindClient(db, models.ClientRef{PartnerID: partner.ID, Mode: models.Sandbox})
	if err != nil && !errors.Is(err, models.ErrNotFound) {
		return err
	}
	if err == nil && ref.Name == "" {
		return models.Refuse(models.Conflict, "error.sandbox_exists").At("client_name")
	}
	if err := CheckNameFree(db, ref); err != nil {
		return err
	}
	// The key in an applicant's dossier is the one that its live client is to have.
	if !partner.Approved() && key.Fingerprint == partner.Dossier.PublicKey.Fingerprint {
		return errKeyTaken
	}
	return nil
}

// Sandbox returns a partner's sandbox client of that name, or with no name its first
// that has not ended, and the partner with the settings that it runs on. It returns
// the partner beside ErrNoSandbox too.
func (a *Access) Sandbox(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	name string,
) (models.Partner, models.Client, error) {
	if err := actor.RequireFor(models.ViewPartner, partnerID); err != nil {
		return models.Partner{}, models.Client{}, err
	}
	partner, client, err := FindSandbox(a.db.Session(ctx), partnerID, name)
	return partners.ShownTo(actor, partner), client, err
}

// ErrNoSandbox means that a partner has no sandbox that works.
var ErrNoSandbox = models.Refuse(models.Conflict, "error.no_sandbox")

// FindSandbox is Sandbox for a caller that has checked who asks.
func FindSandbox(db *gorm.DB, partnerID int64, name string) (models.Partner, models.Client, error) {
	partner, err := partners.Find(db, partnerID)
	if err != nil {
		return partner, models.Client{}, err
	}
	query := clients(db).
		Where("partner_id = ? and mode = ?", partnerID, models.Sandbox).
		Where("client_status <> ?", models.ClientEnded).
		Scopes(store.If("client_name = ?", name))
	client, err := clientTable.One(query.Order("id"))
	if errors.Is(err, models.ErrNotFound) && name != "" {
		return partner, models.Client{}, err
	}
	if errors.Is(err, models.ErrNotFound) || !partner.Callable() {
		return partner.AsItRuns(), models.Client{}, ErrNoSandbox
	}
	return partner.For(client), client, err
}

// editSandbox runs edit on a partner's sandbox, for an actor who may manage it.
func (a *Access) editSandbox(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	name string,
	edit func(*store.Tx, models.Partner, models.Client) error,
) error {
	if err := actor.RequireFor(models.ManageSandbox, partnerID); err != nil {
		return err
	}
	return a.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		partner, client, err := FindSandbox(tx.DB, partnerID, name)
		if err != nil {
			return err
		}
		return edit(tx, partner, client)
	})
}

// checkRotator refuses an actor who may not rotate a sandbox's key or secret. That
// is for the partner alone: staff who could add a key could have the next secret
// encrypted to it.
func checkRotator(actor models.Actor, partnerID int64) error {
	if err := actor.RequireFor(models.UseSandbox, partnerID); err != nil {
		return err
	}
	return actor.RequireFor(models.ManageSandbox, partnerID)
}

// SandboxKeyInput is a sandbox's next key, and how long the old one still works.
type SandboxKeyInput struct {
	models.Input

	Client  string // its name
	Key     KeyInput
	Overlap models.Overlap
}

// RotateSandboxKey adds a key to a sandbox.
func (a *Access) RotateSandboxKey(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input SandboxKeyInput,
) error {
	if err := checkRotator(actor, partnerID); err != nil {
		return err
	}
	problems := input.Problems()
	key := a.CheckKey(&problems, actor, partnerID, input.Key)
	key.Overlap = input.Overlap.Checked(&problems)
	if err := problems.Err(); err != nil {
		return err
	}
	edit := func(tx *store.Tx, _ models.Partner, client models.Client) error {
		return a.addKey(tx, actor.Agent(), client, key)
	}
	return a.editSandbox(ctx, actor, partnerID, input.Client, edit)
}

// SandboxSecretInput is how a sandbox's next secret is delivered, and how long the
// old one still works.
type SandboxSecretInput struct {
	models.Input

	Client   string // its name
	Delivery models.Delivery
	Overlap  models.Overlap
}

// RotateSandboxSecret issues a secret to a sandbox.
func (a *Access) RotateSandboxSecret(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input SandboxSecretInput,
) error {
	if err := checkRotator(actor, partnerID); err != nil {
		return err
	}
	problems := input.Problems()
	delivery := models.Choice(&problems, "delivery", input.Delivery, models.Deliveries)
	overlap := input.Overlap.Checked(&problems)
	if err := problems.Err(); err != nil {
		return err
	}
	edit := func(tx *store.Tx, partner models.Partner, client models.Client) error {
		return a.IssueSecret(tx, actor.Agent(), partner, client, delivery, overlap)
	}
	return a.editSandbox(ctx, actor, partnerID, input.Client, edit)
}

// SetAddresses says where a sandbox may be called from, beside the dossier's whitelist.
func SetAddresses(
	tx *store.Tx,
	actor models.Actor,
	client models.Client,
	addresses models.Whitelist,
) error {
	err := clientTable.Edit(tx, client.ID, func(stored *models.Client) {
		stored.Addresses = addresses
	})
	if err != nil {
		return fmt.Errorf("storing the sandbox's addresses: %w", err)
	}
	return audit.Record(tx, models.Event{
		Action:    models.SandboxAddressesSet,
		Actor:     actor.Agent(),
		Object:    client.Object(),
		PartnerID: client.PartnerID,
		Before:    models.Facts{"addresses": client.Addresses.String()},
		After:     models.Facts{"addresses": addresses.String()},
	})
}

// NarrowingInput is the services and the rate that one sandbox is held to. With none of
// either it has the dossier's, and it never has more.
type NarrowingInput struct {
	models.Input

	Client    string // its name
	Services  []models.Service
	RateLimit int
}

// NarrowSandbox lets a sandbox stand for one of the partner's live clients.
func (a *Access) NarrowSandbox(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input NarrowingInput,
) error {
	edit := func(tx *store.Tx, _ models.Partner, client models.Client) error {
		if err := input.Problems().Err(); err != nil {
			return err
		}
		narrowed := client
		narrowed.Services = input.Services
		narrowed.RateLimit = input.RateLimit
		err := clientTable.Edit(tx, client.ID, func(stored *models.Client) {
			stored.Services = narrowed.Services
			stored.RateLimit = narrowed.RateLimit
		})
		if err != nil {
			return fmt.Errorf("storing the sandbox's services and rate: %w", err)
		}
		return audit.Record(tx, models.Event{
			Action:    actionSandboxNarrowed,
			Actor:     actor.Agent(),
			Object:    client.Object(),
			PartnerID: partnerID,
			Before:    client.NarrowingFacts(),
			After:     narrowed.NarrowingFacts(),
		})
	}
	return a.editSandbox(ctx, actor, partnerID, input.Client, edit)
}
