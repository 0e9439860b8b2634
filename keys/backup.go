package keys

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"filippo.io/age"
)

// What is wrong with a file that [Keyring.OpenBackup] is given.
var (
	ErrNotABackup    = errors.New("it is not one of Gerbang's backups, or its beginning is damaged")
	ErrBackupDamaged = errors.New(
		"it is damaged or cut short: use another copy of it, or another backup",
	)
)

// BackupKey is what backups are encrypted to under one version of the master key.
// It opens nothing, so a database server may hold it.
type BackupKey struct {
	Version   int
	recipient *age.X25519Recipient
}

// BackupKey returns the backup key of a version of the master key.
func (k Keyring) BackupKey(version int) (BackupKey, error) {
	identity, err := k.backupIdentity(version)
	if err != nil {
		return BackupKey{}, err
	}
	return BackupKey{Version: version, recipient: identity.Recipient()}, nil
}

// backupIdentity is derived, so that the master key alone restores.
func (k Keyring) backupIdentity(version int) (*age.X25519Identity, error) {
	key, ok := k.keys[version]
	if !ok {
		return nil, fmt.Errorf(
			"it needs version %d of the master key, which the one given lacks: "+
				"put that line back from a copy of the key",
			version,
		)
	}
	derived := MAC(key, []byte("gerbang backup identity"))
	encoded := bech32("age-secret-key-", derived)
	return age.ParseX25519Identity(strings.ToUpper(encoded))
}

var errNotBackupKey = errors.New(
	"that is not the public key of the backups: " +
		"give the line that `gerbang backup public-key` prints",
)

// ParseBackupKey reads what [BackupKey.String] wrote.
func ParseBackupKey(text string) (BackupKey, error) {
	number, public, _ := strings.Cut(strings.TrimSpace(text), ":")
	version, err := strconv.Atoi(number)
	if err != nil || version < 1 {
		return BackupKey{}, errNotBackupKey
	}
	recipient, err := age.ParseX25519Recipient(public)
	if err != nil {
		return BackupKey{}, errNotBackupKey
	}
	return BackupKey{Version: version, recipient: recipient}, nil
}

func (b BackupKey) String() string { return fmt.Sprintf("%d:%s", b.Version, b.recipient) }

func (b BackupKey) fingerprint() string {
	sum := sha256.Sum256([]byte(b.recipient.String()))
	return fmt.Sprintf("%x", sum[:8])
}

// Encrypt begins an age file, which closing the writer ends. The label goes in
// its header, where anyone can read it, and a change to it makes the file fail
// to open.
func (b BackupKey) Encrypt(to io.Writer, label []byte) (io.WriteCloser, error) {
	stanza := labelStanza{
		Type: labelType,
		Args: []string{strconv.Itoa(b.Version), b.fingerprint()},
		Body: label,
	}
	return age.Encrypt(to, b.recipient, stanza)
}

// OpenBackup returns a backup's label and its content, any fault in which is
// [ErrBackupDamaged].
func (k Keyring) OpenBackup(from io.Reader) (label []byte, content io.Reader, err error) {
	opener := backupOpener{keyring: k}
	content, err = age.Decrypt(from, &opener)
	switch {
	case opener.label == nil:
		return nil, nil, ErrNotABackup
	case opener.wrongKey != nil:
		return nil, nil, opener.wrongKey
	case err != nil:
		return nil, nil, ErrBackupDamaged
	}
	return opener.label, backupContent{content}, nil
}

// BackupLabel reads a backup's label with no key, and so cannot verify it.
func BackupLabel(from io.Reader) ([]byte, error) {
	var opener backupOpener
	_, _ = age.Decrypt(from, &opener) // with no keyring it only reads the header
	if opener.label == nil {
		return nil, ErrNotABackup
	}
	return opener.label, nil
}

// BackupVersion returns the version of the master key that a file says it needs, or 0.
func BackupVersion(from io.Reader) int {
	var opener backupOpener
	_, _ = age.Decrypt(from, &opener) // with no keyring it only reads the header
	return opener.version
}

const labelType = "gerbang"

// A labelStanza wraps no key, and age's own tools pass over it.
type labelStanza age.Stanza

func (s labelStanza) Wrap([]byte) ([]*age.Stanza, error) {
	return []*age.Stanza{(*age.Stanza)(&s)}, nil
}

// A backupOpener is the identity of whichever version a file names.
type backupOpener struct {
	keyring  Keyring
	label    []byte
	version  int
	wrongKey error
}

func (o *backupOpener) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	for _, stanza := range stanzas {
		if stanza.Type != labelType || len(stanza.Args) != 2 {
			continue
		}
		o.label = stanza.Body
		o.version, _ = strconv.Atoi(stanza.Args[0]) // no keyring has version 0
		identity, err := o.identity(stanza.Args[1])
		if err != nil {
			o.wrongKey = err
			return nil, err
		}
		return identity.Unwrap(stanzas)
	}
	return nil, age.ErrIncorrectIdentity
}

// identity returns the key of the file's version, if it has that fingerprint.
func (o *backupOpener) identity(fingerprint string) (*age.X25519Identity, error) {
	identity, err := o.keyring.backupIdentity(o.version)
	if err != nil {
		return nil, err
	}
	key := BackupKey{Version: o.version, recipient: identity.Recipient()}
	if key.fingerprint() != fingerprint {
		return nil, fmt.Errorf(
			"it was made under another master key: "+
				"give version %d of the key of the installation that it came from",
			o.version,
		)
	}
	return identity, nil
}

// backupContent hides io.ErrUnexpectedEOF, which some readers take for a clean end.
type backupContent struct{ io.Reader }

func (c backupContent) Read(buffer []byte) (int, error) {
	n, err := c.Reader.Read(buffer)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("%w (%s)", ErrBackupDamaged, err.Error())
	}
	return n, err
}
