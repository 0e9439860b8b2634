// Package uploads keeps uploaded documents: judged by their content, scanned,
// and encrypted at rest.
package uploads

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/clamd"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

// Store holds the content of documents. What each is for, and who may see it,
// is its caller's to know.
type Store struct {
	db      *store.DB
	vault   *vault.Vault
	scanner clamd.Scanner
}

// New returns the store of documents in db.
func New(db *store.DB, vault *vault.Vault, scanner clamd.Scanner) Store {
	return Store{db: db, vault: vault, scanner: scanner}
}

// File is an upload that has arrived. Its key is only here until Keep stores it.
type File struct {
	Name      string // in the Store
	FileName  string // as its uploader called it
	MediaType string
	Digest    string // SHA-256, in hex
	Size      int64

	input   string // of the form that it came by
	content stored
	parts   int
}

// Blame returns a refusal that names the file, at the input that it came by.
func (f File) Blame(refusal *models.Error) error {
	return refusal.At(f.input).With("File", f.FileName)
}

// Expected returns a file of which nothing has arrived yet, so that it can be
// refused by its name.
func Expected(input, fileName string) File {
	const maxLetters = 120
	base := path.Base(strings.ReplaceAll(fileName, `\`, "/"))
	line, _ := models.Line(1 << 16)(base)
	letters := []rune(line)
	name := string(letters[:min(len(letters), maxLetters)])
	return File{FileName: cmp.Or(name, input), input: input}
}

// Upload is a file on its way in.
type Upload struct {
	Input, FileName string
	Content         io.Reader
}

var errTooLarge = models.Refuse(models.Invalid, "error.document_large")

// Receive stores an upload a part at a time. It refuses one that is not a
// document, or that the scanner does not call clean. The caller must Keep or
// Discard the file.
func (c Store) Receive(
	ctx context.Context,
	actor models.Actor,
	owner models.Partner,
	upload Upload,
) (File, error) {
	file := Expected(upload.Input, upload.FileName)
	file.Name = "document/" + rand.Text()
	file.content = stored{name: file.Name, key: keys.NewKeyring()}
	if err := c.put(ctx, &file, upload.Content); err != nil {
		return File{}, c.reject(ctx, file, err)
	}
	if err := c.scan(ctx, actor, owner, file); err != nil {
		return File{}, c.reject(ctx, file, err)
	}
	return file, nil
}

// reject discards a file that could not be received, and returns the error to show.
func (c Store) reject(ctx context.Context, file File, err error) error {
	c.Discard(ctx, file)
	if refusal, ok := errors.AsType[*models.Error](err); ok {
		return file.Blame(refusal)
	}
	return fmt.Errorf("receiving a document: %w", err)
}

// put encrypts a file under a key of its own, so that a new master key has only
// that to wrap again.
func (c Store) put(ctx context.Context, file *File, content io.Reader) error {
	digest := sha256.New()
	buffer := make([]byte, models.DocumentPartSize)
	for {
		count, err := io.ReadFull(content, buffer)
		last := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
		if err != nil && !last {
			return err
		}
		digest.Write(buffer[:count])
		if err := c.putNextPart(ctx, file, buffer[:count]); err != nil {
			return err
		}
		if last {
			file.Digest = hex.EncodeToString(digest.Sum(nil))
			return nil
		}
	}
}

func (c Store) putNextPart(ctx context.Context, file *File, part []byte) error {
	if file.parts == 0 {
		mediaType, err := models.DetectMediaType(part)
		if err != nil {
			return err
		}
		file.MediaType = mediaType
	}
	if len(part) == 0 {
		return nil
	}
	file.Size += int64(len(part))
	if file.Size > models.MaxDocumentSize {
		return errTooLarge
	}
	number := file.parts
	file.parts++
	return c.db.Write(ctx, func(tx *store.Tx) error {
		if number == 0 {
			const insert = `insert into document_files (name, arriving_since) values ($1, $2)`
			if err := tx.Run(insert, file.Name, tx.Now); err != nil {
				return err
			}
		}
		return file.content.putPart(tx, number, keys.NewSecret(part))
	})
}

// scan comes after the whole file has arrived, since clamd would not wait for a
// slow sender.
func (c Store) scan(
	ctx context.Context,
	actor models.Actor,
	owner models.Partner,
	file File,
) error {
	content, err := file.content.reader(ctx, c.db, file.Size)
	if err != nil {
		return err
	}
	return c.scanner.ScanStream(ctx, actor, owner, file.FileName, content, file.Size)
}

// CheckQuota refuses a partner's user who has stored too much. Stored selects
// the partner's rows, each with a size.
func CheckQuota(stored *gorm.DB, actor models.Actor, file File) error {
	// Removed files count too, since they are kept.
	const (
		maxFiles = 300
		maxBytes = 1 << 30
	)
	var used struct{ Count, Bytes int64 }
	err := stored.Select("count(*), coalesce(sum(size), 0)::bigint as bytes").Scan(&used).Error
	if err != nil {
		return fmt.Errorf("summing the partner's files: %w", err)
	}
	full := used.Count >= maxFiles || used.Bytes+file.Size > maxBytes
	if full && actor.Role == models.PartnerUser {
		return file.Blame(models.Refuse(models.Invalid, "error.documents_full"))
	}
	return nil
}

// acceptFile counts the parts, since a failover can lose some that were
// committed while the rest were still on their way.
const acceptFile = `
	update document_files f set arriving_since = null
	where name = ? and (select count(*) from document_parts where name = f.name) = ?`

// Keep stores a file's key, and has record write the row that names it. If that
// fails, the file is discarded.
func (c Store) Keep(
	ctx context.Context,
	actor models.Actor,
	file File,
	record func(*store.Tx) error,
) error {
	err := c.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		accepted := tx.Exec(acceptFile, file.Name, file.parts)
		if accepted.Error != nil {
			return fmt.Errorf("accepting %s: %w", file.Name, accepted.Error)
		}
		if accepted.RowsAffected == 0 {
			return fmt.Errorf("parts of %s were lost while it arrived", file.Name)
		}
		if err := c.vault.Put(tx, file.Name, file.content.key.File()); err != nil {
			return err
		}
		return record(tx)
	})
	if err != nil {
		c.Discard(ctx, file)
	}
	return err
}

// Discard drops a file unless it has been kept. What it fails to drop is left
// for Sweep.
func (c Store) Discard(ctx context.Context, file File) {
	if file.parts == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), partTimeout)
	defer cancel()
	const remove = `delete from document_files where name = $1 and arriving_since is not null`
	err := c.db.Write(ctx, func(tx *store.Tx) error { return tx.Run(remove, file.Name) })
	if err != nil {
		c.db.Log.WarnContext(ctx, "a refused upload is left for the hourly sweep",
			"cause", err.Error())
	}
}

// Sweep drops what had arrived of uploads whose node stopped. No upload lasts an hour.
func (c Store) Sweep(tx *store.Tx) error {
	return tx.Run(`delete from document_files where arriving_since < $1`, tx.Now.Add(-time.Hour))
}

// Open returns the content of a file of that size, which can be read after ctx
// has ended. It takes the event of the viewing, so that none goes unrecorded.
func (c Store) Open(
	ctx context.Context,
	name string,
	size int64,
	viewing models.Event,
) (io.Reader, error) {
	file, err := c.find(ctx, name)
	if err != nil {
		return nil, err
	}
	if err := c.divide(ctx, file); err != nil {
		return nil, err
	}
	content, err := file.reader(context.WithoutCancel(ctx), c.db, size)
	if err != nil {
		return nil, err
	}
	err = c.db.Write(ctx, func(tx *store.Tx) error { return audit.Record(tx, viewing) })
	if err != nil {
		return nil, fmt.Errorf("recording a viewing: %w", err)
	}
	return content, nil
}

// find returns a file with its key.
func (c Store) find(ctx context.Context, name string) (stored, error) {
	keyFile, err := c.vault.Get(c.db.Session(ctx), name)
	if err != nil {
		return stored{}, err
	}
	key, err := keys.ParseKeyring(keyFile.Reveal())
	if err != nil {
		return stored{}, fmt.Errorf("reading the key of %s: %w", name, err)
	}
	return stored{name: name, key: key}, nil
}
