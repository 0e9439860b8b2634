package users

import (
	"context"
	"errors"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// How long a session lasts without a request, and at most.
const (
	IdleLimit    = 30 * time.Minute
	SessionLimit = 12 * time.Hour
)

// The database holds only a digest of a session's token, so reading it signs nobody in.
type session struct {
	Digest           []byte
	UserID           int64
	Address, Browser string
	CreatedAt        time.Time
	SeenAt           time.Time `seal:"passing"`
	Seal             string
}

// Resume returns the actor behind a session's token. With no live session, it is someone who has not signed in.
func (u *Users) Resume(
	ctx context.Context,
	origin models.Origin,
	token keys.Secret,
) (models.Actor, error) {
	actor := models.Actor{Origin: origin}
	if token.IsZero() {
		return actor, nil
	}
	db, now := u.db.Session(ctx), u.db.Now()
	live, err := sessionTable.One(unexpired(db, now).Where("digest = ?", token.Digest()))
	if errors.Is(err, models.ErrNotFound) || errors.Is(err, models.ErrTampered) {
		return actor, nil
	}
	if err != nil {
		return actor, err
	}
	if now.Sub(live.SeenAt) > time.Minute {
		err := u.db.Write(ctx, func(tx *store.Tx) error {
			return sessionTable.Update(
				tx,
				tx.Where("digest = ?", live.Digest),
				func(s *session) { s.SeenAt = now },
			)
		})
		if err != nil {
			return actor, err
		}
	}
	user, err := Find(db, live.UserID)
	if errors.Is(err, models.ErrNotFound) {
		return actor, nil
	}
	if user.Status == models.UserActive && u.mayBeAt(user, origin) {
		actor.User, actor.Session = user, live.Digest
	}
	return actor, err
}

// AdmitsStaffFrom reports whether staff may sign in, and stay signed in, at that place.
func (u *Users) AdmitsStaffFrom(origin models.Origin) bool {
	return len(u.staffAddresses) == 0 || u.staffAddresses.Allows(origin.Address)
}

func (u *Users) mayBeAt(user models.User, origin models.Origin) bool {
	return user.Role == models.PartnerUser || u.AdmitsStaffFrom(origin)
}

func unexpired(db *gorm.DB, now time.Time) *gorm.DB {
	return db.Where("seen_at > ? and created_at > ?", now.Add(-IdleLimit), now.Add(-SessionLimit))
}

// Sessions returns where the actor is signed in.
func (u *Users) Sessions(ctx context.Context, actor models.Actor) ([]models.Session, error) {
	return store.All[models.Session](
		unexpired(u.db.Session(ctx), u.db.Now()).Select("*, digest = ? as current", actor.Session).
			Where("user_id = ?", actor.ID).Order("current desc, id desc"),
	)
}

// EndSession ends one of the actor's own sessions.
func (u *Users) EndSession(ctx context.Context, actor models.Actor, id int64) error {
	return u.db.Write(ctx, func(tx *store.Tx) error {
		ended, err := sessionTable.Delete(tx, tx.Where("id = ? and user_id = ?", id, actor.ID))
		if err != nil || len(ended) == 0 {
			return err
		}
		return recordOwn(tx, actor, actionSignedOut)
	})
}

// SignOut ends one session.
func (u *Users) SignOut(ctx context.Context, actor models.Actor, token keys.Secret) error {
	return u.db.Write(ctx, func(tx *store.Tx) error {
		if err := sessionTable.Clear(tx, tx.Where("digest = ?", token.Digest())); err != nil {
			return err
		}
		return recordOwn(tx, actor, actionSignedOut)
	})
}

// SignInUnproven starts a session with no password and no code. It is the demo's one-click sign-in.
func (u *Users) SignInUnproven(
	ctx context.Context,
	origin models.Origin,
	email string,
) (token keys.Secret, err error) {
	err = u.db.Write(ctx, func(tx *store.Tx) error {
		user, err := FindByEmail(tx.DB, email)
		if err != nil {
			return err
		}
		if user.Status != models.UserActive {
			return errSignIn
		}
		token, err = startSession(tx, models.Actor{User: user, Origin: origin})
		return err
	})
	return token, err
}

func startSession(tx *store.Tx, actor models.Actor) (keys.Secret, error) {
	token := keys.RandomToken()
	return token, errors.Join(
		sessionTable.Insert(
			tx,
			&session{
				Digest:  token.Digest(),
				UserID:  actor.ID,
				Address: actor.Agent().Address,
				Browser: actor.Browser,
				SeenAt:  tx.Now,
			},
		),
		tx.Run(
			`update users set last_sign_in_at = $1, last_language = $2 where id = $3`,
			tx.Now,
			actor.Reading,
			actor.ID,
		),
		recordOwn(tx, actor, models.SignedIn),
	)
}

func endSessions(tx *store.Tx, userID int64) error {
	return sessionTable.Clear(tx, tx.Where("user_id = ?", userID))
}

// endAccess ends a person's sessions, and the force of what they have proposed.
func endAccess(tx *store.Tx, userID int64) error {
	return errors.Join(
		endSessions(tx, userID),
		userTable.Edit(tx, userID, func(user *models.User) { user.AccessVersion++ }),
	)
}
