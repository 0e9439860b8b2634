package onboarding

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
	"github.com/gerbang-snap/gerbang/models/approvals"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partners"
)

// What one partner may store, removed files included: they are kept.
const (
	mostDocuments = 300
	mostBytes     = 1 << 30
)

type document struct {
	models.Document
	File string
}

// Upload is one file for one item.
type Upload struct {
	Item, FileName string
	Content        []byte
	Checked        bool // an officer has the original in hand, and accepts it at once
}

// Upload adds a file to a partner's papers, in place of any that were rejected for its item.
func (o *Onboarding) Upload(ctx context.Context, actor models.Actor, partnerID int64, upload Upload) error {
	if upload.Item == models.SandboxEvidence {
		return models.ErrChoice
	}
	return o.add(ctx, actor, models.UploadDocuments, partnerID, upload)
}

// AttachEvidence adds the report that Gerbang has made of a partner's go-live checklist.
func (o *Onboarding) AttachEvidence(ctx context.Context, actor models.Actor, partnerID int64, report []byte) error {
	name := "sandbox-evidence-" + models.Day(o.db.Now()) + ".pdf"
	return o.add(ctx, actor, models.ManageSandbox, partnerID, Upload{Item: models.SandboxEvidence, FileName: name, Content: report})
}

func (o *Onboarding) add(ctx context.Context, actor models.Actor, permission models.Permission, partnerID int64, upload Upload) error {
	partner, err := reach(o.db.Read(ctx), actor, permission, partnerID)
	if err != nil {
		return err
	}
	d, err := o.judge(ctx, actor, partner, upload)
	if err != nil {
		return err
	}
	// The bytes go in first, so that nobody waits for them behind the lock.
	if err := o.keepFile(ctx, d.File, upload.Content); err != nil {
		return err
	}
	err = o.govern(ctx, actor, permission, partnerID, func(tx *store.Tx, partner models.Partner) error {
		if err := checkRoom(tx.DB, actor, partner, d.Size); err != nil {
			return err
		}
		if err := tx.Create(&d).Error; err != nil {
			return err
		}
		return errors.Join(
			tx.Run(`update documents set status = $1 where partner_id = $2 and item = $3 and status = $4`, models.DocumentRemoved, partnerID, d.Item, models.DocumentRejected),
			o.recall(tx, actor, partner),
			audit.Record(tx, documentEvent(models.DocumentUploaded, actor, d.Document)),
		)
	})
	if err != nil && !errors.Is(err, store.ErrCommitUnknown) {
		err = errors.Join(err, o.dropFile(context.WithoutCancel(ctx), d.File))
	}
	return err
}

// judge returns the record of an upload that may be stored.
func (o *Onboarding) judge(ctx context.Context, actor models.Actor, partner models.Partner, upload Upload) (d document, err error) {
	if _, known := models.DocumentItemNamed(upload.Item); !known {
		return d, models.ErrChoice
	}
	name, _ := models.Line(1 << 16)(path.Base(strings.ReplaceAll(upload.FileName, `\`, "/")))
	d.FileName = cmp.Or(string([]rune(name)[:min(len([]rune(name)), 120)]), upload.Item)
	d.File, d.PartnerID, d.Item, d.UploadedBy = "document/"+rand.Text(), partner.ID, upload.Item, actor.Name
	d.Size, d.Digest, d.Status = int64(len(upload.Content)), fmt.Sprintf("%x", sha256.Sum256(upload.Content)), models.DocumentReceived
	if upload.Checked && actor.Can(models.Review) {
		d.Status = models.DocumentAccepted
	}
	if d.MediaType, err = models.JudgeDocument(upload.Content); err == nil {
		err = checkRoom(o.db.Read(ctx), actor, partner, d.Size)
	}
	if err == nil {
		err = o.scanner.Scan(ctx, actor, partner, d.FileName, upload.Content)
	}
	if refusal, ok := errors.AsType[*models.Error](err); ok {
		err = refusal.At(upload.Item).With("File", d.FileName)
	}
	return d, err
}

func checkRoom(db *gorm.DB, actor models.Actor, partner models.Partner, size int64) error {
	var used struct{ Count, Bytes int64 }
	switch err := db.Raw(`select count(*), coalesce(sum(size), 0)::bigint as bytes from documents where partner_id = ?`, partner.ID).Scan(&used).Error; {
	case err != nil:
		return err
	case !partner.OpenTo(actor):
		return approvals.ErrStage
	case actor.Role == models.PartnerUser && (used.Count >= mostDocuments || used.Bytes+size > mostBytes):
		return models.Refuse(models.Invalid, "error.documents_full")
	}
	return nil
}

// keepFile encrypts a file under a key of its own, so that a new master key has only that to wrap again.
func (o *Onboarding) keepFile(ctx context.Context, name string, content []byte) error {
	key := keys.NewKeyring()
	ciphertext, err := key.Encrypt(1, keys.NewSecret(content), name)
	if err != nil {
		return err
	}
	return o.db.Write(ctx, func(tx *store.Tx) error {
		return errors.Join(o.vault.Put(tx, name, key.File()), tx.Run(`insert into document_files values ($1, $2)`, name, ciphertext))
	})
}

func (o *Onboarding) dropFile(ctx context.Context, name string) error {
	return o.db.Write(ctx, func(tx *store.Tx) error {
		return errors.Join(o.vault.Delete(tx, name), tx.Run(`delete from document_files where name = $1`, name))
	})
}

func documentEvent(action models.Action, actor models.Actor, d models.Document) models.Event {
	return models.Event{
		Action: action, Actor: actor.Agent(), Object: d.Object(), PartnerID: d.PartnerID, Reason: d.Reason,
		After: models.Facts{"document": "field." + d.Item, "status": string(d.Status), "fingerprint": d.Digest, "expires_on": d.ExpiresOn},
	}
}

func findDocument(db *gorm.DB, actor models.Actor, permission models.Permission, id int64) (document, error) {
	d, err := store.One[document](db.Where("id = ?", id))
	if err == nil {
		err = actor.RequireFor(permission, d.PartnerID)
	}
	return d, err
}

// Document returns the record of a file.
func (o *Onboarding) Document(ctx context.Context, actor models.Actor, id int64) (models.Document, error) {
	d, err := findDocument(o.db.Read(ctx), actor, models.ViewDocuments, id)
	if err != nil {
		return models.Document{}, err
	}
	return d.AsOf(o.db.Now()), nil
}

// Open returns a file's content, and records who has seen it.
func (o *Onboarding) Open(ctx context.Context, actor models.Actor, id int64) (shown models.Document, content keys.Secret, err error) {
	err = o.db.Write(ctx, func(tx *store.Tx) error {
		d, err := findDocument(tx.DB, actor, models.ViewDocuments, id)
		if err != nil {
			return err
		}
		file, fileErr := store.One[struct{ Ciphertext []byte }](tx.Table("document_files").Where("name = ?", d.File))
		keyFile, keyErr := o.vault.Get(tx.DB, d.File)
		if err := errors.Join(fileErr, keyErr); err != nil {
			return err
		}
		key, err := keys.ParseKeyring(keyFile.Reveal())
		if err == nil {
			content, err = key.Decrypt(1, file.Ciphertext, d.File)
		}
		shown = d.Document
		return errors.Join(err, audit.Record(tx, documentEvent(models.DocumentViewed, actor, shown)))
	})
	return shown, content, err
}

// Decide accepts or rejects a file, as the fields status, reason and expires_on say.
func (o *Onboarding) Decide(ctx context.Context, actor models.Actor, id int64, form models.Form) error {
	return o.changeDocument(ctx, actor, models.Review, id, func(tx *store.Tx, _ models.Partner, d *models.Document) error {
		var problems models.Problems
		d.Status = models.Read(&problems, "status", form["status"], models.OneOf([]models.DocumentStatus{models.DocumentAccepted, models.DocumentRejected}))
		d.ExpiresOn, d.Reason = models.Read(&problems, "expires_on", form["expires_on"], models.Optional(models.ParseDate)), ""
		if d.Status == models.DocumentRejected {
			d.Reason = models.Read(&problems, "reason", form["reason"], models.ParseReason)
		} else if d.ExpiredAt(tx.Now) {
			problems.Add("expires_on", models.Refuse(models.Invalid, "error.document_expired").With("Day", d.ExpiresOn))
		}
		return problems.Err()
	})
}

// checkAgain takes back the acceptance of each paper whose data its applicant has changed: the officer compared it with something else.
func checkAgain(tx *store.Tx, actor models.Actor, partner models.Partner, before, after models.Form) error {
	if partner.Approved() || actor.Role != models.PartnerUser {
		return nil
	}
	documents, err := partners.Documents(tx.DB, partner.ID, tx.Now)
	for _, d := range documents {
		if item, _ := models.DocumentItemNamed(d.Item); d.Status == models.DocumentAccepted && item.ProvesOtherwise(before, after) {
			d.Status = models.DocumentReceived
			err = errors.Join(err,
				tx.Run(`update documents set status = $1 where id = $2`, d.Status, d.ID),
				audit.Record(tx, documentEvent(models.DocumentDecided, actor, d)),
			)
		}
	}
	return err
}

// Remove takes a file out of a partner's papers. A partner cannot remove one that has been accepted,
// and nobody the last of an item that the dossier in force needs.
func (o *Onboarding) Remove(ctx context.Context, actor models.Actor, id int64) error {
	return o.changeDocument(ctx, actor, models.UploadDocuments, id, func(tx *store.Tx, partner models.Partner, d *models.Document) error {
		if d.Status == models.DocumentAccepted && !actor.Can(models.Review) {
			return approvals.ErrStage
		}
		d.Status = models.DocumentRemoved
		if item, _ := models.DocumentItemNamed(d.Item); !partner.Dossier.Names(d.ID) || !item.Needed(partner.Dossier.Form(), partner.Channel) {
			return nil
		}
		replaced, err := store.Exists(tx.Table("documents").Where("partner_id = ? and item = ? and status = ? and id <> ?", partner.ID, d.Item, models.DocumentAccepted, d.ID))
		if err == nil && !replaced {
			err = models.Refuse(models.Conflict, "error.document_needed")
		}
		return err
	})
}

func (o *Onboarding) changeDocument(ctx context.Context, actor models.Actor, permission models.Permission, id int64, change func(*store.Tx, models.Partner, *models.Document) error) error {
	return o.db.Govern(ctx, actor, func(tx *store.Tx) error {
		d, err := findDocument(tx.DB, actor, permission, id)
		if err != nil {
			return err
		}
		partner, err := partners.Find(tx.DB, d.PartnerID)
		if err == nil && (!partner.OpenTo(actor) || d.Status == models.DocumentRemoved) {
			err = approvals.ErrStage
		}
		before := d.Document
		if err == nil {
			err = change(tx, partner, &d.Document)
		}
		if err != nil || d.Document == before {
			return err
		}
		event := documentEvent(models.DocumentDecided, actor, d.Document)
		event.Before = models.Facts{"status": string(before.Status), "expires_on": before.ExpiresOn}
		return errors.Join(
			tx.Run(`update documents set status = $1, reason = $2, expires_on = $3, reminded = 0 where id = $4`, d.Status, d.Reason, d.ExpiresOn, id),
			o.recall(tx, actor, partner), audit.Record(tx, event),
		)
	})
}
