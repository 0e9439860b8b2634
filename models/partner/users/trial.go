package users

import (
	"context"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/openid"
)

// trialOf holds whether someone has signed in at a directory with exactly these settings.
func trialOf(directory models.Directory) store.Setting[bool] {
	return store.Setting[bool]("directory_trial/" + directory.SecretID)
}

// AwaitsTest reports whether there is a directory at which nobody has signed in yet.
func AwaitsTest(db *gorm.DB, directory models.Directory) (bool, error) {
	tested, err := trialOf(directory).Get(db, false)
	return directory.On() && !tested, err
}

// TestAddress is DirectoryAddress for a proposed directory. The caller has
// checked who asks.
func (u *Users) TestAddress(
	ctx context.Context,
	directory models.Directory,
	trip openid.Trip,
) (string, error) {
	client, err := u.discover(ctx, directory)
	if err != nil {
		return "", err
	}
	return client.Address(trip), nil
}

// FinishTest does all that a real sign-in would ask of a proposed directory, and
// records that it worked. It binds nobody. The caller has checked who asks.
func (u *Users) FinishTest(
	ctx context.Context,
	actor models.Actor,
	change models.Object,
	directory models.Directory,
	trip openid.Trip,
) error {
	client, err := u.discover(ctx, directory)
	if err != nil {
		return err
	}
	identity, err := client.Finish(ctx, trip)
	if err != nil {
		return err
	}
	if identity.Nameless() {
		return models.Refuse(models.Conflict, "error.directory_nameless")
	}
	if _, err := client.Confirm(ctx, identity.Refresh); err != nil {
		return openid.ErrNoRefresh
	}
	return u.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		if err := trialOf(directory).Set(tx, true); err != nil {
			return fmt.Errorf("storing the outcome of a test sign-in: %w", err)
		}
		return audit.Record(tx, models.Event{
			Action: actionDirectoryTested,
			Actor:  actor.Agent(),
			Object: change,
			After:  factsOf(identity),
		})
	})
}
