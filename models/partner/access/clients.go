package access

import (
	"context"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// FindClient returns a partner's client in one mode. The caller has checked who asks.
func FindClient(db *gorm.DB, partnerID int64, mode models.Mode) (models.Client, error) {
	return clientTable.One(clients(db).Where("partner_id = ? and mode = ?", partnerID, mode))
}

var clientColumns = store.Columns[models.Client]("clients")

func clients(db *gorm.DB) *gorm.DB {
	return db.Table("clients").Select(clientColumns)
}

// Clients returns a partner's clients, the live one first.
func (a *Access) Clients(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
) ([]models.Client, error) {
	if err := actor.RequireFor(models.ViewPartner, partnerID); err != nil {
		return nil, err
	}
	found, err := store.All[models.Client](
		clients(a.db.Session(ctx)).Where("partner_id = ?", partnerID).Order("mode"),
	)
	if !actor.CanFor(models.ViewMoney, partnerID) {
		for i := range found {
			found[i].LowBalance = 0
		}
	}
	return found, err
}

// Follow brings a partner's clients in line with the dossier that has just replaced before. The first one creates the live client.
// A new RSA key joins the old one for the overlap.
func (a *Access) Follow(
	tx *store.Tx,
	by models.Agent,
	partner models.Partner,
	before models.Dossier,
	key NewKey,
) error {
	if partner.Version == 1 {
		_, err := a.create(tx, by, partner, models.Live, key, partner.Dossier.Delivery)
		return err
	}
	existing, err := clientTable.All(clients(tx.DB).Where("partner_id = ?", partner.ID))
	now := partner.Dossier
	newKey := key.Fingerprint != before.PublicKey.Fingerprint
	newPGPKey := now.PGPKey.Fingerprint != before.PGPKey.Fingerprint ||
		now.PGPKey.Subkey != before.PGPKey.Subkey
	for _, client := range existing {
		if err == nil && newKey && client.Mode == models.Live {
			err = a.addKey(tx, by, client, key)
		}
		// A partner that cannot open its package asks for another way, or gives another key.
		if err == nil &&
			(now.Delivery != before.Delivery || now.Delivery == models.ByPGP && newPGPKey || now.Delivery == models.ByCMS && newKey && client.Mode == models.Live) {
			err = a.reissueIfUnopened(tx, by, partner, client)
		}
	}
	return err
}

func (a *Access) create(
	tx *store.Tx,
	by models.Agent,
	partner models.Partner,
	mode models.Mode,
	key NewKey,
	way models.Delivery,
) (models.Client, error) {
	id, err := a.newClientID(tx, partner, mode)
	if err != nil {
		return models.Client{}, err
	}
	client := models.Client{PublicID: id, PartnerID: partner.ID, Mode: mode}
	if err := a.accounts.Open(tx, &client); err != nil {
		return models.Client{}, fmt.Errorf("opening the client's accounts: %w", err)
	}
	if err := clientTable.Insert(tx, &client); err != nil {
		return models.Client{}, err
	}
	err = audit.Record(tx, models.Event{
		Action:    actionClientCreated,
		Actor:     by,
		Object:    client.Object(),
		PartnerID: partner.ID,
		After:     models.Facts{"client_id": client.PublicID, "mode": string(mode)},
	})
	if err := errors.Join(err, a.addKey(tx, by, client, key)); err != nil {
		return models.Client{}, err
	}
	return client, a.IssueSecret(tx, by, partner, client, way, models.DefaultOverlap)
}
