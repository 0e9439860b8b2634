// Package users keeps the people who use the console, and how each proves who
// they are.
package users

import (
	"context"
	"fmt"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
	"github.com/gerbang-snap/gerbang/models/platform/passkeys"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

// Users is staff and partners' people alike.
type Users struct {
	db     *store.DB
	vault  *vault.Vault
	outbox *mail.Outbox
	issuer string // the name that authenticator apps show

	staffAddresses models.Whitelist // with none, staff may be anywhere
	site           passkeys.Site
	egress         *egress.Client
	publicURL      string
	discovered     discovery

	// BeginApplication is called in the transaction in which an applicant
	// confirms their address.
	BeginApplication func(tx *store.Tx, applicant models.Actor, company string) error
}

// All that says who a person is, and what they may do, is sealed.
var (
	userTable       = store.Seal[models.User]()
	seatTable       = store.Seal[seat]("user_id", "partner_id", "role")
	credentialTable = store.Seal[credential]("user_id")
	recoveryTable   = store.Seal[recoveryCode]("user_id", "digest")
	sessionTable    = store.Seal[session]("digest").Expiring()
	invitationTable = store.Seal[invitation]().Expiring()
	resetTable      = store.Seal[passwordReset]("digest").Expiring()
	passkeyTable    = store.Seal[models.Passkey]()
)

// Config is what Users needs to know of the provider.
type Config struct {
	Name           string
	PublicURL      string
	StaffAddresses models.Whitelist
	Egress         *egress.Client // for the directory
}

// New returns the users in db.
func New(db *store.DB, vault *vault.Vault, outbox *mail.Outbox, config Config) *Users {
	users := &Users{
		db:             db,
		vault:          vault,
		outbox:         outbox,
		issuer:         config.Name,
		staffAddresses: config.StaffAddresses,
		site:           passkeys.NewSite(config.PublicURL, config.Name),
		egress:         config.Egress,
		publicURL:      config.PublicURL,
	}
	store.Schedule(db, time.Hour, users.sweep)
	store.Schedule(db, time.Minute, func(ctx context.Context, _ confirmJob) error {
		return users.ConfirmSessions(ctx)
	})
	return users
}

// Find returns a user with their seats. The caller has checked who asks.
func Find(db *gorm.DB, id int64) (models.User, error) { return findBy(db, "id = ?", id) }

// FindByEmail is Find for whoever now has an address, as models.ParseEmail
// spells it.
func FindByEmail(db *gorm.DB, email string) (models.User, error) {
	return findBy(db, "email = ? and succeeded_at is null", email)
}

func findBy[T any](db *gorm.DB, condition string, value T) (models.User, error) {
	found, err := findAll(db, condition, value)
	if err != nil {
		return models.User{}, err
	}
	if len(found) == 0 {
		return models.User{}, models.ErrNotFound
	}
	return found[0], nil
}

func lockUser(tx *store.Tx, id int64) error {
	if err := tx.Run(`select from users where id = $1 for no key update`, id); err != nil {
		return fmt.Errorf("locking a user: %w", err)
	}
	return nil
}

// SeatedAt returns the PICs of a partner. The caller has checked who asks.
func SeatedAt(db *gorm.DB, partnerID int64) ([]models.User, error) {
	return findAll(db, "id in (select user_id from seats where partner_id = ?)", partnerID)
}

// PICsAmong returns those of ids that are partners' people, past or present.
func PICsAmong(db *gorm.DB, ids []int64) ([]int64, error) {
	people, err := findAll(db, "id in ?", ids)
	if err != nil {
		return nil, err
	}
	var pics []int64
	for _, person := range people {
		if person.Role == models.PartnerUser {
			pics = append(pics, person.ID)
		}
	}
	return pics, nil
}

// findAll leaves out each person, and each seat, whose seal is broken.
func findAll[T any](db *gorm.DB, condition string, value T) ([]models.User, error) {
	type row struct {
		models.User
		Held []seat `gorm:"serializer:json"`
	}
	query := db.Table("users").
		Select(`users.*, (select jsonb_agg(seats) from seats where user_id = users.id) as held`).
		Where(condition, value).
		Order("name, id")
	rows, err := store.All[row](query)
	if err != nil {
		return nil, fmt.Errorf("reading users: %w", err)
	}
	var found []models.User
	for _, row := range rows {
		if userTable.Check(db, row.User) != nil {
			continue
		}
		row.Seats = seatsOf(row.ID, seatTable.Trusted(db, row.Held))
		found = append(found, row.AsOf(db.NowFunc()))
	}
	return found, nil
}

// StaffIn returns the members of staff in those roles who can sign in. The
// caller has checked who asks.
func StaffIn(db *gorm.DB, roles ...models.Role) ([]models.User, error) {
	staff, err := findAll(db, "role in ?", roles)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(staff, func(person models.User) bool {
		return person.Status != models.UserActive || !slices.Contains(roles, person.Role)
	}), nil
}

// Staff returns every member of staff, past and present.
func (u *Users) Staff(ctx context.Context, actor models.Actor) ([]models.User, error) {
	if err := actor.Require(models.ViewSettings); err != nil {
		return nil, err
	}
	return findAll(u.db.Session(ctx), "role <> ?", models.PartnerUser)
}

// People returns a partner's PICs.
func (u *Users) People(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
) ([]models.User, error) {
	if err := actor.RequireFor(models.ViewPartner, partnerID); err != nil {
		return nil, err
	}
	return SeatedAt(u.db.Session(ctx), partnerID)
}

// Get returns a member of staff or a PIC.
func (u *Users) Get(ctx context.Context, actor models.Actor, id int64) (models.User, error) {
	return findVisible(u.db.Session(ctx), actor, id)
}

// findVisible returns a person whom the actor may see.
func findVisible(db *gorm.DB, actor models.Actor, id int64) (models.User, error) {
	person, err := Find(db, id)
	if err != nil {
		return models.User{}, err
	}
	if err := actor.RequireCanSee(person); err != nil {
		return models.User{}, err
	}
	return person, nil
}

// FindManageable returns a person on whom the actor may act: with overStaff on a member
// of staff, and with overPIC on a PIC.
func FindManageable(
	db *gorm.DB,
	actor models.Actor,
	id int64,
	overStaff, overPIC models.Permission,
) (models.User, error) {
	person, err := findVisible(db, actor, id)
	if err != nil {
		return models.User{}, err
	}
	if !actor.CanOver(person, overStaff, overPIC) {
		return models.User{}, models.ErrForbidden
	}
	return person, nil
}

// ChooseLanguage sets the language of the actor's pages and mail.
func (u *Users) ChooseLanguage(
	ctx context.Context,
	actor models.Actor,
	language models.Language,
) error {
	if !actor.SignedIn() || language == actor.Language {
		return nil
	}
	return u.db.Write(ctx, func(tx *store.Tx) error {
		err := tx.Run(`update users set language = $1 where id = $2`, language, actor.ID)
		if err != nil {
			return fmt.Errorf("storing a user's language: %w", err)
		}
		return audit.Record(tx, models.Event{
			Action: actionLanguageChosen,
			Actor:  actor.Agent(),
			Object: actor.Object(),
			After:  models.Facts{"language": string(language)},
		})
	})
}

// CheckEmailFree refuses an address that reaches a mailbox that somebody's
// account already has.
func CheckEmailFree(db *gorm.DB, email string) error {
	taken, err := store.Exists(db.Table("users").Where("mailbox(email) = mailbox(?)", email))
	if err != nil {
		return fmt.Errorf("looking for an address's account: %w", err)
	}
	if taken {
		return models.Refuse(models.Conflict, "error.email_taken").At("email")
	}
	return nil
}
