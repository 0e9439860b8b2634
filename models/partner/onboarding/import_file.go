package onboarding

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// HoldFile keeps a file of partners, encrypted, so that the actor can say how to read
// it without sending it again. It is kept until it is imported, or else for a day.
func (o *Onboarding) HoldFile(
	ctx context.Context,
	actor models.Actor,
	fileName string,
	content []byte,
	live bool,
) (int64, error) {
	if err := actor.Require(models.RegisterPartner); err != nil {
		return 0, err
	}
	file := models.ImportFile{UserID: actor.ID, Live: live, Size: int64(len(content))}
	file.FileName, _ = models.Line(1 << 16)(fileName)
	file.FileName = cmp.Or(file.FileName, "-") // one with no name holds a preview's secrets
	err := o.db.Write(ctx, func(tx *store.Tx) (err error) {
		file.StoredAs, err = o.files.Hold(tx, content)
		if err != nil {
			return err
		}
		if err := tx.Create(&file).Error; err != nil {
			return fmt.Errorf("saving a file of partners: %w", err)
		}
		return audit.Record(tx, models.Event{
			Action: actionImportUploaded,
			Actor:  actor.Agent(),
			After:  models.Facts{"evidence_file": file.FileName},
		})
	})
	if err != nil {
		return 0, err
	}
	return file.ID, nil
}

// HeldFile returns a file that the actor has had held, and its content.
func (o *Onboarding) HeldFile(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.ImportFile, []byte, error) {
	if err := actor.Require(models.RegisterPartner); err != nil {
		return models.ImportFile{}, nil, err
	}
	query := o.db.Session(ctx).Where("id = ? and user_id = ? and file_name <> ''", id, actor.ID)
	file, err := store.One[models.ImportFile](query)
	if err != nil {
		return models.ImportFile{}, nil, err
	}
	content, err := o.files.Held(ctx, file.StoredAs, file.Size)
	return file, content, err
}

// LastLayout returns the layout of the actor's last preview with those headings, so that
// a corrected file need not be mapped anew. With no such preview, it has no inputs.
func (o *Onboarding) LastLayout(
	ctx context.Context,
	actor models.Actor,
	headings []string,
) (models.ImportLayout, error) {
	if err := actor.Require(models.RegisterPartner); err != nil {
		return models.ImportLayout{}, err
	}
	listed, err := json.Marshal(headings)
	if err != nil {
		return models.ImportLayout{}, fmt.Errorf("listing a file's headings: %w", err)
	}
	var last models.Import
	err = o.db.Session(ctx).Select("layout").
		Where("user_id = ? and layout->'headings' = ?::jsonb", actor.ID, string(listed)).
		Order("id desc").Limit(1).
		Find(&last).Error
	if err != nil {
		return models.ImportLayout{}, fmt.Errorf("finding the last layout: %w", err)
	}
	return last.Layout, nil
}

// releaseFiles deletes the held files that query selects.
func (o *Onboarding) releaseFiles(tx *store.Tx, query *gorm.DB) error {
	files, err := store.All[models.ImportFile](query)
	if err != nil {
		return fmt.Errorf("finding held files: %w", err)
	}
	for _, file := range files {
		if err := o.files.Release(tx, file.StoredAs); err != nil {
			return err
		}
		if err := tx.Run(`delete from import_files where id = $1`, file.ID); err != nil {
			return fmt.Errorf("deleting a file of partners: %w", err)
		}
	}
	return nil
}
