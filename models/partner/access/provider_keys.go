package access

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

func providerKeyName(key models.ProviderKey) string {
	return fmt.Sprintf("provider/%s/%d", key.Kind, key.Number)
}

func (a *Access) ensureProviderKeys(ctx context.Context) error {
	return a.db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		made, err := store.Exists(tx.Table("provider_keys"))
		for _, kind := range models.ProviderKeyKinds {
			if err == nil && !made {
				err = a.generate(
					tx,
					models.System,
					&models.ProviderKey{Kind: kind, Number: 1, SignsFrom: tx.Now},
				)
			}
		}
		return err
	})
}

func (a *Access) generate(tx *store.Tx, by models.Agent, key *models.ProviderKey) error {
	var private keys.Secret
	if key.Kind == models.ProviderRSA {
		made, err := keys.GeneratePrivateKey()
		if err != nil {
			return err
		}
		private, key.Text, key.Fingerprint = made.PEM(), made.Public().
			PEM(),
			made.Public().
				Fingerprint()
	} else {
		made, err := keys.GeneratePGPKey(a.letterhead.Provider, "")
		if err != nil {
			return err
		}
		private, key.Text, key.Fingerprint = made.Armored(), made.Public().
			Armored(),
			made.Public().
				Fingerprint()
	}
	return errors.Join(
		a.vault.Put(tx, providerKeyName(*key), private),
		providerKeyTable.Insert(tx, key),
		audit.Record(tx, models.Event{
			Action: actionProviderKeyMade,
			Actor:  by,
			Object: models.ProviderKeysSetting,
			After: models.Facts{
				"provider_key": string(key.Kind),
				"fingerprint":  key.Fingerprint,
				"effective_at": models.Moment(key.SignsFrom),
			},
		}),
	)
}

// Published returns the provider's current public keys of one kind, the one that signs now first. Anyone may have them.
func (a *Access) Published(
	ctx context.Context,
	kind models.ProviderKeyKind,
) ([]models.ProviderKey, error) {
	return a.published(a.db.Session(ctx), kind)
}

func (a *Access) published(db *gorm.DB, kind models.ProviderKeyKind) ([]models.ProviderKey, error) {
	var found []models.ProviderKey
	err := db.Raw(`select * from provider_keys where kind = @kind and (ends_at is null or ends_at > @now) order by signs_from > @now, number desc`,
		map[string]any{"kind": kind, "now": a.db.Now()}).
		Scan(&found).
		Error
	if found = providerKeyTable.Trusted(db, found); err == nil && len(found) == 0 {
		err = fmt.Errorf("the provider has no %s key", kind)
	}
	return found, err
}

func (a *Access) signingPGPKey(db *gorm.DB) (keys.PGPPrivateKey, error) {
	published, err := a.published(db, models.ProviderPGP)
	if err != nil {
		return keys.PGPPrivateKey{}, err
	}
	armored, err := a.vault.Get(db, providerKeyName(published[0]))
	if err != nil {
		return keys.PGPPrivateKey{}, err
	}
	return keys.ParsePGPPrivateKey(armored)
}

// RotateProviderKey publishes a new key, which signs after that many days, and tells every partner. The old one stays published
// for as long again as a package waits. With no notice, as when it has leaked, it is withdrawn at once.
func (a *Access) RotateProviderKey(
	tx *store.Tx,
	by models.Agent,
	kind models.ProviderKeyKind,
	noticeDays int,
) error {
	next := models.ProviderKey{Kind: kind, SignsFrom: tx.Now.AddDate(0, 0, noticeDays)}
	oldEnds := next.SignsFrom
	if noticeDays > 0 {
		oldEnds = oldEnds.AddDate(0, 0, models.PackageDays)
	}
	err := errors.Join(
		tx.Raw(`select max(number) + 1 from provider_keys where kind = ?`, kind).
			Scan(&next.Number).
			Error,
		// One that has not begun to sign never will, and the one that signs goes on until the new one does.
		providerKeyTable.Update(
			tx,
			tx.Where("kind = ? and (ends_at is null or ends_at > ?)", kind, tx.Now),
			func(old *models.ProviderKey) {
				if old.EndsAt = oldEnds; old.SignsFrom.After(tx.Now) {
					old.EndsAt = tx.Now
				}
			},
		),
	)
	if err := errors.Join(err, a.generate(tx, by, &next)); err != nil {
		return err
	}
	partners, err := store.All[models.Partner](tx.Where("status in ?", models.InBusiness))
	for _, partner := range partners {
		err = errors.Join(err, a.tellKeyHolders(tx, partner, mail.ProviderKey, map[string]string{
			"Kind": strings.ToUpper(
				string(kind),
			),
			"Fingerprint": next.Fingerprint,
			"Time":        models.Moment(next.SignsFrom),
		}))
	}
	return err
}

// destroyProviderKeys deletes the private half of each that has been withdrawn.
func (a *Access) destroyProviderKeys(tx *store.Tx) error {
	ended, err := providerKeyTable.All(
		tx.Where(
			"ends_at <= ? and format('provider/%s/%s', kind, number) in (select name from secrets)",
			tx.Now,
		),
	)
	for _, key := range ended {
		err = errors.Join(
			err,
			a.vault.Delete(tx, providerKeyName(key)),
			audit.Record(tx, models.Event{
				Action: actionSecretDestroyed,
				Actor:  models.System,
				Object: models.ProviderKeysSetting,
				After: models.Facts{
					"provider_key": string(key.Kind),
					"fingerprint":  key.Fingerprint,
				},
			}),
		)
	}
	return err
}
