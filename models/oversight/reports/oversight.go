// Package reports answers an auditor's standing questions: who has access, who approved what, and what the standard asks beside what is so.
package reports

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/oversight/verification"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/clamd"
	"github.com/gerbang-snap/gerbang/models/platform/uploads"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

// Deployment is what the operator has chosen, as far as the standard cares.
type Deployment struct {
	APIURL, ArchiveDir     string
	ServesTLS, AllowsTLS12 bool
	Firewall               models.FirewallMode
	KnowsCountries         bool
}

// Reports reads all else, and grants nothing. A report that would show a row that does not match its seal is refused.
type Reports struct {
	db         *store.DB
	log        *audit.Log
	watch      *verification.Integrity
	cabinet    uploads.Store
	deployment Deployment
}

// New returns the oversight of db.
func New(
	db *store.DB,
	vault *vault.Vault,
	log *audit.Log,
	watch *verification.Integrity,
	scanner clamd.Scanner,
	deployment Deployment,
) *Reports {
	return &Reports{db, log, watch, uploads.New(db, vault, scanner), deployment}
}

// inSnapshot returns what read finds in one, where the rows that it vouches for are the rows that it shows.
func inSnapshot[T any](
	ctx context.Context,
	db *store.DB,
	read func(*store.Tx) (T, error),
) (found T, err error) {
	err = db.Snapshot(ctx, func(tx *store.Tx) error {
		found, err = read(tx)
		return err
	})
	if err != nil {
		return *new(T), err
	}
	return found, nil
}

func idsOf[T any](rows []T, order store.Order[T]) []int64 {
	ids := make([]int64, len(rows))
	for i, row := range rows {
		_, ids[i] = order.Key(row)
	}
	return ids
}
