package users

import (
	"context"
	"errors"
	"slices"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// firstRoles is the two people who can then approve each other's invitations.
var firstRoles = []models.Role{models.Admin, models.Supervisor}

// rolesSetUp only ever grows, so set-up stays closed whatever becomes of the first accounts.
const rolesSetUp store.Setting[[]models.Role] = "roles_set_up"

// SetupLink sets up one of the first accounts.
type SetupLink struct {
	Role  models.Role
	Token keys.Secret
}

// OfferSetup returns a new link for each of the first accounts that has never been set up. Earlier links stop working.
func (u *Users) OfferSetup(ctx context.Context) (links []SetupLink, err error) {
	err = u.db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		done, err := rolesSetUp.Get(tx.DB, nil)
		if err != nil {
			return err
		}
		for _, role := range firstRoles {
			var holders int64 // whoever deletes the setting does not reopen set-up by that
			if err := tx.Table("users").Where("role = ?", role).Count(&holders).Error; err != nil {
				return err
			}
			if holders > 0 || slices.Contains(done, role) {
				continue
			}
			if err := u.dropSetupLinks(tx, role); err != nil {
				return err
			}
			token, err := u.issue(tx, models.User{Role: role})
			if err != nil {
				return err
			}
			links = append(links, SetupLink{role, token})
			if err := audit.Record(
				tx,
				models.Event{
					Action: actionSetupOffered,
					Actor:  models.System,
					After:  models.Facts{"role": string(role)},
				},
			); err != nil {
				return err
			}
		}
		return nil
	})
	return links, err
}

// setUp creates one of the first accounts, and closes set-up for its role.
func (u *Users) setUp(tx *store.Tx, user *models.User) error {
	done, err := rolesSetUp.Get(tx.DB, nil)
	if err != nil {
		return err
	}
	return errors.Join(
		userTable.Insert(tx, user),
		rolesSetUp.Set(tx, append(done, user.Role)),
		u.dropSetupLinks(tx, user.Role),
	)
}

func (u *Users) dropSetupLinks(tx *store.Tx, role models.Role) error {
	return u.dropInvitations(tx, "user_id is null and role = ?", role)
}
