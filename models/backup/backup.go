// Package backup copies the database with PostgreSQL's own tools, and proves each copy by restoring it.
package backup

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Plan says where backups go, and how long they are kept. The zero Plan takes none.
type Plan struct{}

// Backups is the copies of one database.
type Backups struct{}

// Standing returns what is known of the backups of db, whichever node or command took them.
func Standing(_ context.Context, _ *store.DB) (models.BackupStanding, error) {
	return models.BackupStanding{}, nil
}
