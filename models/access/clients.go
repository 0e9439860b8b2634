package access

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"strings"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/ledger"
	"github.com/gerbang-snap/gerbang/models/partners"
)

// TestMoney is what a sandbox client starts with.
const TestMoney = 10_000_000_000 * models.Rupiah

// FindClient returns a partner's client in one mode. The caller has checked who asks.
func FindClient(db *gorm.DB, partnerID int64, mode models.Mode) (models.Client, error) {
	return store.One[models.Client](clients(db).Where("partner_id = ? and mode = ?", partnerID, mode))
}

func clients(db *gorm.DB) *gorm.DB {
	return db.Table("clients").Select("clients.*, fingerprint as key_fingerprint, balance").
		Joins("join client_keys on client_id = clients.id and retired_at is null").
		Joins("join accounts on accounts.id = prefund_account")
}

// Clients returns a partner's clients, the live one first.
func (a *Access) Clients(ctx context.Context, actor models.Actor, partnerID int64) ([]models.Client, error) {
	if err := actor.RequireFor(models.ViewPartner, partnerID); err != nil {
		return nil, err
	}
	found, err := store.All[models.Client](clients(a.db.Read(ctx)).Where("partner_id = ?", partnerID).Order("mode"))
	if !actor.CanFor(models.ViewMoney, partnerID) {
		for i := range found {
			found[i].Balance = 0
		}
	}
	return found, err
}

// LowOnFunds returns the live clients of active partners that could not pay for their largest top-up, the poorest first.
func (a *Access) LowOnFunds(ctx context.Context, actor models.Actor) ([]models.Client, error) {
	return store.All[models.Client](clients(a.db.Read(ctx)).Select("clients.*, balance, p.name as partner_name").
		Joins("join partners p on p.id = clients.partner_id and p.status = ?", models.PartnerActive).
		Joins("join dossiers d on d.partner_id = p.id and d.version = p.version").
		Where("mode = ? and balance < (content#>'{terms,max_amount}')::bigint + (content#>'{terms,fee}')::bigint", models.Live).
		Scopes(store.Visible(actor, models.ViewMoney, "p.id")).Order("balance").Limit(store.PageSize))
}

// Statement returns a partner's client in one mode, and a page of what has moved its balance.
func (a *Access) Statement(ctx context.Context, actor models.Actor, partnerID int64, mode models.Mode, cursor string) (models.Client, models.Page[models.Entry], error) {
	if err := actor.RequireFor(models.ViewMoney, partnerID); err != nil {
		return models.Client{}, models.Page[models.Entry]{}, err
	}
	client, err := FindClient(a.db.Read(ctx), partnerID, mode)
	if err != nil {
		return models.Client{}, models.Page[models.Entry]{}, err
	}
	entries, err := ledger.Statement(a.db.Read(ctx), client.PrefundAccount, cursor)
	return client, entries, err
}

// Follow brings a partner's clients in line with the dossier that has just replaced before. The first one creates the live client.
func (a *Access) Follow(tx *store.Tx, by models.Agent, partner models.Partner, before models.Dossier) error {
	existing, err := store.All[models.Client](clients(tx.DB).Where("partner_id = ?", partner.ID))
	if err != nil {
		return err
	}
	if partner.Version == 1 {
		if before, _, err = provisional(tx.DB, partner.ID); err == nil {
			_, err = a.create(tx, by, partner, models.Live, partner.Dossier.PublicKey)
		}
		if err != nil {
			return err
		}
	}
	for _, client := range existing {
		if key := partner.Dossier.PublicKey; client.Mode == models.Live && key.Fingerprint != client.KeyFingerprint {
			err := errors.Join(useKey(tx, client, key), audit.Record(tx, models.Event{
				Action: models.KeyReplaced, Actor: by, Object: client.Object(), PartnerID: partner.ID,
				Before: models.Facts{"fingerprint": client.KeyFingerprint}, After: models.Facts{"fingerprint": key.Fingerprint},
			}))
			if err != nil {
				return err
			}
		}
		// A partner replaces its PGP key because the old one is lost or has expired, and with it the old package.
		if now, was := partner.Dossier.PGPKey, before.PGPKey; now.Fingerprint != was.Fingerprint || now.Subkey != was.Subkey {
			if err := a.issuePackage(tx, by, partner, client); err != nil {
				return err
			}
		}
	}
	return nil
}

// OpenSandbox gives a partner a client with test money. It touches nothing real, so it takes one person.
func (a *Access) OpenSandbox(ctx context.Context, actor models.Actor, partnerID int64, publicKey string) error {
	if err := actor.RequireFor(models.OpenSandbox, partnerID); err != nil {
		return err
	}
	var problems models.Problems
	key := models.Read(&problems, "public_key", publicKey, models.ParsePublicKey)
	if err := problems.Err(); err != nil {
		return err
	}
	return a.db.Govern(ctx, actor, func(tx *store.Tx) error {
		partner, err := partners.Find(tx.DB, partnerID)
		if err != nil {
			return err
		}
		if partner.Status != models.PartnerActive {
			return models.Refuse(models.Conflict, "error.not_active")
		}
		if _, err := FindClient(tx.DB, partnerID, models.Sandbox); !errors.Is(err, models.ErrNotFound) {
			return cmp.Or(err, error(models.Refuse(models.Conflict, "error.sandbox_exists")))
		}
		return a.createSandbox(tx, actor.Agent(), partner, key)
	})
}

func (a *Access) createSandbox(tx *store.Tx, by models.Agent, partner models.Partner, key models.Key) error {
	client, err := a.create(tx, by, partner, models.Sandbox, key)
	if err != nil {
		return err
	}
	return a.ledger.Fund(tx, by, client, models.Funding{Amount: TestMoney})
}

func (a *Access) create(tx *store.Tx, by models.Agent, partner models.Partner, mode models.Mode, key models.Key) (models.Client, error) {
	prefix, source := "live", models.AccountBank
	if mode == models.Sandbox {
		prefix, source = "test", models.AccountTestMoney
	}
	client := models.Client{PublicID: prefix + "_" + strings.ToLower(rand.Text()[:20]), PartnerID: partner.ID, Mode: mode}
	var errs [3]error
	client.PrefundAccount, errs[0] = ledger.OpenAccount(tx, models.AccountPrefund)
	client.FeeAccount, errs[1] = ledger.OpenAccount(tx, models.AccountFees)
	client.SourceAccount, errs[2] = ledger.OpenAccount(tx, source)
	if err := errors.Join(errors.Join(errs[:]...), tx.Create(&client).Error); err != nil {
		return models.Client{}, err
	}
	if err := useKey(tx, client, key); err != nil {
		return models.Client{}, err
	}
	return client, errors.Join(
		audit.Record(tx, models.Event{
			Action: models.ClientCreated, Actor: by, Object: client.Object(), PartnerID: partner.ID,
			After: models.Facts{"client_id": client.PublicID, "mode": string(mode), "fingerprint": key.Fingerprint},
		}),
		a.issuePackage(tx, by, partner, client),
	)
}

// CheckKeyFree refuses a public key that any client but the partner's own in that mode has, or has had.
func CheckKeyFree(db *gorm.DB, key models.Key, partnerID int64, mode models.Mode) error {
	taken, err := store.Exists(db.Table("client_keys").Joins("join clients on clients.id = client_id").
		Where("fingerprint = ? and (partner_id, mode) <> (?, ?)", key.Fingerprint, partnerID, mode))
	if err == nil && !taken && mode == models.Sandbox { // which takes one person, and so must not get ahead of a waiting change
		taken, err = store.Exists(db.Table("changes").Where("status in ('awaiting', 'scheduled') and payload#>>'{dossier,public_key,fingerprint}' = ?", key.Fingerprint))
	}
	if taken {
		return models.Refuse(models.Conflict, "error.key_taken").At("public_key")
	}
	return err
}

// useKey makes key the only one that verifies the client's signatures.
func useKey(tx *store.Tx, client models.Client, key models.Key) error {
	if err := CheckKeyFree(tx.DB, key, client.PartnerID, client.Mode); err != nil {
		return err
	}
	return errors.Join(
		tx.Run(`update client_keys set retired_at = $1 where client_id = $2 and retired_at is null`, tx.Now, client.ID),
		tx.Run(`insert into client_keys (client_id, fingerprint, pem, created_at) values ($1, $2, $3, $4)
			on conflict (fingerprint) do update set retired_at = null`, client.ID, key.Fingerprint, key.Text, tx.Now),
	)
}
