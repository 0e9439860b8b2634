package onboarding

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// holdSecrets keeps a preview's secrets encrypted, as a file that no page opens.
func (o *Onboarding) holdSecrets(
	tx *store.Tx,
	preview *models.Import,
	secrets approvals.MovingSecrets,
) error {
	if !preview.Live {
		return nil
	}
	content, err := json.Marshal(secrets)
	if err != nil {
		return fmt.Errorf("encoding a file's secrets: %w", err)
	}
	file := models.ImportFile{UserID: preview.UserID, Size: int64(len(content))}
	file.StoredAs, err = o.files.Hold(tx, content)
	if err != nil {
		return err
	}
	if err := tx.Create(&file).Error; err != nil {
		return fmt.Errorf("holding a file's secrets: %w", err)
	}
	preview.SecretsID = file.ID
	return nil
}

// ProposeMove asks to move in the first models.MaxMoving companies of a previewed file
// that have no problem, and are not here yet.
func (o *Onboarding) ProposeMove(
	ctx context.Context,
	actor models.Actor,
	id int64,
	completeBy, reason string,
) (int64, error) {
	db := o.db.Session(ctx)
	preview, err := findPreview(db, actor, id)
	if err != nil {
		return 0, err
	}
	file, err := store.One[models.ImportFile](db.Where("id = ?", preview.SecretsID))
	if errors.Is(err, models.ErrNotFound) {
		return 0, models.Refuse(models.Conflict, "error.move_proposed")
	}
	if err != nil {
		return 0, fmt.Errorf("finding a file's secrets: %w", err)
	}
	secrets, err := o.files.Held(ctx, file.StoredAs, file.Size)
	if err != nil {
		return 0, err
	}
	moving, err := o.readMoving(ctx, id)
	if err != nil {
		return 0, err
	}
	input := approvals.MoveInput{
		FileName:   preview.FileName,
		Partners:   moving,
		Secrets:    keys.NewSecret(secrets),
		CompleteBy: completeBy,
		Reason:     reason,
	}
	return o.approvals.ProposeMove(ctx, actor, input, func(tx *store.Tx) error {
		return o.releaseFiles(tx, tx.Where("id in (?, ?)", preview.FileID, preview.SecretsID))
	})
}

func (o *Onboarding) readMoving(ctx context.Context, id int64) ([]models.MovingPartner, error) {
	const memoryOfLine = 12 << 10
	db := o.db.Session(ctx)
	isNew := func() *gorm.DB {
		return db.Table("import_lines").
			Where("import_id = ? and problems is null and not exists ("+existingPartner+")", id)
	}
	const npwp = "lpad(form->>'npwp', 16, '0')"
	first := isNew().Select(npwp).Group(npwp).Order("min(place)").Limit(models.MaxMoving)
	var count int64
	if err := isNew().Where(npwp+" in (?)", first).Count(&count).Error; err != nil {
		return nil, fmt.Errorf("counting a preview's lines: %w", err)
	}
	if err := models.Reserve(ctx, int(count)*memoryOfLine); err != nil {
		return nil, err
	}
	rows, err := store.All[importLine](isNew().Where(npwp+" in (?)", first).Order("place"))
	if err != nil {
		return nil, fmt.Errorf("reading a preview's lines: %w", err)
	}
	lines := make([]models.ImportLine, len(rows))
	for i, row := range rows {
		lines[i] = models.ImportLine{Row: row.Row, Form: row.Form}
	}
	var moving []models.MovingPartner
	for _, c := range byCompany(lines) {
		moving = append(moving, c.assemble())
	}
	return moving, nil
}
