package access

import (
	"context"
	"fmt"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// providerKeyName names a key's private half in the vault.
func providerKeyName(key models.ProviderKey) string {
	return fmt.Sprintf("provider/%s/%d", key.Kind, key.Number)
}

func (a *Access) ensureProviderKeys(ctx context.Context) error {
	return a.db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		for _, kind := range models.ProviderKeyKinds {
			made, err := store.Exists(tx.Table("provider_keys").Where("kind = ?", kind))
			if err != nil {
				return fmt.Errorf("looking for the provider's keys: %w", err)
			}
			if made {
				continue
			}
			first := models.ProviderKey{Kind: kind, Number: 1, SignsFrom: tx.Now}
			if err := a.addProviderKey(tx, models.System, &first); err != nil {
				return err
			}
		}
		return nil
	})
}

func (a *Access) addProviderKey(tx *store.Tx, by models.Agent, key *models.ProviderKey) error {
	private, err := a.generateKeyPair(key)
	if err != nil {
		return fmt.Errorf("generating the provider's %s key: %w", key.Kind, err)
	}
	return a.storeProviderKey(tx, by, actionProviderKeyMade, key, private)
}

func (a *Access) storeProviderKey(
	tx *store.Tx,
	by models.Agent,
	action models.Action,
	key *models.ProviderKey,
	private keys.Secret,
) error {
	if err := a.vault.Put(tx, providerKeyName(*key), private); err != nil {
		return err
	}
	if err := providerKeyTable.Insert(tx, key); err != nil {
		return fmt.Errorf("storing the provider's %s key: %w", key.Kind, err)
	}
	return audit.Record(tx, models.Event{
		Action: action,
		Actor:  by,
		Object: models.ProviderKeysSetting,
		After: models.Facts{
			"provider_key": string(key.Kind),
			"fingerprint":  key.Fingerprint,
			"effective_at": models.Moment(key.SignsFrom),
		},
	})
}

// generateKeyPair puts the public half in key, and returns the private half.
func (a *Access) generateKeyPair(key *models.ProviderKey) (keys.Secret, error) {
	if key.Kind == models.ProviderAssertion {
		return generateAssertionKey(key)
	}
	if key.Kind == models.ProviderRSA {
		pair, err := keys.GeneratePrivateKey()
		if err != nil {
			return keys.Secret{}, err
		}
		key.Text = pair.Public().PEM()
		key.Fingerprint = pair.Public().Fingerprint()
		return pair.PEM(), nil
	}
	pair, err := keys.GeneratePGPKey(a.letterhead.Provider, "")
	if err != nil {
		return keys.Secret{}, err
	}
	key.Text = pair.Public().Armored()
	key.Fingerprint = pair.Public().Fingerprint()
	return pair.Armored(), nil
}

// Published returns the provider's current public keys of one kind, the one that
// signs now first. Anyone may have them.
func (a *Access) Published(
	ctx context.Context,
	kind models.ProviderKeyKind,
) ([]models.ProviderKey, error) {
	return a.published(a.db.Session(ctx), kind)
}

const selectPublished = `
	select * from provider_keys
	where kind = ? and (ends_at is null or ends_at > ?)
	order by signs_from > ?, number desc`

func (a *Access) published(
	db *gorm.DB,
	kind models.ProviderKeyKind,
) ([]models.ProviderKey, error) {
	now := a.db.Now()
	var found []models.ProviderKey
	if err := db.Raw(selectPublished, kind, now, now).Scan(&found).Error; err != nil {
		return nil, fmt.Errorf("reading the provider's %s keys: %w", kind, err)
	}
	found = providerKeyTable.Trusted(db, found)
	if len(found) == 0 {
		return nil, fmt.Errorf("the provider has no %s key", kind)
	}
	return found, nil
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

// RotateProviderKey publishes a new key, which signs after noticeDays, and notifies
// every partner. The old key then stays published for as long as a package waits.
// With no notice, as when it has leaked, the old key is withdrawn at once.
func (a *Access) RotateProviderKey(
	tx *store.Tx,
	by models.Agent,
	kind models.ProviderKeyKind,
	noticeDays int,
) error {
	next, err := nextProviderKey(tx, kind, noticeDays)
	if err != nil {
		return err
	}
	oldEnds := next.SignsFrom
	if noticeDays > 0 {
		oldEnds = oldEnds.AddDate(0, 0, PackageDays)
	}
	if err := withdrawProviderKeys(tx, kind, oldEnds); err != nil {
		return err
	}
	if err := a.addProviderKey(tx, by, &next); err != nil {
		return err
	}
	if kind == models.ProviderAssertion {
		return nil // only the provider's own backends see it
	}
	return a.announceProviderKey(tx, next, oldEnds)
}

// nextProviderKey returns the record of a key that is yet to be given its text.
func nextProviderKey(
	tx *store.Tx,
	kind models.ProviderKeyKind,
	noticeDays int,
) (models.ProviderKey, error) {
	next := models.ProviderKey{Kind: kind, SignsFrom: tx.Now.AddDate(0, 0, noticeDays)}
	number := tx.Raw(`select max(number) + 1 from provider_keys where kind = ?`, kind)
	if err := number.Scan(&next.Number).Error; err != nil {
		return models.ProviderKey{}, fmt.Errorf("numbering the provider's next key: %w", err)
	}
	return next, nil
}

// withdrawProviderKeys lets the key that signs go on until ends. A key that has not
// begun to sign never will.
func withdrawProviderKeys(tx *store.Tx, kind models.ProviderKeyKind, ends time.Time) error {
	current := tx.Where("kind = ? and (ends_at is null or ends_at > ?)", kind, tx.Now)
	err := providerKeyTable.Update(tx, current, func(old *models.ProviderKey) {
		old.EndsAt = ends
		if old.SignsFrom.After(tx.Now) {
			old.EndsAt = tx.Now
		}
	})
	if err != nil {
		return fmt.Errorf("withdrawing the provider's old keys: %w", err)
	}
	return nil
}

func (a *Access) announceProviderKey(
	tx *store.Tx,
	key models.ProviderKey,
	oldEnds time.Time,
) error {
	partners, err := store.All[models.Partner](tx.Where("status in ?", models.InBusiness))
	if err != nil {
		return fmt.Errorf("listing the partners in business: %w", err)
	}
	return a.announceProviderKeyTo(tx, partners, key, oldEnds)
}

func (a *Access) announceProviderKeyTo(
	tx *store.Tx,
	partners []models.Partner,
	key models.ProviderKey,
	oldEnds time.Time,
) error {
	for _, partner := range partners {
		err := a.notifyKeyHolders(tx, partner, mail.ProviderKey, map[string]string{
			"Kind":        strings.ToUpper(string(key.Kind)),
			"Fingerprint": key.Fingerprint,
			"Time":        models.Moment(key.SignsFrom),
			"OldEnds":     models.Moment(oldEnds),
			"OldEnded":    models.YesNo(!oldEnds.After(tx.Now)),
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// destroyProviderKeys deletes the private half of each key that has been withdrawn.
func (a *Access) destroyProviderKeys(tx *store.Tx) error {
	const inVault = "format('provider/%s/%s', kind, number) in (select name from secrets)"
	ended, err := providerKeyTable.All(tx.Where("ends_at <= ? and "+inVault, tx.Now))
	if err != nil {
		return fmt.Errorf("listing the provider's withdrawn keys: %w", err)
	}
	for _, key := range ended {
		if err := a.vault.Delete(tx, providerKeyName(key)); err != nil {
			return err
		}
		err := audit.Record(tx, models.Event{
			Action: actionSecretDestroyed,
			Actor:  models.System,
			Object: models.ProviderKeysSetting,
			After: models.Facts{
				"provider_key": string(key.Kind),
				"fingerprint":  key.Fingerprint,
			},
		})
		if err != nil {
			return err
		}
	}
	return nil
}
