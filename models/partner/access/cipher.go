package access

import (
	"context"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
)

// fieldCipher encrypts the fields of one request. It answers under the secret
// that the request used, so that it works through a rotation.
type fieldCipher struct {
	secrets []verifier
	onUse   func(verifier) // nil once the secret's use has been counted
}

func (a *Access) cipherFor(
	ctx context.Context,
	c *credentials,
	caller models.Caller,
	signer verifier,
) *fieldCipher {
	if signer.Kind == models.SecretCredential {
		return &fieldCipher{secrets: []verifier{signer}}
	}
	// A client that signs with its key uses its secret only here.
	onUse := func(secret verifier) {
		if err := a.recordUse(ctx, caller, secret.Credential); err != nil {
			const message = "the first use of a secret was not recorded"
			a.db.Log.ErrorContext(ctx, message, "cause", err.Error())
		}
	}
	secrets := c.live(models.SecretCredential, a.db.Now())
	return &fieldCipher{secrets: secrets, onUse: onUse}
}

// Decrypt tries each secret, and from then on keeps to the one that worked.
func (f *fieldCipher) Decrypt(encrypted string) (string, bool) {
	for i, candidate := range f.secrets {
		plain, ok := keys.DecryptField(candidate.secret, encrypted)
		if !ok {
			continue
		}
		if f.onUse != nil {
			f.onUse(candidate)
			f.onUse = nil
		}
		f.secrets = f.secrets[i : i+1]
		return plain, true
	}
	return "", false
}

// Encrypt comes after Decrypt: an answer names a customer only if its request did.
func (f *fieldCipher) Encrypt(plain string) string {
	return keys.EncryptField(f.secrets[0].secret, plain)
}
