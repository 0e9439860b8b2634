package onboarding

import (
	"bytes"
	"context"
	"errors"
	"io"
	"time"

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

// Upload adds a file to a partner's papers, in place of any that were rejected for its item.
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

// AttachEvidence adds the report that Gerbang has made of a partner's go-live checklist.
func (o *Onboarding) AttachEvidence(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	report []byte,
) error {
	name := "sandbox-evidence-" + models.Day(o.db.Now()) + ".pdf"
	return o.add(
		ctx,
		actor,
		models.ManageSandbox,
		partnerID,
		Upload{Item: models.SandboxEvidence, FileName: name, Content: report},
	)
}

func (o *Onboarding) add(
	ctx context.Context,
	actor models.Actor,
	permission models.Permission,
	partnerID int64,
	upload Upload,
) error {
	partner, err := reach(o.db.Session(ctx), actor, permission, partnerID)
	if err != nil {
		return err
	}
	if _, known := models.DocumentItemNamed(upload.Item); !known {
		return models.ErrChoice
	}
	// Whoever could store nothing at all is refused before their file is written.
	if err := checkRoom(
		o.db.Session(ctx),
		actor,
		partner,
		uploads.Expected(upload.Item, upload.FileName),
	); err != nil {
		return err
	}
	if upload.Stream == nil {
		upload.Stream = bytes.NewReader(upload.Content)
	}
	file, err := o.cabinet.Receive(ctx, actor, partner, uploads.Upload{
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
	return o.cabinet.Keep(ctx, actor, file, func(tx *store.Tx) error {
		partner, err := partners.Find(tx.DB, partnerID)
		if err != nil {
			return err
		}
		if err := checkRoom(tx.DB, actor, partner, file); err != nil {
			return err
		}
		if err := partners.DocumentTable.Insert(tx, &d); err != nil {
			return err
		}
		return errors.Join(
			partners.DocumentTable.Update(
				tx,
				tx.Where(
					"partner_id = ? and item = ? and status = ?",
					partnerID,
					d.Item,
					models.DocumentRejected,
				),
				func(old *models.Document) {
					old.Status = models.DocumentRemoved
				},
			),
			o.recall(tx, actor, partner),
			audit.Record(tx, documentEvent(actionDocumentUploaded, actor, d)),
		)
	})
}

func checkRoom(db *gorm.DB, actor models.Actor, partner models.Partner, file uploads.File) error {
	if !partner.OpenTo(actor) {
		return file.Blame(approvals.ErrStage)
	}
	return uploads.CheckRoom(db.Table("documents").Where("partner_id = ?", partner.ID), actor, file)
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
	if err == nil {
		err = actor.RequireFor(permission, d.PartnerID)
	}
	return d, err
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
	content, err := o.cabinet.Open(
		ctx,
		d.File,
		d.Size,
		documentEvent(models.DocumentViewed, actor, d),
	)
	return d, content, err
}

// DecisionInput is the verdict on a file. Only a rejection needs a reason.
type DecisionInput struct {
	models.Input

	ExpiresOn time.Time
	Status    models.DocumentStatus
	Reason    string
}

// Decide accepts or rejects a file.
func (o *Onboarding) Decide(
	ctx context.Context,
	actor models.Actor,
	id int64,
	input DecisionInput,
) error {
	return o.changeDocument(
		ctx,
		actor,
		models.Review,
		id,
		func(tx *store.Tx, _ models.Partner, d *models.Document) error {
			problems := input.Problems()
			verdicts := []models.DocumentStatus{models.DocumentAccepted, models.DocumentRejected}
			d.Status = models.Choice(&problems, "status", input.Status, verdicts)
			d.ExpiresOn = models.DayOrBlank(input.ExpiresOn)
			d.Reason = ""
			if d.Status == models.DocumentRejected {
				d.Reason = models.Read(&problems, "reason", input.Reason, models.ParseReason)
			} else if d.ExpiredAt(tx.Now) {
				problems.Add(
					"expires_on",
					models.Refuse(models.Invalid, "error.document_expired").
						With("Day", d.ExpiresOn),
				)
			}
			return problems.Err()
		},
	)
}

// checkAgain takes back the acceptance of each paper whose data has changed, whoever changed it: it was compared with something else.
func checkAgain(
	tx *store.Tx,
	actor models.Actor,
	partner models.Partner,
	before, after models.Form,
) error {
	if partner.Approved() {
		return nil
	}
	documents, err := partners.Documents(tx.DB, partner.ID, tx.Now)
	for _, d := range documents {
		if item, _ := models.DocumentItemNamed(
			d.Item,
		); d.Status == models.DocumentAccepted &&
			item.ProvesOtherwise(before, after) {
			d.Status = models.DocumentReceived
			err = errors.Join(
				err,
				partners.DocumentTable.Edit(
					tx,
					d.ID,
					func(stored *models.Document) { stored.Status = d.Status },
				),
				audit.Record(tx, documentEvent(actionDocumentDecided, actor, d)),
			)
		}
	}
	return err
}

// Remove takes a file out of a partner's papers. A partner cannot remove one that has been accepted,
// and nobody the last of an item that the dossier in force needs.
func (o *Onboarding) Remove(ctx context.Context, actor models.Actor, id int64) error {
	return o.changeDocument(
		ctx,
		actor,
		models.UploadDocuments,
		id,
		func(tx *store.Tx, partner models.Partner, d *models.Document) error {
			if d.Status == models.DocumentAccepted && !actor.Can(models.Review) {
				return approvals.ErrStage
			}
			d.Status = models.DocumentRemoved
			if item, _ := models.DocumentItemNamed(
				d.Item,
			); !partner.Dossier.Names(d.ID) ||
				!item.Needed(partner.Dossier.Form(), partner.Channel) {
				return nil
			}
			replaced, err := store.Exists(
				tx.Table("documents").
					Where("partner_id = ? and item = ? and status = ? and id <> ?", partner.ID, d.Item, models.DocumentAccepted, d.ID),
			)
			if err == nil && !replaced {
				err = models.Refuse(models.Conflict, "error.document_needed")
			}
			return err
		},
	)
}

func (o *Onboarding) changeDocument(
	ctx context.Context,
	actor models.Actor,
	permission models.Permission,
	id int64,
	change func(*store.Tx, models.Partner, *models.Document) error,
) error {
	return o.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		d, err := findDocument(tx.DB, actor, permission, id)
		if err != nil {
			return err
		}
		partner, err := partners.Find(tx.DB, d.PartnerID)
		if err == nil && (!partner.OpenTo(actor) || d.Status == models.DocumentRemoved) {
			err = approvals.ErrStage
		}
		before := d
		if err == nil {
			err = change(tx, partner, &d)
		}
		if err != nil || d == before {
			return err
		}
		event := documentEvent(actionDocumentDecided, actor, d)
		event.Before = models.Facts{"status": string(before.Status), "expires_on": before.ExpiresOn}
		return errors.Join(
			partners.DocumentTable.Edit(tx, id, func(stored *models.Document) { *stored = d }),
			tx.Run(`update documents set reminded = 0 where id = $1`, id),
			o.recall(tx, actor, partner), audit.Record(tx, event),
		)
	})
}
