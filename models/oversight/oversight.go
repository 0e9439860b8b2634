// Package oversight answers an auditor's standing questions: who has access, who approved what, and what the standard asks beside what is so.
package oversight

import (
	"github.com/gerbang-snap/gerbang/models/integrity"
	"github.com/gerbang-snap/gerbang/models/internal/clamd"
	"github.com/gerbang-snap/gerbang/models/internal/files"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/vault"
)

// Deployment is what the operator has chosen, as far as the standard cares.
type Deployment struct{ PublicURL, ArchiveDir string }

// Oversight reads all else, and grants nothing.
type Oversight struct {
	db         *store.DB
	watch      *integrity.Integrity
	cabinet    files.Cabinet
	deployment Deployment
}

// New returns the oversight of db.
func New(db *store.DB, vault *vault.Vault, watch *integrity.Integrity, scanner clamd.Scanner, deployment Deployment) *Oversight {
	return &Oversight{db, watch, files.New(db, vault, scanner), deployment}
}
