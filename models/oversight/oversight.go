// Package oversight answers an auditor's standing questions: who has access, who approved what, and what the standard asks beside what is so.
package oversight

import (
	"github.com/gerbang-snap/gerbang/models/internal/clamd"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/users"
	"github.com/gerbang-snap/gerbang/models/vault"
)

// Deployment is what the operator has chosen, as far as the standard cares.
type Deployment struct{ PublicURL, ArchiveDir string }

// Oversight reads all else, and grants nothing.
type Oversight struct {
	db         *store.DB
	vault      *vault.Vault
	users      *users.Users
	scanner    clamd.Scanner
	deployment Deployment
}

// New returns the oversight of db.
func New(db *store.DB, vault *vault.Vault, users *users.Users, scanner clamd.Scanner, deployment Deployment) *Oversight {
	return &Oversight{db, vault, users, scanner, deployment}
}
