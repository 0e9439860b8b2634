package users

import (
	"context"
	"fmt"
	"slices"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// firstRoles is the two people who can then approve each other's invitations.
var firstRoles = []models.Role{models.Admin, models.Supervisor}

// rolesSetUp only ever grows, so set-up stays closed whatever becomes of the
// first accounts.
const rolesSetUp store.Setting[[]models.Role] = "roles_set_up"

// SetupLink sets up one of the first accounts.
type SetupLink struct {
	Role  models.Role
	Token keys.Secret
}

// OfferSetup returns a new link for each of the first accounts that has never
// been set up. Earlier links stop working.
func (u *Users) OfferSetup(ctx context.Context) ([]SetupLink, error) {
	var links []SetupLink
	err := u.db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		done, err := rolesSetUp.Get(tx.DB, nil)
		if err != nil {
			return fmt.Errorf("reading which roles are set up: %w", err)
		}
		for _, role := range firstRoles {
			// Holders count too, so that deleting the setting does not reopen
			// set-up.
			held, err := store.Exists(tx.Table("users").Where("role = ?", role))
			if err != nil {
				return fmt.Errorf("looking for a role's holders: %w", err)
			}
			if held || slices.Contains(done, role) {
				continue
			}
			token, err := u.replaceSetupLink(tx, role)
			if err != nil {
				return err
			}
			links = append(links, SetupLink{Role: role, Token: token})
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return links, nil
}

func (u *Users) replaceSetupLink(tx *store.Tx, role models.Role) (keys.Secret, error) {
	if err := u.dropSetupLinks(tx, role); err != nil {
		return keys.Secret{}, err
	}
	token, err := u.issueLink(tx, models.User{Role: role})
	if err != nil {
		return keys.Secret{}, err
	}
	err = audit.Record(tx, models.Event{
		Action: actionSetupOffered,
		Actor:  models.System,
		After:  models.Facts{"role": string(role)},
	})
	if err != nil {
		return keys.Secret{}, err
	}
	return token, nil
}

// setUp creates one of the first accounts, and closes set-up for its role.
func (u *Users) setUp(tx *store.Tx, user *models.User) error {
	done, err := rolesSetUp.Get(tx.DB, nil)
	if err != nil {
		return fmt.Errorf("reading which roles are set up: %w", err)
	}
	if err := userTable.Insert(tx, user); err != nil {
		return fmt.Errorf("creating a first account: %w", err)
	}
	if err := rolesSetUp.Set(tx, append(done, user.Role)); err != nil {
		return fmt.Errorf("closing set-up for a role: %w", err)
	}
	return u.dropSetupLinks(tx, user.Role)
}

func (u *Users) dropSetupLinks(tx *store.Tx, role models.Role) error {
	return u.dropInvitations(tx, tx.Where("user_id is null and role = ?", role))
}
