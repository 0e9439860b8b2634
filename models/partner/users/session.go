package users

import (
	"context"
	"errors"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// How long a session lasts without a request, and at most.
const (
	IdleTimeout   = 30 * time.Minute
	MaxSessionAge = 12 * time.Hour
)

// The database holds only a digest of a session's token, so reading it signs
// nobody in.
type session struct {
	Digest           []byte
	UserID           int64
	Address, Browser string
	CreatedAt        time.Time
	SeenAt           time.Time `seal:"passing"`
	ConfirmedAt      time.Time `gorm:"default:null" seal:"passing"` // by the directory
	Seal             string
}

// Resume returns the actor behind a session's token. With no live session, it
// is someone who has not signed in.
func (u *Users) Resume(
	ctx context.Context,
	origin models.Origin,
	token keys.Secret,
) (models.Actor, error) {
	visitor := models.Actor{Origin: origin}
	if token.IsZero() {
		return visitor, nil
	}
	db := u.db.Session(ctx)
	now := u.db.Now()
	live, err := sessionTable.One(unexpired(db, now).Where("digest = ?", token.Digest()))
	if errors.Is(err, models.ErrNotFound) || errors.Is(err, models.ErrTampered) {
		return visitor, nil
	}
	if err != nil {
		return visitor, fmt.Errorf("finding a session: %w", err)
	}
	if now.Sub(live.SeenAt) > time.Minute {
		if err := u.markSeen(ctx, live.Digest, now); err != nil {
			return visitor, fmt.Errorf("extending a session: %w", err)
		}
	}
	user, err := Find(db, live.UserID)
	if errors.Is(err, models.ErrNotFound) {
		return visitor, nil
	}
	if err != nil {
		return visitor, err
	}
	if user.Status != models.UserActive || !u.mayBeAt(user, origin) {
		return visitor, nil
	}
	actor := models.Actor{User: user, Origin: origin, Session: live.Digest}
	if user.Role == models.PartnerUser || !live.ConfirmedAt.IsZero() {
		return actor, nil
	}
	return u.resumeByPassword(db, actor)
}

// resumeByPassword holds a member of staff who gave a password to the policy as it is now.
func (u *Users) resumeByPassword(db *gorm.DB, actor models.Actor) (models.Actor, error) {
	visitor := models.Actor{Origin: actor.Origin}
	policy, err := readPolicy(db)
	if err != nil {
		return visitor, err
	}
	if !policy.TakesPassword(actor.User) {
		return visitor, nil
	}
	if !u.requiresPasskey(policy, actor.User) {
		return actor, nil
	}
	held, err := u.passkeysOf(db, actor.ID)
	if err != nil {
		return visitor, err
	}
	actor.NeedsPasskey = len(held) == 0
	return actor, nil
}

func (u *Users) markSeen(ctx context.Context, digest []byte, now time.Time) error {
	return u.db.Write(ctx, func(tx *store.Tx) error {
		query := tx.Where("digest = ?", digest)
		return sessionTable.Update(tx, query, func(s *session) { s.SeenAt = now })
	})
}

// AdmitsStaffFrom reports whether staff may sign in, and stay signed in, at
// that place.
func (u *Users) AdmitsStaffFrom(origin models.Origin) bool {
	return len(u.staffAddresses) == 0 || u.staffAddresses.Allows(origin.Address)
}

func (u *Users) mayBeAt(user models.User, origin models.Origin) bool {
	return user.Role == models.PartnerUser || u.AdmitsStaffFrom(origin)
}

func unexpired(db *gorm.DB, now time.Time) *gorm.DB {
	return db.Where("seen_at > ? and created_at > ?", now.Add(-IdleTimeout), now.Add(-MaxSessionAge)).
		Where("(confirmed_at is null or confirmed_at > ?)", now.Add(-MaxUnconfirmed))
}

// Sessions returns where the actor is signed in.
func (u *Users) Sessions(ctx context.Context, actor models.Actor) ([]models.Session, error) {
	query := unexpired(u.db.Session(ctx), u.db.Now()).
		Select("*, digest = ? as current", actor.Session).
		Where("user_id = ?", actor.ID).
		Order("current desc, id desc")
	return store.All[models.Session](query)
}

// EndSession ends one of the actor's own sessions.
func (u *Users) EndSession(ctx context.Context, actor models.Actor, id int64) error {
	return u.db.Write(ctx, func(tx *store.Tx) error {
		ended, err := sessionTable.Delete(tx, tx.Where("id = ? and user_id = ?", id, actor.ID))
		if err != nil {
			return fmt.Errorf("ending a session: %w", err)
		}
		if len(ended) == 0 {
			return nil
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

// SignInUnproven starts a session with no password and no code. It is the
// demo's one-click sign-in.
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
		token, err = u.startSession(tx, models.Actor{User: user, Origin: origin})
		return err
	})
	return token, err
}

// startSession signs in someone who has given a password. Every such sign-in
// comes through here, so none escapes the policy, or the alarm.
func (u *Users) startSession(tx *store.Tx, actor models.Actor) (keys.Secret, error) {
	policy, err := readPolicy(tx.DB)
	if err != nil {
		return keys.Secret{}, err
	}
	if !policy.TakesPassword(actor.User) {
		return keys.Secret{}, errPasswordsOff
	}
	if policy.Directory.On() && actor.Emergency {
		if err := u.raiseEmergency(tx, actor); err != nil {
			return keys.Secret{}, err
		}
	}
	return storeSession(tx, actor, time.Time{})
}

func (u *Users) raiseEmergency(tx *store.Tx, actor models.Actor) error {
	values := map[string]string{
		"Email":   actor.Email,
		"Address": actor.Agent().Address,
		"Time":    models.Moment(tx.Now),
	}
	if err := u.NotifyStaff(tx, models.ViewSettings, mail.EmergencyUsed, values); err != nil {
		return err
	}
	return recordOwn(tx, actor, actionEmergencyUsed)
}

// storeSession returns the token of a new session. ConfirmedAt is zero unless
// the directory has signed the actor in.
func storeSession(tx *store.Tx, actor models.Actor, confirmedAt time.Time) (keys.Secret, error) {
	token := keys.RandomToken()
	row := session{
		Digest:      token.Digest(),
		UserID:      actor.ID,
		Address:     actor.Agent().Address,
		Browser:     actor.Browser,
		SeenAt:      tx.Now,
		ConfirmedAt: confirmedAt,
	}
	if err := sessionTable.Insert(tx, &row); err != nil {
		return keys.Secret{}, fmt.Errorf("storing a session: %w", err)
	}
	const update = `update users set last_sign_in_at = $1, last_language = $2 where id = $3`
	if err := tx.Run(update, tx.Now, actor.Reading, actor.ID); err != nil {
		return keys.Secret{}, fmt.Errorf("storing the time of a sign-in: %w", err)
	}
	if err := recordOwn(tx, actor, models.SignedIn); err != nil {
		return keys.Secret{}, err
	}
	return token, nil
}

func endSessions(tx *store.Tx, userID int64) error {
	if err := sessionTable.Clear(tx, tx.Where("user_id = ?", userID)); err != nil {
		return fmt.Errorf("ending a user's sessions: %w", err)
	}
	return nil
}

// endAccess ends a person's sessions, and the force of what they have proposed.
func endAccess(tx *store.Tx, userID int64) error {
	if err := endSessions(tx, userID); err != nil {
		return err
	}
	err := userTable.Edit(tx, userID, func(user *models.User) { user.AccessVersion++ })
	if err != nil {
		return fmt.Errorf("raising a user's access version: %w", err)
	}
	return nil
}

// EndAllSessions signs everyone out.
func EndAllSessions(tx *store.Tx) error {
	return sessionTable.Clear(tx, tx.Where("true"))
}
