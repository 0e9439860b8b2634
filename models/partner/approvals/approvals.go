// Package approvals holds changes until a second person has decided them.
//
// A change goes through these files, in this order:
//
//   - propose.go stores the Proposal that a command has drafted.
//   - decide.go approves it, if independence.go accepts the second person.
//   - schedule.go holds it, if its time has not come.
//   - close.go records what became of it, whether or not it was approved.
//   - effects.go leads from its kind to what it does.
//   - rivals.go closes the changes that it has made out of date.
//
// list.go reads changes for screens. Each other file is about one subject, and has
// its commands, each followed by its effect. A dossier's effect is in adopt.go,
// and merge.go lets several wait at once.
// A package above this one adds its own kinds with Register.
package approvals

import (
	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

// Approvals is every change that has been proposed.
type Approvals struct {
	db     *store.DB
	users  *users.Users
	access *access.Access
	outbox *mail.Outbox
	vault  *vault.Vault

	effects       map[models.ChangeKind]Effect
	dossierChecks []DossierCheck
	readCatalogue func(*gorm.DB) (*models.Catalogue, error)
}

// New returns the changes in db.
func New(
	db *store.DB,
	users *users.Users,
	access *access.Access,
	outbox *mail.Outbox,
	vault *vault.Vault,
) *Approvals {
	a := &Approvals{db: db, users: users, access: access, outbox: outbox, vault: vault}
	a.effects = a.ownEffects()
	store.Handle(db, a.applyScheduled)
	return a
}
