package onboarding

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/uploads"
)

// Upload is one file for one item.
type Upload struct {
	Item, FileName string
	Content        []byte
	Stream         io.Reader // in place of Content, for a file that is still arriving
	Checked        bool      // an officer has the original in hand, and accepts it at once
}

// Upload adds a file to a partner's papers, in place of any that were rejected
// for its item.
func (o *Onboarding) Upload(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	upload Upload,
) error {
	if upload.Item == models.SandboxEvidence {
		return models.ErrChoice
	}
	return o.add(ctx, actor, models.UploadDocuments, partnerID, upload)
}

// AttachEvidence adds the report that Gerbang has made of a partner's go-live
// checklist.
func (o *Onboarding) AttachEvidence(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	report []byte,
) error {
	name := "sandbox-evidence" + o.db.Now().In(models.WIB).Format("-2006-01-02-150405") + ".pdf"
	upload := Upload{Item: models.SandboxEvidence, FileName: name, Content: report}
	return o.add(ctx, actor, models.ManageSandbox, partnerID, upload)
}

func (o *Onboarding) add(
	ctx context.Context,
	actor models.Actor,
	permission models.Permission,
	partnerID int64,
	upload Upload,
) error {
	partner, err := findPartner(o.db.Session(ctx), actor, permission, partnerID)
	if err != nil {
		return err
	}
	catalogue, err := o.approvals.Catalogue(o.db.Session(ctx))
	if err != nil {
		return err
	}
	isItem := func(item models.DocumentItem) bool { return item.Name == upload.Item }
	if !slices.ContainsFunc(catalogue.DocumentItems(), isItem) {
		return models.ErrChoice
	}
	// Whoever could store nothing at all is refused before their file is written.
	expected := uploads.Expected(upload.Item, upload.FileName)
	if err := checkRoom(o.db.Session(ctx), actor, partner, expected); err != nil {
		return err
	}
	if upload.Stream == nil {
		upload.Stream = bytes.NewReader(upload.Content)
	}
	file, err := o.files.Receive(ctx, actor, partner, uploads.Upload{
		Input: upload.Item, FileName: upload.FileName, Content: upload.Stream,
	})
	if err != nil {
		return err
	}
	d := models.Document{
		File: file.Name,
		DocumentRef: models.DocumentRef{
			Item:     upload.Item,
			FileName: file.FileName,
			Digest:   file.Digest,
		},
		PartnerID:  partnerID,
		MediaType:  file.MediaType,
		Size:       file.Size,
		Status:     models.DocumentReceived,
		UploadedBy: actor.Name,
	}
	if upload.Checked && actor.Can(models.Review) {
		d.Status = models.DocumentAccepted
	}
	return o.files.Keep(ctx, actor, file, func(tx *store.Tx) error {
		partner, err := partners.Find(tx.DB, partnerID)
		if err != nil {
			return err
		}
		if err := checkRoom(tx.DB, actor, partner, file); err != nil {
			return err
		}
		if err := removeSuperseded(tx, partnerID, d.Item); err != nil {
			return fmt.Errorf("removing superseded documents: %w", err)
		}
		if err := partners.DocumentTable.Insert(tx, &d); err != nil {
			return fmt.Errorf("storing a document: %w", err)
		}
		if err := o.recall(tx, actor, partner); err != nil {
			return err
		}
		return audit.Record(tx, documentEvent(actionDocumentUploaded, actor, d))
	})
}

func checkRoom(db *gorm.DB, actor models.Actor, partner models.Partner, file uploads.File) error {
	if !partner.OpenTo(actor) {
		return file.Blame(approvals.ErrStage)
	}
	documents := db.Table("documents").Where("partner_id = ?", partner.ID)
	return uploads.CheckQuota(documents, actor, file)
}

// removeSuperseded makes way for an item's new file. New evidence has all that unchecked
// evidence had.
func removeSuperseded(tx *store.Tx, partnerID int64, item string) error {
	statuses := []models.DocumentStatus{models.DocumentRejected}
	if item == models.SandboxEvidence {
		statuses = append(statuses, models.DocumentReceived)
	}
	superseded := tx.Where("partner_id = ? and item = ? and status in ?", partnerID, item, statuses)
	return partners.DocumentTable.Update(tx, superseded, func(d *models.Document) {
		d.Status = models.DocumentRemoved
	})
}

func documentEvent(action models.Action, actor models.Actor, d models.Document) models.Event {
	return models.Event{
		Action:    action,
		Actor:     actor.Agent(),
		Object:    d.Object(),
		PartnerID: d.PartnerID,
		Reason:    d.Reason,
		After: models.Facts{
			"document":    "field." + d.Item,
			"status":      string(d.Status),
			"fingerprint": d.Digest,
			"expires_on":  d.ExpiresOn,
		},
	}
}

func findDocument(
	db *gorm.DB,
	actor models.Actor,
	permission models.Permission,
	id int64,
) (models.Document, error) {
	d, err := partners.DocumentTable.One(db.Where("id = ?", id))
	if err != nil {
		return models.Document{}, err
	}
	if err := actor.RequireFor(permission, d.PartnerID); err != nil {
		return models.Document{}, err
	}
	return d, nil
}

// Documents returns the records of a partner's files.
func (o *Onboarding) Documents(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
) ([]models.Document, error) {
	if err := actor.RequireFor(models.ViewDocuments, partnerID); err != nil {
		return nil, err
	}
	return partners.Documents(o.db.Session(ctx), partnerID, o.db.Now())
}

// Document returns the record of a file.
func (o *Onboarding) Document(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.Document, error) {
	d, err := findDocument(o.db.Session(ctx), actor, models.ViewDocuments, id)
	if err != nil {
		return models.Document{}, err
	}
	return d.AsOf(o.db.Now()), nil
}

// Open returns a file's content, and records who has seen it.
func (o *Onboarding) Open(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.Document, io.Reader, error) {
	d, err := findDocument(o.db.Session(ctx), actor, models.ViewDocuments, id)
	if err != nil {
		return models.Document{}, nil, err
	}
	viewed := documentEvent(models.DocumentViewed, actor, d)
	content, err := o.files.Open(ctx, d.File, d.Size, viewed)
	if err != nil {
		return models.Document{}, nil, err
	}
	return d, content, nil
}
