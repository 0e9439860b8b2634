package reconcile

import (
	"context"
	"database/sql"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// heldDays is how long a file is held after its upload, to be mapped or mapped again.
const heldDays = 7

var errFileGone = models.Refuse(models.Conflict, "error.statement_gone")

// hold keeps r's file, encrypted. The caller stores r.
func (rs *Reconciliations) hold(tx *store.Tx, r *models.Reconciliation, content []byte) error {
	r.Uploads++
	r.UploadedAt = tx.Now
	if r.StoredAs != "" {
		return nil
	}
	var err error
	r.Size = int64(len(content))
	r.StoredAs, err = rs.files.Hold(tx, content)
	return err
}

// release deletes r's file.
func (rs *Reconciliations) release(tx *store.Tx, r models.Reconciliation) error {
	if r.StoredAs == "" {
		return deletePlainFile(tx, r.ID)
	}
	if err := rs.files.Release(tx, r.StoredAs); err != nil {
		return err
	}
	if err := tx.Run(`update reconciliations set stored_as = '' where id = $1`, r.ID); err != nil {
		return fmt.Errorf("forgetting a reconciled file: %w", err)
	}
	return nil
}

// releaseOld deletes the files whose time is up, and those reconciliations that were never
// mapped.
func (rs *Reconciliations) releaseOld(tx *store.Tx) error {
	cutoff := tx.Now.AddDate(0, 0, -heldDays)
	old, err := store.All[models.Reconciliation](
		locked(tx).Select("id", "stored_as").Where("stored_as <> '' and uploaded_at < ?", cutoff),
	)
	if err != nil {
		return fmt.Errorf("finding the files that have been held too long: %w", err)
	}
	for _, r := range old {
		if err := rs.release(tx, r); err != nil {
			return err
		}
	}
	err = tx.Run(`delete from reconciliations where layout is null and uploaded_at < $1`, cutoff)
	if err != nil {
		return fmt.Errorf("deleting files that were never mapped: %w", err)
	}
	return nil
}

// openHeld returns a reconciliation, and the table of its file.
func (rs *Reconciliations) openHeld(
	ctx context.Context,
	id int64,
) (models.Reconciliation, table, error) {
	r, err := undiscarded(rs.db.Session(ctx), id)
	if err != nil {
		return models.Reconciliation{}, table{}, err
	}
	var content []byte
	if r.StoredAs == "" {
		content, err = loadPlainFile(rs.db.Session(ctx), id)
	} else {
		content, err = rs.files.Held(ctx, r.StoredAs, r.Size)
	}
	if err != nil {
		return models.Reconciliation{}, table{}, err
	}
	t, err := openTable(ctx, content)
	return r, t, err
}

func deletePlainFile(tx *store.Tx, id int64) error {
	err := tx.Run(`delete from reconciliation_parts where reconciliation_id = $1`, id)
	if err != nil {
		return fmt.Errorf("deleting the reconciled file: %w", err)
	}
	return nil
}

// loadPlainFile returns a file that has waited for Map since before schema 35.
func loadPlainFile(db *gorm.DB, id int64) ([]byte, error) {
	var size int
	err := db.Raw(`select coalesce(sum(length(content)), 0) from reconciliation_parts
		where reconciliation_id = ?`, id).Scan(&size).Error
	if err != nil {
		return nil, fmt.Errorf("measuring a file to reconcile: %w", err)
	}
	if err := models.Reserve(db.Statement.Context, size); err != nil {
		return nil, err
	}
	content := make([]byte, 0, size)
	err = store.Each(db, func(scan store.Scan) error {
		var part sql.RawBytes
		if err := scan(&part); err != nil {
			return err
		}
		content = append(content, part...)
		return nil
	}, `select content from reconciliation_parts where reconciliation_id = $1 order by number`, id)
	if err != nil {
		return nil, fmt.Errorf("loading a file to reconcile: %w", err)
	}
	if len(content) == 0 {
		return nil, errFileGone
	}
	return content, nil
}
