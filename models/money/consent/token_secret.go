package consent

import (
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// A link's tokens carry a secret, of which its row has only the digest. So the
// signing key and the database together do not give a token, and tokens may
// outlive a key that has leaked. The secret comes from what was presented to get
// the tokens, so a retry gets the same ones.

func tokenSecret(link models.Consent, presented string) string {
	sum := keys.MAC(keys.SecretText(presented), []byte(link.TokenSalt))
	return base64.RawURLEncoding.EncodeToString(sum[:16])
}

// digestOf is empty for no secret, as are the digests of a link that was stored
// before tokens had one.
func digestOf(secret string) string {
	if secret == "" {
		return ""
	}
	return base64.RawURLEncoding.EncodeToString(keys.SecretText(secret).Digest())
}

// rekey gives a link's next tokens their key and their secret.
func rekey(tx *store.Tx, link *models.Consent, presented string) {
	link.KeyVersion = tx.Keys().Current().Version
	link.TokenSalt = rand.Text()
	link.PreviousDigest = link.TokenDigest
	link.TokenDigest = digestOf(tokenSecret(*link, presented))
}

// issued reports whether a token that could be honoured is one that the link was given.
// One from further back is never honoured, and can only end the link.
func issued(link models.Consent, token claims) bool {
	var want string
	switch token.Generation {
	case link.Generation:
		want = link.TokenDigest
	case link.Generation - 1:
		want = link.PreviousDigest
	default:
		return true
	}
	if want == "" && token.ExpiresAt.After(link.ExpiresAt) {
		return false
	}
	return subtle.ConstantTimeCompare([]byte(digestOf(token.ID)), []byte(want)) == 1
}
