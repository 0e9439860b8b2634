package access

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

var clientColumns = store.Columns[models.Client]("clients")

func clients(db *gorm.DB) *gorm.DB {
	return db.Table("clients").Select(clientColumns)
}

// FindClient returns one of a partner's clients. The caller has checked who asks.
func FindClient(db *gorm.DB, ref models.ClientRef) (models.Client, error) {
	const named = "partner_id = ? and mode = ? and client_name = ?"
	return clientTable.One(clients(db).Where(named, ref.PartnerID, ref.Mode, ref.Name))
}

// ClientByID is FindClient for a client that a record names.
func ClientByID(db *gorm.DB, id int64) (models.Client, error) {
	return clientTable.One(clients(db).Where("id = ?", id))
}

// Client returns one client to a person who asks.
func (a *Access) Client(ctx context.Context, actor models.Actor, id int64) (models.Client, error) {
	client, err := ClientByID(a.db.Session(ctx), id)
	if err != nil {
		return models.Client{}, err
	}
	if err := actor.RequireFor(models.ViewPartner, client.PartnerID); err != nil {
		return models.Client{}, err
	}
	client.LowBalance = 0
	return client, nil
}

// ClientsOf is Clients for a caller that has checked who asks.
func ClientsOf(db *gorm.DB, partnerID int64) ([]models.Client, error) {
	found, err := clientTable.All(clients(db).Where("partner_id = ?", partnerID).Order("mode, id"))
	if err != nil {
		return nil, fmt.Errorf("listing the partner's clients: %w", err)
	}
	return found, nil
}

// Clients returns a partner's clients: the live ones first, each mode's oldest first.
func (a *Access) Clients(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
) ([]models.Client, error) {
	if err := actor.RequireFor(models.ViewPartner, partnerID); err != nil {
		return nil, err
	}
	query := clients(a.db.Session(ctx)).Where("partner_id = ?", partnerID)
	found, err := store.All[models.Client](query.Order("mode, id"))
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
// replaced before. It creates each live client that is new in it. A new RSA key joins
// the old one for the overlap. Key says how, for whichever key is new.
func (a *Access) ApplyDossier(
	tx *store.Tx,
	by models.Agent,
	partner models.Partner,
	before models.Dossier,
	key NewKey,
) error {
	existing, err := ClientsOf(tx.DB, partner.ID)
	if err != nil {
		return err
	}
	for _, name := range partner.Dossier.ClientNames() {
		if partner.Version > 1 && before.HasClient(name) {
			continue
		}
		key.Key = partner.Dossier.For(name).PublicKey
		ref := models.ClientRef{PartnerID: partner.ID, Mode: models.Live, Name: name}
		if _, err := a.create(tx, by, partner, ref, key, partner.Dossier.Delivery); err != nil {
			return err
		}
	}
	if partner.Version == 1 {
		return nil
	}
	for _, client := range existing {
		if err := a.updateClient(tx, by, partner, before, client, key); err != nil {
			return err
		}
	}
	return nil
}

func (a *Access) updateClient(
	tx *store.Tx,
	by models.Agent,
	partner models.Partner,
	before models.Dossier,
	client models.Client,
	key NewKey,
) error {
	key.Key = partner.Dossier.For(client.Name).PublicKey
	keyChanged := key.Fingerprint != before.For(client.Name).PublicKey.Fingerprint
	getsKey := keyChanged && client.Mode == models.Live
	if client.Ended() && getsKey {
		return ErrClientEnded
	}
	if getsKey {
		if err := a.addKey(tx, by, client, key); err != nil {
			return err
		}
	}
	if !deliveryChanged(before, partner.Dossier, getsKey) {
		return nil
	}
	stillOpens := !deliveryChanged(before, partner.Dossier, false) // only the RSA key is new
	return a.reissueIfUnopened(tx, by, partner, client, stillOpens)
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
	ref models.ClientRef,
	key NewKey,
	delivery models.Delivery,
) (models.Client, error) {
	id, err := a.newClientID(tx, partner, ref)
	if err != nil {
		return models.Client{}, err
	}
	client := models.Client{PublicID: id, PartnerID: partner.ID, Mode: ref.Mode, Name: ref.Name}
	if err := a.insertClient(tx, by, &client); err != nil {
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

func (a *Access) insertClient(tx *store.Tx, by models.Agent, client *models.Client) error {
	if err := a.giveAccounts(tx, client); err != nil {
		return fmt.Errorf("opening the client's accounts: %w", err)
	}
	if err := clientTable.Insert(tx, client); err != nil {
		return fmt.Errorf("storing the client: %w", err)
	}
	facts := models.Facts{
		"client_id":      client.PublicID,
		"mode":           string(client.Mode),
		"client_name":    client.Name,
		"partner_header": client.PartnerHeader,
	}
	maps.DeleteFunc(facts, func(_, value string) bool { return value == "" })
	return audit.Record(tx, models.Event{
		Action:    actionClientCreated,
		Actor:     by,
		Object:    client.Object(),
		PartnerID: client.PartnerID,
		After:     facts,
	})
}

func (a *Access) giveAccounts(tx *store.Tx, client *models.Client) error {
	if !client.SharesBalance() {
		return a.accounts.Open(tx, client)
	}
	first, err := FindClient(tx.DB, models.ClientRef{PartnerID: client.PartnerID, Mode: models.Live})
	if err != nil {
		return err
	}
	client.PrefundAccount = first.PrefundAccount
	client.FeeAccount = first.FeeAccount
	client.SourceAccount = first.SourceAccount
	return nil
}

// CheckNameFree refuses a further client whose name another has, or for which its
// partner has no room.
func CheckNameFree(db *gorm.DB, ref models.ClientRef) error {
	var names []string
	err := db.Table("clients").
		Where("partner_id = ? and mode = ?", ref.PartnerID, ref.Mode).
		Pluck("client_name", &names).Error
	if err != nil {
		return fmt.Errorf("listing the names of the partner's clients: %w", err)
	}
	if len(names) >= models.MaxClients {
		tooMany := models.Refuse(models.Conflict, "error.many_clients")
		return tooMany.With("Most", strconv.Itoa(models.MaxClients))
	}
	isSame := func(name string) bool { return strings.EqualFold(name, ref.Name) }
	if slices.ContainsFunc(names, isSame) {
		return models.Refuse(models.Invalid, "error.client_name_taken").At("client_name")
	}
	return nil
}
