package access

import (
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// ExistingKey is a key that the provider used before it had Gerbang.
type ExistingKey struct {
	Kind    models.ProviderKeyKind
	Public  models.Key
	private keys.Secret // with no passphrase
}

// ParseExistingKey reads an RSA or a PGP private key. A refusal blames the field
// provider_secret or pgp_password.
func ParseExistingKey(pasted, passphrase keys.Secret, now time.Time) (ExistingKey, error) {
	if strings.TrimSpace(pasted.RevealText()) == "" {
		return ExistingKey{}, models.ErrRequired.At("provider_secret")
	}
	own, err := keys.ParseOwnKey(pasted, passphrase)
	if err != nil {
		return ExistingKey{}, refusalOfOwnKey(err)
	}
	if own.RSA != nil {
		half := own.RSA.Public()
		public := models.Key{Text: half.PEM(), Fingerprint: half.Fingerprint()}
		return ExistingKey{Kind: models.ProviderRSA, Public: public, private: own.RSA.PEM()}, nil
	}
	half, err := keys.ParsePGPPublicKey([]byte(own.PGP.Public().Armored()), now)
	if err != nil {
		return ExistingKey{}, refusalOfOwnKey(err)
	}
	public := models.Key{
		Text:        half.Armored(),
		Fingerprint: half.Fingerprint(),
		Owner:       half.Owner(),
		Expires:     half.Expires(),
	}
	return ExistingKey{Kind: models.ProviderPGP, Public: public, private: own.PGP.Armored()}, nil
}

func refusalOfOwnKey(err error) error {
	message := "error.own_key_unreadable"
	refusal, refused := errors.AsType[keys.Refusal](err)
	switch {
	case errors.Is(err, keys.ErrPassphrase):
		return models.Refuse(models.Invalid, "error.own_key_passphrase").At("pgp_password")
	case errors.Is(err, keys.ErrEncryptedPEM):
		message = "error.own_key_encrypted"
	case errors.Is(err, keys.ErrUnusablePGP):
		message = "error.own_key_unusable"
	case refused:
		message = "error.key_" + string(refusal)
	}
	return models.Refuse(models.Invalid, message).At("provider_secret")
}

// HoldExistingKey puts a key in the vault until a second person has decided on it, and
// returns its name there.
func (a *Access) HoldExistingKey(tx *store.Tx, key ExistingKey) (string, error) {
	published, err := a.published(tx.DB, key.Kind)
	if err != nil {
		return "", err
	}
	// The texts are compared, since a PGP key that has been extended keeps its fingerprint.
	if published[0].Text == key.Public.Text {
		return "", models.Refuse(models.Invalid, "error.own_key_in_use").At("provider_secret")
	}
	registered := tx.Table("client_credentials").Where("fingerprint = ?", key.Public.Fingerprint)
	isPartners, err := store.Exists(registered)
	if err != nil {
		return "", fmt.Errorf("looking for the key among clients': %w", err)
	}
	if isPartners {
		return "", models.Refuse(models.Invalid, "error.own_key_partners").At("provider_secret")
	}
	name := "provider/waiting/" + rand.Text()
	return name, a.vault.Put(tx, name, key.private)
}

// HeldKey returns the key that HoldExistingKey has put under that name.
func (a *Access) HeldKey(tx *store.Tx, name string) (ExistingKey, error) {
	stored, err := a.vault.Get(tx.DB, name)
	if err != nil {
		return ExistingKey{}, err
	}
	return ParseExistingKey(stored, keys.Secret{}, tx.Now)
}

// ImportProviderKey publishes an existing key, which signs after noticeDays. It notifies
// only the PackageHolders: to a partner that has moved in, the key is not new.
func (a *Access) ImportProviderKey(
	tx *store.Tx,
	by models.Agent,
	existing ExistingKey,
	noticeDays int,
) error {
	holders, err := PackageHolders(tx.DB)
	if err != nil {
		return err
	}
	key, err := nextProviderKey(tx, existing.Kind, noticeDays)
	if err != nil {
		return err
	}
	key.Text = existing.Public.Text
	key.Fingerprint = existing.Public.Fingerprint
	oldEnds := key.SignsFrom
	if len(holders) > 0 { // whose packages may still wait
		oldEnds = oldEnds.AddDate(0, 0, PackageDays)
	}
	if err := withdrawProviderKeys(tx, key.Kind, oldEnds); err != nil {
		return err
	}
	err = a.storeProviderKey(tx, by, actionProviderKeyImported, &key, existing.private)
	if err != nil {
		return err
	}
	return a.announceProviderKeyTo(tx, holders, key, oldEnds)
}

// PackageHolders returns the partners in business that have been sent a key package, and
// so know the provider by the keys that Gerbang has now.
func PackageHolders(db *gorm.DB) ([]models.Partner, error) {
	query := db.Where("status in ?", models.InBusiness).
		Where("id in (select partner_id from key_packages)")
	holders, err := store.All[models.Partner](query)
	if err != nil {
		return nil, fmt.Errorf("listing the partners that have had a key package: %w", err)
	}
	return holders, nil
}
