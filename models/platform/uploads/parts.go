package uploads

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

const (
	keyVersion = 1 // a file's keyring has no other

	// partTimeout is for one query. No connection is held while a sender or a
	// reader is waited for.
	partTimeout = 20 * time.Second
)

// stored is a file's parts in the database. Each is bound to the file's name
// and to its own number, and the file's size is in a sealed row. So none can be
// moved, swapped or left out unnoticed.
type stored struct {
	name string
	key  keys.Keyring
}

func (s stored) partName(number int) string { return fmt.Sprintf("%s/part/%d", s.name, number) }

func (s stored) putPart(tx *store.Tx, number int, content keys.Secret) error {
	ciphertext, err := s.key.Encrypt(keyVersion, content, s.partName(number))
	if err != nil {
		return err
	}
	return tx.Run(`insert into document_parts values ($1, $2, $3)`, s.name, number, ciphertext)
}

func (s stored) getPart(ctx context.Context, db *store.DB, number int) (keys.Secret, error) {
	ctx, cancel := context.WithTimeout(ctx, partTimeout)
	defer cancel()
	query := db.Session(ctx).Table("document_parts").Select("ciphertext")
	query = query.Where("name = ? and number = ?", s.name, number)
	part, err := store.One[struct{ Ciphertext []byte }](query)
	if errors.Is(err, models.ErrNotFound) {
		return keys.Secret{}, fmt.Errorf("%s is missing", s.partName(number))
	}
	if err != nil {
		return keys.Secret{}, fmt.Errorf("reading %s: %w", s.partName(number), err)
	}
	return s.key.Decrypt(keyVersion, part.Ciphertext, s.partName(number))
}

// reader returns the file's content. It reads the first part at once, so that a file
// which cannot be opened is refused before any answer has begun.
func (s stored) reader(ctx context.Context, db *store.DB, size int64) (io.Reader, error) {
	r := &partReader{unfetched: size}
	r.getPart = func(number int) (keys.Secret, error) { return s.getPart(ctx, db, number) }
	if err := r.fetch(); err != nil {
		return nil, err
	}
	return r, nil
}

// partReader holds one part of a file at a time.
type partReader struct {
	getPart   func(number int) (keys.Secret, error)
	next      int
	unfetched int64
	unread    string
}

func (r *partReader) Read(into []byte) (int, error) {
	if r.unread == "" && r.unfetched <= 0 {
		return 0, io.EOF
	}
	if r.unread == "" {
		if err := r.fetch(); err != nil {
			return 0, err
		}
	}
	n := copy(into, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

func (r *partReader) fetch() error {
	part, err := r.getPart(r.next)
	if err != nil {
		return err
	}
	r.next++
	r.unread = part.RevealText()
	r.unfetched -= int64(len(r.unread))
	return nil
}
