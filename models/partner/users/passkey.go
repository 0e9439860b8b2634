package users

import (
	"context"
	"fmt"
	"strconv"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/passkeys"
)

const maxPasskeys = 10 // of one person

func challengerOf(db *gorm.DB) passkeys.Challenger {
	return passkeys.Challenger{Key: store.KeysOf(db).Current().Row, Now: db.NowFunc()}
}

// PasskeyChallenge returns what a browser is to have a passkey sign.
func (u *Users) PasskeyChallenge(ctx context.Context) string {
	return challengerOf(u.db.Session(ctx)).New()
}

// passkeysOf leaves out passkeys for an earlier address of the console, which
// no browser would offer.
func (u *Users) passkeysOf(db *gorm.DB, userID int64) ([]models.Passkey, error) {
	query := db.Where("user_id = ? and host = ?", userID, u.site.Host).Order("id")
	held, err := passkeyTable.All(query)
	if err != nil {
		return nil, fmt.Errorf("reading passkeys: %w", err)
	}
	return held, nil
}

func (u *Users) requiresPasskey(policy models.SignInPolicy, user models.User) bool {
	return policy.PasskeysRequired && user.Role != models.PartnerUser && u.site.Host != ""
}

// checkTakesTOTP refuses the code of someone who must use a passkey, once they have one.
func (u *Users) checkTakesTOTP(db *gorm.DB, user models.User) error {
	policy, err := readPolicy(db)
	if err != nil || !u.requiresPasskey(policy, user) {
		return err
	}
	held, err := u.passkeysOf(db, user.ID)
	if err != nil {
		return err
	}
	if len(held) > 0 {
		return errTOTPOff
	}
	return nil
}

func (u *Users) matchPasskey(db *gorm.DB, user models.User, answer string) (passkeys.Use, error) {
	held, err := u.passkeysOf(db, user.ID)
	if err != nil {
		return passkeys.Use{}, err
	}
	use, err := u.site.Used(challengerOf(db), answer, held)
	if err != nil {
		return passkeys.Use{}, errPasskey
	}
	return use, nil
}

// spendChallenge refuses an answer that has been sent before. A passkey's own
// count cannot do that, since one that is kept on several devices has none.
func spendChallenge(tx *store.Tx, use passkeys.Use) error {
	answers := counter{name: "challenge " + use.Challenge}
	count, _, err := tx.CountAttempt(answers.digest(), passkeys.ChallengeLifetime)
	if err != nil {
		return fmt.Errorf("using up a challenge: %w", err)
	}
	if count > 1 {
		return errCodeUsed
	}
	return passkeyTable.Edit(tx, use.PasskeyID, func(stored *models.Passkey) {
		stored.SignCount = max(stored.SignCount, use.SignCount)
		stored.UsedAt = tx.Now
	})
}

// PasskeyInput is a new passkey, and the proof that its holder is the account's.
type PasskeyInput struct {
	Name     string
	Answer   string // the browser's, on making it
	Password keys.Secret
	Code     string
}

// AddPasskey lets a passkey stand in for the actor's code.
func (u *Users) AddPasskey(ctx context.Context, actor models.Actor, input PasskeyInput) error {
	if err := actor.RequirePerson(); err != nil {
		return err
	}
	db := u.db.Session(ctx)
	var problems models.Problems
	name := models.Read(&problems, "passkey_name", input.Name, models.ParseName)
	passkey, err := u.site.Made(challengerOf(db), input.Answer)
	problems.Add("", err)
	problems.Add("", u.checkRoomForPasskey(db, actor.ID))
	if err := problems.Err(); err != nil {
		return err
	}
	add := func(tx *store.Tx, actor models.Actor) error {
		return storePasskey(tx, actor, passkey, name)
	}
	return u.proveAgain(ctx, actor, input.Password, input.Code, add)
}

func (u *Users) checkRoomForPasskey(db *gorm.DB, userID int64) error {
	held, err := u.passkeysOf(db, userID)
	if err != nil {
		return err
	}
	if len(held) >= maxPasskeys {
		refusal := models.Refuse(models.Conflict, "error.many_passkeys")
		return refusal.With("Limit", strconv.Itoa(maxPasskeys))
	}
	return nil
}

func storePasskey(tx *store.Tx, actor models.Actor, passkey models.Passkey, name string) error {
	known, err := store.Exists(tx.Table("passkeys").Where("credential_id = ?", passkey.CredentialID))
	if err != nil {
		return fmt.Errorf("looking for a passkey: %w", err)
	}
	if known {
		return passkeys.ErrRefused
	}
	passkey.UserID = actor.ID
	passkey.Name = name
	if err := passkeyTable.Insert(tx, &passkey); err != nil {
		return fmt.Errorf("storing a passkey: %w", err)
	}
	return recordPasskey(tx, actor, actionPasskeyAdded, passkey)
}

func recordPasskey(
	tx *store.Tx,
	actor models.Actor,
	action models.Action,
	passkey models.Passkey,
) error {
	return audit.Record(tx, models.Event{
		Action:    action,
		Actor:     actor.Agent(),
		Object:    actor.Object(),
		PartnerID: actor.Seats.Sole(),
		After:     models.Facts{"passkey_name": passkey.Name},
	})
}

// RemovePasskey stops one of the actor's passkeys from working.
func (u *Users) RemovePasskey(ctx context.Context, actor models.Actor, id int64) error {
	return u.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		methods, err := u.methodsOf(tx.DB, actor.User)
		if err != nil {
			return err
		}
		if methods.KeepsLast && len(methods.Passkeys) == 1 {
			return models.Refuse(models.Conflict, "error.last_passkey")
		}
		removed, err := passkeyTable.Delete(tx, tx.Where("id = ? and user_id = ?", id, actor.ID))
		if err != nil {
			return fmt.Errorf("removing a passkey: %w", err)
		}
		if len(removed) == 0 {
			return nil
		}
		return recordPasskey(tx, actor, actionPasskeyRemoved, removed[0])
	})
}

// Methods returns the ways in that the actor has.
func (u *Users) Methods(ctx context.Context, actor models.Actor) (models.SignInMethods, error) {
	return u.methodsOf(u.db.Session(ctx), actor.User)
}

func (u *Users) methodsOf(db *gorm.DB, user models.User) (models.SignInMethods, error) {
	policy, err := readPolicy(db)
	if err != nil {
		return models.SignInMethods{}, err
	}
	stored, err := findCredential(db, user.ID)
	if err != nil {
		return models.SignInMethods{}, err
	}
	held, err := u.passkeysOf(db, user.ID)
	if err != nil {
		return models.SignInMethods{}, err
	}
	hasPassword := stored.UserID != 0
	return models.SignInMethods{
		HasPassword:   hasPassword,
		Passkeys:      held,
		CanAddPasskey: hasPassword && u.site.Host != "",
		KeepsLast:     len(stored.TOTPDigest) == 0 || u.requiresPasskey(policy, user),
		CanBind:       policy.Directory.On() && user.Emergency && !user.Bound(),
	}, nil
}
