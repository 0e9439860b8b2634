package keys

// Refusal is the reason why a partner's key is not accepted. Its value is stable,
// for use in a translation key.
type Refusal string

// The reasons to refuse a key.
const (
	ErrPrivate    Refusal = "private"    // it is, or comes with, a private key
	ErrUnreadable Refusal = "unreadable" // no key, a damaged one, or over 256 KiB of input
	ErrNotRSA     Refusal = "not_rsa"    // a public key of another algorithm
	ErrTooShort   Refusal = "too_short"  // under 2048 bits
	ErrTooLong    Refusal = "too_long"   // over 8192 bits
	ErrSeveral    Refusal = "several"    // more than one distinct key
	ErrIsPGP      Refusal = "is_pgp"     // PGP, where an RSA key was asked for
	ErrNotPGP     Refusal = "not_pgp"    // anything else, where a PGP key was asked for
	ErrExpired    Refusal = "expired"    // the PGP key, or its encryption subkey, has expired
	ErrRevoked    Refusal = "revoked"    // the PGP key, or its encryption subkey, is revoked
	ErrSignOnly   Refusal = "sign_only"  // the PGP key cannot encrypt

	ErrUnsupported Refusal = "unsupported" // the PGP key is sound, but of a kind that cannot be read
)

// Refusals lists every [Refusal].
var Refusals = []Refusal{
	ErrPrivate, ErrUnreadable, ErrNotRSA, ErrTooShort, ErrTooLong, ErrSeveral,
	ErrIsPGP, ErrNotPGP, ErrExpired, ErrRevoked, ErrSignOnly, ErrUnsupported,
}

// Error names the reason, for a log. People are shown a translation.
func (r Refusal) Error() string { return "key refused: " + string(r) }

const (
	maxInputSize = 256 << 10
	minBits      = 2048
	maxBits      = 8192 // beyond this, a signature is dear enough to check to be a weapon
)

// screenInput refuses what no parser of public keys should go on to read.
func screenInput(data []byte) error {
	switch {
	case len(data) > maxInputSize:
		return ErrUnreadable
	case HoldsPrivateKey(string(data)):
		return ErrPrivate
	}
	return nil
}

func checkBits(bits int) error {
	switch {
	case bits < minBits:
		return ErrTooShort
	case bits > maxBits:
		return ErrTooLong
	}
	return nil
}
