package access

import (
	"context"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

var clientColumns = store.Columns[models.Client]("clients")

func clients(db *gorm.DB) *gorm.DB {
	return db.Table("clients").Select(clientColumns)
}

// FindClient returns a partner's client in one mode. The caller has checked who asks.
func FindClient(db *gorm.DB, partnerID int64, mode models.Mode) (models.Client, error) {
	return clientTable.One(clients(db).Where("partner_id = ? and mode = ?", partnerID, mode))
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
	query := clients(a.db.Session(ctx)).Where("partner_id = ?", partnerID)
	found, err := store.All[models.Client](query.Order("mode"))
	if err != nil {
		return nil, fmt.Errorf("listing the partner's clients: %w", err)
	}
	if !actor.CanFor(models.ViewMoney, partnerID) {
		for i := range found {
			found[i].LowBalance = 0
		}
	}
	return found, nil
}

// ApplyDossier brings a partner's clients in line with the dossier that has just
// replaced before. The first dossier creates the live client. A new RSA key joins
// the old one for the overlap.
func (a *Access) ApplyDossier(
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
	if err != nil {
		return fmt.Errorf("listing the partner's clients: %w", err)
	}
	keyChanged := key.Fingerprint != before.PublicKey.Fingerprint
	for _, client := range existing {
		getsKey := keyChanged && client.Mode == models.Live
		if getsKey {
			if err := a.addKey(tx, by, client, key); err != nil {
				return err
			}
		}
		if deliveryChanged(before, partner.Dossier, getsKey) {
			if err := a.reissueIfUnopened(tx, by, partner, client); err != nil {
				return err
			}
		}
	}
	return nil
}

// deliveryChanged reports whether a package would now go another way, or to another
// key. A partner that cannot open its package asks for one of those.
func deliveryChanged(before, after models.Dossier, newRSAKey bool) bool {
	if after.Delivery != before.Delivery {
		return true
	}
	if after.Delivery == models.ByPGP {
		return after.PGPKey.Fingerprint != before.PGPKey.Fingerprint ||
			after.PGPKey.Subkey != before.PGPKey.Subkey
	}
	return after.Delivery == models.ByCMS && newRSAKey
}

// create stores a client with its accounts, its first key and its first secret.
func (a *Access) create(
	tx *store.Tx,
	by models.Agent,
	partner models.Partner,
	mode models.Mode,
	key NewKey,
	delivery models.Delivery,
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
		return models.Client{}, fmt.Errorf("storing the client: %w", err)
	}
	err = audit.Record(tx, models.Event{
		Action:    actionClientCreated,
		Actor:     by,
		Object:    client.Object(),
		PartnerID: partner.ID,
		After:     models.Facts{"client_id": client.PublicID, "mode": string(mode)},
	})
	if err != nil {
		return models.Client{}, err
	}
	if err := a.addKey(tx, by, client, key); err != nil {
		return models.Client{}, err
	}
	err = a.IssueSecret(tx, by, partner, client, delivery, models.DefaultOverlap)
	if err != nil {
		return models.Client{}, err
	}
	return client, nil
}
