package uploads

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"slices"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// heldPrefix keeps held files apart from documents, which are never deleted and whose
// every viewing is recorded.
const heldPrefix = "held/"

// Hold encrypts a file that only Gerbang will read again, and returns its name. The
// caller must Release it.
func (c Store) Hold(tx *store.Tx, content []byte) (string, error) {
	name := rand.Text()
	file := stored{name: heldPrefix + name, key: keys.NewKeyring()}
	if err := tx.Run(`insert into document_files (name) values ($1)`, file.name); err != nil {
		return "", fmt.Errorf("holding a file: %w", err)
	}
	number := 0
	for part := range slices.Chunk(content, models.DocumentPartSize) {
		if err := file.putPart(tx, number, keys.NewSecret(part)); err != nil {
			return "", fmt.Errorf("holding a file's part: %w", err)
		}
		number++
	}
	if err := c.vault.Put(tx, file.name, file.key.File()); err != nil {
		return "", err
	}
	return name, nil
}

// Held returns the whole of a held file of that size.
func (c Store) Held(ctx context.Context, name string, size int64) ([]byte, error) {
	file, err := c.find(ctx, heldPrefix+name)
	if err != nil {
		return nil, err
	}
	if err := models.Reserve(ctx, int(size)); err != nil {
		return nil, err
	}
	parts, err := file.reader(ctx, c.db, size)
	if err != nil {
		return nil, err
	}
	content := make([]byte, size)
	if _, err := io.ReadFull(parts, content); err != nil {
		return nil, fmt.Errorf("reading %s: %w", file.name, err)
	}
	return content, nil
}

// Release deletes a held file, and its key.
func (c Store) Release(tx *store.Tx, name string) error {
	if err := tx.Run(`delete from document_files where name = $1`, heldPrefix+name); err != nil {
		return fmt.Errorf("deleting a held file: %w", err)
	}
	return c.vault.Delete(tx, heldPrefix+name)
}
