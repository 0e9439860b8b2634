package uploads

import (
	"context"
	"database/sql"
	"fmt"
	"runtime"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// dividing lets a process divide one file at a time, since that holds the file whole.
var dividing = make(chan struct{}, 1)

// divideTimeout leaves a request that has waited the time to do its own work.
const divideTimeout = 10 * time.Second

const inOnePiece = "name = ? and ciphertext is not null"

// divide stores in parts a file that was encrypted in one piece, as all were
// before schema 16. It does nothing to any other.
func (c Store) divide(ctx context.Context, file stored) error {
	query := c.db.Session(ctx).Table("document_files").Where(inOnePiece, file.name)
	whole, err := store.Exists(query)
	if err != nil {
		return fmt.Errorf("finding %s: %w", file.name, err)
	}
	if !whole {
		return nil
	}
	select {
	case dividing <- struct{}{}:
		defer func() { <-dividing }()
	case <-time.After(divideTimeout):
		return models.ErrNoRoom
	case <-ctx.Done():
		return ctx.Err()
	}
	defer runtime.GC() // or the next file's copies would join this one's

	return c.db.Write(ctx, func(tx *store.Tx) error { return rewriteInParts(tx, file) })
}

func rewriteInParts(tx *store.Tx, file stored) error {
	const lock = `select length(ciphertext) from document_files where ` + inOnePiece + ` for update`
	var size int
	if err := tx.Raw(lock, file.name).Scan(&size).Error; err != nil {
		return fmt.Errorf("locking %s: %w", file.name, err)
	}
	if size == 0 { // another request has divided it meanwhile
		return nil
	}
	content, err := readWhole(tx, file, size)
	if err != nil {
		return err
	}
	text := content.RevealText()
	for start := 0; start < len(text); start += models.DocumentPartSize {
		number := start / models.DocumentPartSize
		end := min(start+models.DocumentPartSize, len(text))
		if err := file.putPart(tx, number, keys.SecretText(text[start:end])); err != nil {
			return err
		}
	}
	return tx.Run(`update document_files set ciphertext = null where name = $1`, file.name)
}

const selectSlices = `
	select substring(ciphertext from start for $3)
	from document_files, generate_series(1, $2::int, $3::int) start
	where name = $1 order by start`

// readWhole asks for the ciphertext in slices, since the driver makes several
// copies of each value.
func readWhole(tx *store.Tx, file stored, size int) (keys.Secret, error) {
	ciphertext := make([]byte, 0, size)
	err := tx.Each(func(scan store.Scan) error {
		var slice sql.RawBytes
		if err := scan(&slice); err != nil {
			return err
		}
		ciphertext = append(ciphertext, slice...)
		return nil
	}, selectSlices, file.name, size, models.DocumentPartSize)
	if err != nil {
		return keys.Secret{}, fmt.Errorf("reading %s: %w", file.name, err)
	}
	return file.key.Decrypt(keyVersion, ciphertext, file.name)
}
