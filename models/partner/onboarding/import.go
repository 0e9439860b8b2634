package onboarding

import (
	"context"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// Import makes a draft of each line that has no problem and whose NPWP no
// partner has. It makes a few at a time, so that a long file holds up no other
// command. If it is cut short, importing again finishes it.
func (o *Onboarding) Import(ctx context.Context, actor models.Actor, id int64) error {
	preview, err := findPreview(o.db.Session(ctx), actor, id)
	if err != nil {
		return err
	}
	if preview.Live {
		return approvals.ErrStage
	}
	for after := 0; ; {
		query := o.db.Session(ctx).
			Where("import_id = ? and place > ? and problems is null", id, after)
		lines, err := store.All[importLine](query.Order("place").Limit(lineBatchSize))
		if err != nil {
			return fmt.Errorf("reading a preview's lines: %w", err)
		}
		if len(lines) == 0 {
			return o.db.Write(ctx, func(tx *store.Tx) error {
				return o.releaseFiles(tx, tx.Where("id = ?", preview.FileID))
			})
		}
		err = o.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
			return beginImported(tx, actor, lines)
		})
		if err != nil {
			return err
		}
		after = lines[len(lines)-1].Place
	}
}

func beginImported(tx *store.Tx, actor models.Actor, lines []importLine) error {
	for _, line := range lines {
		npwp := models.LongNPWP(line.Form["npwp"])
		exists, err := store.Exists(tx.Table("partners").Where("npwp = ?", npwp))
		if err != nil {
			return fmt.Errorf("looking for a partner's NPWP: %w", err)
		}
		if exists {
			continue
		}
		if _, err := begin(tx, actor, models.Imported, line.Form); err != nil {
			return err
		}
	}
	return nil
}
