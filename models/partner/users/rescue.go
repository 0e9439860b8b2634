package users

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// Rescue is for an installation whose admins or supervisors cannot sign in. It
// resets the one at that address, or with a name and a role creates one, and
// returns the token of their link. It asks nobody: holding the master key is
// its authority. So it is audited, and mailed to everyone who oversees staff.
func (u *Users) Rescue(
	ctx context.Context,
	wanted models.User,
	operator, reason string,
) (keys.Secret, error) {
	var token keys.Secret
	err := u.db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		user, err := findOrCreate(tx, wanted)
		if err != nil {
			return err
		}
		if !slices.Contains(firstRoles, user.Role) {
			return fmt.Errorf("%s is neither an admin nor a supervisor: "+
				"recover one of those, who can then reset the others", user.Email)
		}
		values := map[string]string{"Email": user.Email, "Operator": operator, "Reason": reason}
		if err := u.NotifyStaff(tx, models.ViewSettings, mail.Rescued, values); err != nil {
			return err
		}
		if err := u.revoke(tx, user, models.UserInvited); err != nil {
			return err
		}
		if err := makeEmergency(tx, user); err != nil {
			return err
		}
		token, err = u.issueLink(tx, user)
		if err != nil {
			return err
		}
		return audit.Record(tx, models.Event{
			Action: actionAccountRescued,
			Actor:  models.Agent{Role: models.ActorSystem, Name: operator},
			Object: user.Object(),
			Reason: reason,
			After:  user.Facts(),
		})
	})
	if err != nil {
		return keys.Secret{}, err
	}
	return token, nil
}

// makeEmergency lets a rescued account have a password under single sign-on,
// since the directory may be what has locked everyone out.
func makeEmergency(tx *store.Tx, user models.User) error {
	policy, err := readPolicy(tx.DB)
	if err != nil || !policy.Directory.On() {
		return err
	}
	return setEmergency(tx, user.ID, true)
}

// findOrCreate returns the account at wanted's address, and creates it if
// there is none.
func findOrCreate(tx *store.Tx, wanted models.User) (models.User, error) {
	user, err := FindByEmail(tx.DB, wanted.Email)
	if !errors.Is(err, models.ErrNotFound) {
		return user, err
	}
	if wanted.Name == "" || wanted.Role == "" {
		return models.User{}, fmt.Errorf("no account has the address %s: "+
			"check it, or give a name and a role to create one", wanted.Email)
	}
	if err := userTable.Insert(tx, &wanted); err != nil {
		return models.User{}, err
	}
	return wanted, nil
}
