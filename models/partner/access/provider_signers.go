package access

import (
	"context"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// signer is the provider's key of one kind that signs now.
type signer[K any] struct {
	key  K
	name string // in the vault
}

// newSigner follows the rotations of one kind of key. It opens the vault only when
// another key has begun to sign.
func newSigner[K any](
	a *Access,
	kind models.ProviderKeyKind,
	parse func(keys.Secret) (K, error),
) *store.CachedSetting[signer[K]] {
	var cached *store.CachedSetting[signer[K]]
	cached = store.NewCachedSetting(a.db, func(db *gorm.DB) (signer[K], error) {
		published, err := a.published(db, kind)
		if err != nil {
			return signer[K]{}, err
		}
		name := providerKeyName(published[0])
		if last, _ := cached.Last(); last.name == name {
			return last, nil
		}
		stored, err := a.vault.Get(db, name)
		if err != nil {
			return signer[K]{}, err
		}
		key, err := parse(stored)
		if err != nil {
			return signer[K]{}, fmt.Errorf("parsing the provider's %s key: %w", kind, err)
		}
		return signer[K]{key: key, name: name}, nil
	})
	return cached
}

// SignAsProvider signs text with the provider's RSA key.
func (a *Access) SignAsProvider(ctx context.Context, text string) (string, error) {
	current, err := a.rsaSigner.Current(ctx)
	if err != nil {
		return "", err
	}
	return current.key.Sign(text)
}

// AssertionKey returns the key that signs what Gerbang tells a backend of a call.
func (a *Access) AssertionKey(ctx context.Context) (keys.ECKey, error) {
	current, err := a.assertionSigner.Current(ctx)
	return current.key, err
}

// AssertionKeys returns every key that a backend should accept an assertion under.
func (a *Access) AssertionKeys(ctx context.Context) (keys.JWKSet, error) {
	published, err := a.Published(ctx, models.ProviderAssertion)
	if err != nil {
		return keys.JWKSet{}, err
	}
	var set keys.JWKSet
	for _, key := range published {
		parsed, err := keys.ParseECPublicKey(key.Text)
		if err != nil {
			return keys.JWKSet{}, fmt.Errorf("parsing the assertion key: %w", err)
		}
		set.Keys = append(set.Keys, parsed.JWK)
	}
	return set, nil
}

func generateAssertionKey(key *models.ProviderKey) (keys.Secret, error) {
	private, err := keys.GenerateECKey()
	if err != nil {
		return keys.Secret{}, err
	}
	pair, err := keys.ParseECKey(private)
	if err != nil {
		return keys.Secret{}, err
	}
	key.Text = pair.Public.PEM
	key.Fingerprint = pair.Public.Fingerprint
	return private, nil
}
