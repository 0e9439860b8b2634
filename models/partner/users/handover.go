package users

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Handovers returns the rows of pics that may name someone other than the
// holder of their mailbox's account. Before is the partner's PICs as they are
// in force.
func Handovers(db *gorm.DB, partnerID int64, before, pics []models.PIC) (models.Handovers, error) {
	var handovers models.Handovers
	for row, pic := range pics {
		account, err := FindByEmail(db, pic.Email)
		if errors.Is(err, models.ErrNotFound) {
			continue
		}
		if err != nil {
			return nil, fmt.Errorf("finding the account of a PIC: %w", err)
		}
		// An account with no seat has no way in left. accountFor deals with it.
		if len(account.Seats) == 0 || pic.Name == "" {
			continue
		}
		was := rowOf(before, pic.Email)
		seated := len(account.Seats[partnerID]) > 0
		if !inDoubt(account, seated, was, pic) {
			continue
		}
		handover := models.Handover{
			Row:    row,
			Email:  pic.Email,
			UserID: account.ID,
			From:   models.Holder{Name: account.Name},
			To:     models.Holder{Name: pic.Name, Phone: pic.Phone},
		}
		// A partner knows the holder by the name on its own row, which another
		// partner may spell otherwise.
		if was.Email != "" && (seated || !models.SameName(was.Name, pic.Name)) {
			handover.From = models.Holder{Name: was.Name, Phone: was.Phone}
		} else {
			handover.Joins = !seated
		}
		handovers = append(handovers, handover)
	}
	return handovers, nil
}

// rowOf returns the PIC with that address, or the zero one.
func rowOf(pics []models.PIC, email string) models.PIC {
	at := slices.IndexFunc(pics, func(pic models.PIC) bool { return pic.Email == email })
	if at < 0 {
		return models.PIC{}
	}
	return pics[at]
}

// inDoubt reports whether changing a row from was to pic could leave account
// with the wrong person.
func inDoubt(account models.User, seated bool, was, pic models.PIC) bool {
	switch {
	case seated && was.Email != "" && was.Phone != pic.Phone:
		return true
	case models.SameName(account.Name, pic.Name):
		return false
	case seated:
		return !models.SameName(was.Name, pic.Name)
	}
	return !seatsAlike(was, pic)
}

// CheckHandovers refuses a successor to an account that is still in use at
// another partner: an address signs in to one account, and one partner must not
// end what another relies on.
func CheckHandovers(db *gorm.DB, partnerID int64, handovers models.Handovers) error {
	var problems models.Problems
	for _, handover := range handovers {
		if handover.Outcome() != models.Successor {
			continue
		}
		account, err := Find(db, handover.UserID)
		if err != nil {
			return fmt.Errorf("finding the account of a PIC: %w", err)
		}
		if account.Status != models.UserDeactivated && account.Seats.Sole() != partnerID {
			refusal := models.Refuse(models.Conflict, "error.mailbox_shared")
			problems.Add("", refusal.With("Email", handover.Email))
		}
	}
	return problems.Err()
}

// handOver does what was answered about one account, before the partner's
// people are seated.
func (u *Users) handOver(
	tx *store.Tx,
	by models.Agent,
	seating Seating,
	handover models.Handover,
) error {
	account, err := Find(tx.DB, handover.UserID)
	if err != nil {
		return fmt.Errorf("finding the account of a PIC: %w", err)
	}
	if handover.Outcome() == models.Successor {
		successor := models.User{Name: handover.To.Name, SponsorID: seating.ProposedBy}
		_, err := u.succeed(tx, by, seating.PartnerID, account, successor)
		return err
	}
	// One partner's dossier does not rename a person whom another partner has too.
	if account.Seats.Sole() != seating.PartnerID {
		return nil
	}
	return rename(tx, by, account, handover.To.Name)
}

// succeed ends a leaver's account for good, and gives its address to a new one
// with no seat and no way in. The leaver's keeps its name, so all that they did
// stays theirs.
func (u *Users) succeed(
	tx *store.Tx,
	by models.Agent,
	partnerID int64,
	leaver, successor models.User,
) (models.User, error) {
	for _, seatedAt := range slices.Sorted(maps.Keys(leaver.Seats)) {
		if err := assign(tx, by, leaver, seatedAt, nil, ""); err != nil {
			return models.User{}, err
		}
	}
	if leaver.Status != models.UserDeactivated {
		if err := u.deactivate(tx, by, leaver, ""); err != nil {
			return models.User{}, err
		}
	}
	err := userTable.Edit(tx, leaver.ID, func(stored *models.User) { stored.SucceededAt = tx.Now })
	if err != nil {
		return models.User{}, fmt.Errorf("ending a leaver's account: %w", err)
	}

	successor.Email = leaver.Email
	successor.Role = models.PartnerUser
	if err := userTable.Insert(tx, &successor); err != nil {
		return models.User{}, fmt.Errorf("creating a successor's account: %w", err)
	}
	err = audit.Record(tx, models.Event{
		Action:    actionUserSucceeded,
		Actor:     by,
		Object:    leaver.Object(),
		PartnerID: partnerID,
		Before:    leaver.Facts(),
		After:     successor.Facts(),
	})
	if err != nil {
		return models.User{}, err
	}
	return successor, nil
}

// accountFor returns the account that a PIC is to be seated with, and creates
// one if need be. A former PIC's account is used again only under the same
// name.
func (u *Users) accountFor(
	tx *store.Tx,
	by models.Agent,
	partnerID int64,
	pic models.PIC,
) (models.User, error) {
	account, err := FindByEmail(tx.DB, pic.Email)
	if errors.Is(err, models.ErrNotFound) {
		account = models.User{Email: pic.Email, Name: pic.Name, Role: models.PartnerUser}
		if err := userTable.Insert(tx, &account); err != nil {
			return models.User{}, fmt.Errorf("creating the account of a PIC: %w", err)
		}
		return account, nil
	}
	if err != nil {
		return models.User{}, fmt.Errorf("finding the account of a PIC: %w", err)
	}
	if !models.SameName(account.Name, pic.Name) {
		if len(account.Seats) > 0 {
			return account, nil
		}
		return u.succeed(tx, by, partnerID, account, models.User{Name: pic.Name})
	}
	if len(account.Seats) > 0 && account.Seats.Sole() != partnerID {
		return account, nil
	}
	// The two names differ at most in their capitals.
	if err := rename(tx, by, account, pic.Name); err != nil {
		return models.User{}, err
	}
	account.Name = pic.Name
	return account, nil
}

func rename(tx *store.Tx, by models.Agent, user models.User, name string) error {
	if user.Name == name {
		return nil
	}
	err := userTable.Edit(tx, user.ID, func(stored *models.User) { stored.Name = name })
	if err != nil {
		return fmt.Errorf("renaming a PIC: %w", err)
	}
	return audit.Record(tx, models.Event{
		Action:    actionUserRenamed,
		Actor:     by,
		Object:    user.Object(),
		PartnerID: user.Seats.Sole(),
		Before:    models.Facts{"name": user.Name},
		After:     models.Facts{"name": name},
	})
}
