// Package files keeps uploaded documents: judged by their content, scanned, and encrypted at rest.
package files

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"path"
	"strings"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/internal/clamd"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/vault"
)

// Cabinet holds the content of documents. What each is for, and who may see it, is its caller's to know.
type Cabinet struct {
	db      *store.DB
	vault   *vault.Vault
	scanner clamd.Scanner
}

// New returns the cabinet in db.
func New(db *store.DB, vault *vault.Vault, scanner clamd.Scanner) Cabinet {
	return Cabinet{db, vault, scanner}
}

// File is an upload that may be kept.
type File struct {
	Name      string // in the cabinet
	FileName  string // as its uploader called it
	MediaType string
	Digest    string // SHA-256, in hex
	Size      int64

	input   string // of the form that it came by
	content []byte
}

// Blame returns a refusal that names the file, at the input that it came by.
func (f File) Blame(refusal *models.Error) error { return refusal.At(f.input).With("File", f.FileName) }

// Judge refuses an upload that is not a document or that the scanner does not call clean.
func (c Cabinet) Judge(ctx context.Context, actor models.Actor, owner models.Partner, input, fileName string, content []byte) (file File, err error) {
	line, _ := models.Line(1 << 16)(path.Base(strings.ReplaceAll(fileName, `\`, "/")))
	letters := []rune(line)
	file = File{
		Name: "document/" + rand.Text(), FileName: cmp.Or(string(letters[:min(len(letters), 120)]), input),
		Digest: fmt.Sprintf("%x", sha256.Sum256(content)), Size: int64(len(content)), input: input, content: content,
	}
	if file.MediaType, err = models.JudgeDocument(content); err == nil {
		err = c.scanner.Scan(ctx, actor, owner, file.FileName, content)
	}
	if refusal, ok := errors.AsType[*models.Error](err); ok {
		err = file.Blame(refusal)
	}
	return file, err
}

// CheckRoom refuses a partner's user who has stored too much. Stored selects the partner's rows, each with a size.
func CheckRoom(stored *gorm.DB, actor models.Actor, file File) error {
	const mostFiles, mostBytes = 300, 1 << 30 // removed files included: they are kept
	var used struct{ Count, Bytes int64 }
	if err := stored.Select("count(*), coalesce(sum(size), 0)::bigint as bytes").Scan(&used).Error; err != nil {
		return err
	}
	if actor.Role == models.PartnerUser && (used.Count >= mostFiles || used.Bytes+file.Size > mostBytes) {
		return file.Blame(models.Refuse(models.Invalid, "error.documents_full"))
	}
	return nil
}

// Keep stores a file, and has record write the row that names it. The bytes go in first, so that nobody waits
// for them behind the lock, and come out again if record fails.
func (c Cabinet) Keep(ctx context.Context, actor models.Actor, file File, record func(*store.Tx) error) error {
	if err := c.put(ctx, file); err != nil {
		return err
	}
	err := c.db.Govern(ctx, actor, record)
	if err != nil && !errors.Is(err, store.ErrCommitUnknown) {
		err = errors.Join(err, c.drop(context.WithoutCancel(ctx), file.Name))
	}
	return err
}

// put encrypts a file under a key of its own, so that a new master key has only that to wrap again.
func (c Cabinet) put(ctx context.Context, file File) error {
	key := keys.NewKeyring()
	ciphertext, err := key.Encrypt(1, keys.NewSecret(file.content), file.Name)
	if err != nil {
		return err
	}
	return c.db.Write(ctx, func(tx *store.Tx) error {
		return errors.Join(c.vault.Put(tx, file.Name, key.File()), tx.Run(`insert into document_files values ($1, $2)`, file.Name, ciphertext))
	})
}

func (c Cabinet) drop(ctx context.Context, name string) error {
	return c.db.Write(ctx, func(tx *store.Tx) error {
		return errors.Join(c.vault.Delete(tx, name), tx.Run(`delete from document_files where name = $1`, name))
	})
}

// Open returns a file's content. It takes the event of the viewing, so that none goes unrecorded.
func (c Cabinet) Open(tx *store.Tx, name string, viewing models.Event) (keys.Secret, error) {
	file, fileErr := store.One[struct{ Ciphertext []byte }](tx.Table("document_files").Where("name = ?", name))
	keyFile, keyErr := c.vault.Get(tx.DB, name)
	if err := errors.Join(fileErr, keyErr); err != nil {
		return keys.Secret{}, err
	}
	key, err := keys.ParseKeyring(keyFile.Reveal())
	if err != nil {
		return keys.Secret{}, err
	}
	content, err := key.Decrypt(1, file.Ciphertext, name)
	return content, errors.Join(err, audit.Record(tx, viewing))
}
