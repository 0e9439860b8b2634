package access

import (
	"cmp"
	"context"
	"errors"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// A sandbox touches nothing real, so all that is done to one here takes one person.

func (a *Access) createSandbox(
	tx *store.Tx,
	by models.Agent,
	partner models.Partner,
	key NewKey,
	way models.Delivery,
) (models.Client, error) {
	client, err := a.create(tx, by, partner, models.Sandbox, key, way)
	if err != nil {
		return client, err
	}
	return client, a.accounts.GiveTestMoney(tx, by, client)
}

// SandboxInput describes a new sandbox client. Delivery and Addresses are
// optional.
type SandboxInput struct {
	models.Input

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
	way := models.OptionalChoice(&problems, "delivery", input.Delivery, models.Deliveries)
	addresses := models.Validate(&problems, "addresses", input.Addresses, models.Whitelist.Check)
	if err := problems.Err(); err != nil {
		return err
	}
	return a.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		partner, err := partners.Find(tx.DB, partnerID)
		if err != nil {
			return err
		}
		if partner = partner.AsItRuns(); !partner.MayOpenSandbox() {
			return models.Refuse(models.Conflict, "error.not_active")
		}
		if _, err := FindClient(
			tx.DB,
			partnerID,
			models.Sandbox,
		); !errors.Is(
			err,
			models.ErrNotFound,
		) {
			return cmp.Or(err, error(models.Refuse(models.Conflict, "error.sandbox_exists")))
		}
		if !partner.Approved() &&
			key.Fingerprint == partner.Dossier.PublicKey.Fingerprint { // which the live client is to have
			return models.Refuse(models.Conflict, "error.key_taken").At("public_key")
		}
		client, err := a.createSandbox(
			tx,
			actor.Agent(),
			partner,
			key,
			cmp.Or(way, partner.Dossier.Delivery),
		)
		if err != nil || len(addresses) == 0 {
			return err
		}
		return setAddresses(tx, actor, client, addresses)
	})
}

// Sandbox returns a partner's sandbox client, and the partner with the settings that it runs on.
func (a *Access) Sandbox(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
) (models.Partner, models.Client, error) {
	if err := actor.RequireFor(models.ViewPartner, partnerID); err != nil {
		return models.Partner{}, models.Client{}, err
	}
	partner, client, err := FindSandbox(a.db.Session(ctx), partnerID)
	return partners.ShownTo(actor, partner), client, err
}

// ErrNoSandbox means that a partner has none that works.
var ErrNoSandbox = models.Refuse(models.Conflict, "error.no_sandbox")

// FindSandbox is Sandbox for a caller that has checked who asks.
func FindSandbox(db *gorm.DB, partnerID int64) (models.Partner, models.Client, error) {
	partner, err := partners.Find(db, partnerID)
	if err != nil {
		return partner, models.Client{}, err
	}
	partner = partner.AsItRuns()
	client, err := FindClient(db, partnerID, models.Sandbox)
	if errors.Is(err, models.ErrNotFound) || !partner.Callable() {
		return partner, models.Client{}, ErrNoSandbox
	}
	return partner, client, err
}

func (a *Access) governSandbox(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	reading error,
	work func(*store.Tx, models.Partner, models.Client) error,
) error {
	if err := cmp.Or(actor.RequireFor(models.ManageSandbox, partnerID), reading); err != nil {
		return err
	}
	return a.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		partner, client, err := FindSandbox(tx.DB, partnerID)
		if err != nil {
			return err
		}
		return work(tx, partner, client)
	})
}

// SandboxKeyInput is a sandbox's next key, and how long the old one still works.
type SandboxKeyInput struct {
	models.Input

	Key     KeyInput
	Overlap models.Overlap
}

// RotateSandboxKey adds a key. Rotating is for the partner alone: staff who could
// add a key could have the next secret encrypted to it.
func (a *Access) RotateSandboxKey(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input SandboxKeyInput,
) error {
	if err := actor.RequireFor(models.UseSandbox, partnerID); err != nil {
		return err
	}
	problems := input.Problems()
	key := a.CheckKey(&problems, actor, partnerID, input.Key)
	key.Overlap = input.Overlap.Checked(&problems)
	return a.governSandbox(
		ctx,
		actor,
		partnerID,
		problems.Err(),
		func(tx *store.Tx, _ models.Partner, client models.Client) error {
			return a.addKey(tx, actor.Agent(), client, key)
		},
	)
}

// SandboxSecretInput is how a sandbox's next secret is delivered, and how long the
// old one still works.
type SandboxSecretInput struct {
	models.Input

	Delivery models.Delivery
	Overlap  models.Overlap
}

// RotateSandboxSecret issues a secret.
func (a *Access) RotateSandboxSecret(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input SandboxSecretInput,
) error {
	if err := actor.RequireFor(models.UseSandbox, partnerID); err != nil {
		return err
	}
	problems := input.Problems()
	way := models.Choice(&problems, "delivery", input.Delivery, models.Deliveries)
	overlap := input.Overlap.Checked(&problems)
	return a.governSandbox(
		ctx,
		actor,
		partnerID,
		problems.Err(),
		func(tx *store.Tx, partner models.Partner, client models.Client) error {
			return a.IssueSecret(tx, actor.Agent(), partner, client, way, overlap)
		},
	)
}

// AddressesInput is where a sandbox may be called from. It may be empty.
type AddressesInput struct {
	models.Input

	Addresses models.Whitelist
}

// SetSandboxAddresses says where a sandbox may be called from, beside the dossier's whitelist.
func (a *Access) SetSandboxAddresses(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input AddressesInput,
) error {
	problems := input.Problems()
	addresses := models.Validate(&problems, "addresses", input.Addresses, models.Whitelist.Check)
	return a.governSandbox(
		ctx,
		actor,
		partnerID,
		problems.Err(),
		func(tx *store.Tx, _ models.Partner, client models.Client) error {
			return setAddresses(tx, actor, client, addresses)
		},
	)
}

func setAddresses(
	tx *store.Tx,
	actor models.Actor,
	client models.Client,
	addresses models.Whitelist,
) error {
	return errors.Join(
		clientTable.Edit(
			tx,
			client.ID,
			func(stored *models.Client) { stored.Addresses = addresses },
		),
		audit.Record(tx, models.Event{
			Action:    models.SandboxAddressesSet,
			Actor:     actor.Agent(),
			Object:    client.Object(),
			PartnerID: client.PartnerID,
			Before: models.Facts{
				"addresses": client.Addresses.String(),
			},
			After: models.Facts{"addresses": addresses.String()},
		}),
	)
}
