package paidrefs

import (
	"context"
	"database/sql"
	"fmt"
	"strconv"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// proposalTimeout is longer than any upload can take. Rows that have no change by then
// never will.
const proposalTimeout = time.Hour

// dropJob deletes an import's rows, unless its change is approved or still waits. A
// million rows take too long for the transaction that rejects them.
type dropJob struct {
	ImportID int64 `json:"import_id"`
}

func (dropJob) Kind() string { return "drop_references" }

func discard(tx *store.Tx, c approvals.Proposal) error {
	if _, err := tx.Enqueue(dropJob{ImportID: c.Payload.PaidReferences.ID}); err != nil {
		return fmt.Errorf("scheduling the deletion of the references: %w", err)
	}
	return nil
}

const deleteUnwanted = `
	with dropped as (
		delete from imported_references
		where import_id = @id and not exists (
			select from (` + selectWanted + `) wanted where wanted.import_id = @id
		)
		returning 1
	)
	select count(*) from dropped`

func (r *References) drop(ctx context.Context, job dropJob) error {
	return r.db.Write(ctx, func(tx *store.Tx) error {
		var dropped int64
		deletion := tx.Raw(deleteUnwanted, sql.Named("id", job.ImportID))
		if err := deletion.Scan(&dropped).Error; err != nil {
			return fmt.Errorf("deleting the references of import %d: %w", job.ImportID, err)
		}
		if dropped == 0 {
			return nil
		}
		facts := models.Facts{"rows": strconv.FormatInt(dropped, 10)}
		return record(tx, actionDropped, models.System, facts)
	})
}
