package proof

import (
	"crypto/rand"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/mod/sumdb/note"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
)

// Key is the public half of a log's Ed25519 key, with those that the log had before it.
type Key struct {
	Text    string              // as audit-key.txt has them all
	Current string              // its first line, a signed note's verifier key: NAME+HASH+KEY
	Retired []models.RetiredKey // the newest first

	verifiers []note.Verifier // of Current, and of a successor that is expected
}

// ParseKey reads audit-key.txt.
func ParseKey(text string) (Key, error) {
	lines := strings.Split(strings.TrimSpace(strings.TrimPrefix(text, "\uFEFF")), "\n")
	current := strings.TrimSpace(lines[0])
	verifier, err := note.NewVerifier(current)
	if err != nil {
		return Key{}, err
	}
	key := Key{Text: current, Current: current, verifiers: []note.Verifier{verifier}}
	for _, line := range lines[1:] {
		retired, err := parseRetiredKey(line)
		if err != nil {
			return Key{}, err
		}
		key = key.WithRetired(retired)
	}
	return key, nil
}

func parseRetiredKey(line string) (models.RetiredKey, error) {
	fields := strings.Fields(line)
	if len(fields) != 3 {
		return models.RetiredKey{}, fmt.Errorf("%.80q is not a key, a size and a time", line)
	}
	if _, err := note.NewVerifier(fields[0]); err != nil {
		return models.RetiredKey{}, err
	}
	events, err := strconv.ParseInt(fields[1], 10, 64)
	if err != nil {
		return models.RetiredKey{}, err
	}
	at, err := time.Parse(time.RFC3339, fields[2])
	if err != nil {
		return models.RetiredKey{}, err
	}
	return models.RetiredKey{Text: fields[0], Events: events, At: at}, nil
}

// WithRetired returns the key with one more that came before it.
func (k Key) WithRetired(old models.RetiredKey) Key {
	k.Retired = append(slices.Clip(k.Retired), old)
	k.Text += fmt.Sprintf("\n%s %d %s", old.Text, old.Events, old.At.UTC().Format(time.RFC3339))
	return k
}

// Expecting returns a key that also opens what its successor signs. Its text
// does not change.
func (k Key) Expecting(successor Key) Key {
	k.verifiers = slices.Concat(k.verifiers, successor.verifiers)
	return k
}

func (k Key) findRetired(text string) (models.RetiredKey, bool) {
	for _, old := range k.Retired {
		if old.Text == text {
			return old, true
		}
	}
	return models.RetiredKey{}, false
}

// Signer is the private half too.
type Signer struct {
	Key
	signer note.Signer
}

// GenerateSigner makes a log's first key. Its name is the log's, and no other
// installation's.
func GenerateSigner() (keys.Secret, error) {
	return generateSigner("gerbang-audit/" + strings.ToLower(rand.Text()[:12]))
}

// GenerateSuccessor makes the same log's next key.
func (s Signer) GenerateSuccessor() (keys.Secret, error) { return generateSigner(s.signer.Name()) }

func generateSigner(name string) (keys.Secret, error) {
	private, public, err := note.GenerateKey(rand.Reader, name)
	if err != nil {
		return keys.Secret{}, fmt.Errorf("making the log's key: %w", err)
	}
	return keys.SecretText(private + "\n" + public), nil
}

// ParseSigner reads what GenerateSigner made.
func ParseSigner(secret keys.Secret) (Signer, error) {
	private, public, _ := strings.Cut(secret.RevealText(), "\n")
	signer, err := note.NewSigner(private)
	if err != nil {
		return Signer{}, err
	}
	key, err := ParseKey(public)
	if err != nil {
		return Signer{}, err
	}
	return Signer{Key: key, signer: signer}, nil
}
