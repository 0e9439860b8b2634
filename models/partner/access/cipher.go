package access

import (
	"context"
	"slices"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
)

// fieldCipher is one request's. It answers under the secret that the request used, so that it works through a rotation.
type fieldCipher struct {
	secrets []held
	used    func(held)
}

func (a *Access) cipherFor(
	ctx context.Context,
	c *credentials,
	caller models.Caller,
	signer held,
) *fieldCipher {
	if signer.Kind == models.SecretCredential {
		return &fieldCipher{secrets: []held{signer}, used: func(held) {}}
	}
	// A client that signs with its key uses its secret only here.
	return &fieldCipher{
		secrets: c.live(models.SecretCredential, a.db.Now()),
		used: func(secret held) {
			if err := a.noteUse(ctx, caller, secret.Credential); err != nil {
				a.db.Log.ErrorContext(
					ctx,
					"the first use of a secret was not recorded",
					"cause",
					err.Error(),
				)
			}
		},
	}
}

func (f *fieldCipher) Decrypt(encrypted string) (plain string, ok bool) {
	at := slices.IndexFunc(f.secrets, func(candidate held) bool {
		plain, ok = keys.DecryptField(candidate.secret, encrypted)
		return ok
	})
	if ok {
		f.used(f.secrets[at])
		f.secrets, f.used = f.secrets[at:at+1], func(held) {}
	}
	return plain, ok
}

// Encrypt comes after Decrypt: only an answer to a request that named a customer names one.
func (f *fieldCipher) Encrypt(plain string) string {
	return keys.EncryptField(f.secrets[0].secret, plain)
}
