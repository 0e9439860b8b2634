package reconcile

import (
	"database/sql"
	"fmt"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// partSize divides a file that waits for Map, since the driver makes several
// copies of each value.
const partSize = 1 << 20

func saveFile(tx *store.Tx, id int64, content []byte) error {
	number := 0
	for part := range slices.Chunk(content, partSize) {
		err := tx.Run(`insert into reconciliation_parts values ($1, $2, $3)`, id, number, part)
		if err != nil {
			return fmt.Errorf("saving a file to reconcile: %w", err)
		}
		number++
	}
	return nil
}

func loadFile(db *gorm.DB, id int64) ([]byte, error) {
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
	if len(content) == 0 { // someone else has just mapped it
		return nil, errMapped
	}
	return content, nil
}
