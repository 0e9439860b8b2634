package users

import (
	"errors"
	"fmt"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

type seat struct {
	UserID    int64          `json:"user_id"`
	PartnerID int64          `json:"partner_id"`
	Role      models.PICRole `json:"role"`
	Seal      string         `json:"seal"`
}

// CheckPICs refuses a member of staff as a PIC: they could then receive a
// client's secret.
func CheckPICs(db *gorm.DB, pics []models.PIC) error {
	var problems models.Problems
	for _, pic := range pics {
		query := db.Table("users").
			Where("mailbox(email) = mailbox(?) and role <> ?", pic.Email, models.PartnerUser)
		isStaff, err := store.Exists(query)
		if err != nil {
			return fmt.Errorf("looking for a PIC among the staff: %w", err)
		}
		if isStaff {
			refusal := models.Refuse(models.Invalid, "error.pic_is_staff")
			problems.Add("pics", refusal.With("Email", pic.Email))
		}
	}
	return problems.Err()
}

// Seating is a change of a partner's people.
type Seating struct {
	PartnerID     int64
	Before, After []models.PIC
	Handovers     models.Handovers // among them
	ProposedBy    int64
	Sponsor       int64 // who chose them all, if no change names them
	Announced     bool  // those who lose their seats have been told already
}

// Seat carries out a seating. Newcomers and successors are invited, and whoever
// is left with no seat anywhere is locked out.
func (u *Users) Seat(tx *store.Tx, by models.Agent, seating Seating) error {
	if err := CheckPICs(tx.DB, seating.After); err != nil {
		return err
	}
	return u.reseat(tx, by, seating)
}

func (u *Users) reseat(tx *store.Tx, by models.Agent, seating Seating) error {
	if err := CheckHandovers(tx.DB, seating.PartnerID, seating.Handovers); err != nil {
		return err
	}
	succeeded := map[string]bool{}
	for _, handover := range seating.Handovers {
		if err := u.handOver(tx, by, seating, handover); err != nil {
			return err
		}
		succeeded[handover.Email] = handover.Outcome() == models.Successor
	}
	if err := u.unseatLeavers(tx, by, seating); err != nil {
		return err
	}
	for _, pic := range seating.After {
		// An edit of something else must not seat again someone whose seat was
		// taken away.
		if seatsAlike(rowOf(seating.Before, pic.Email), pic) && !succeeded[pic.Email] {
			continue
		}
		if err := sponsor(tx, pic, seating.Sponsor); err != nil {
			return err
		}
		if err := u.seat(tx, by, seating.PartnerID, pic); err != nil {
			return err
		}
	}
	return nil
}

// sponsor makes a newcomer's account ahead of their seat, so that it names who chose them.
func sponsor(tx *store.Tx, pic models.PIC, sponsorID int64) error {
	if sponsorID == 0 {
		return nil
	}
	_, err := FindByEmail(tx.DB, pic.Email)
	if !errors.Is(err, models.ErrNotFound) {
		return err
	}
	account := models.User{
		Email:     pic.Email,
		Name:      pic.Name,
		Role:      models.PartnerUser,
		SponsorID: sponsorID,
	}
	if err := userTable.Insert(tx, &account); err != nil {
		return fmt.Errorf("creating the account of a PIC: %w", err)
	}
	return nil
}

func seatsAlike(was, pic models.PIC) bool {
	return was.Email == pic.Email && was.Name == pic.Name && slices.Equal(was.Roles, pic.Roles)
}

// unseatLeavers takes the seats of those whom a seating no longer names.
func (u *Users) unseatLeavers(tx *store.Tx, by models.Agent, seating Seating) error {
	seated, err := SeatedAt(tx.DB, seating.PartnerID)
	if err != nil {
		return err
	}
	for _, user := range seated {
		if rowOf(seating.After, user.Email).Email != "" {
			continue
		}
		if !seating.Announced && user.Status == models.UserActive {
			if err := u.notifyOfSeat(tx, user, seating.PartnerID, mail.SeatEnded); err != nil {
				return err
			}
		}
		if err := assign(tx, by, user, seating.PartnerID, nil, ""); err != nil {
			return err
		}
		if len(user.Seats) == 1 && user.Status != models.UserDeactivated {
			if err := u.deactivate(tx, by, user, ""); err != nil {
				return err
			}
		}
	}
	return nil
}

func (u *Users) seat(tx *store.Tx, by models.Agent, partnerID int64, pic models.PIC) error {
	user, err := u.accountFor(tx, by, partnerID, pic)
	if err != nil {
		return err
	}
	if err := assign(tx, by, user, partnerID, pic.Roles, ""); err != nil {
		return err
	}
	// Someone who was locked out but is still named stays locked out: letting
	// them back is a change of its own. An engineer who never used their link
	// to an early sandbox gets another, since that one may have expired.
	isEngineer := slices.Equal(user.Seats[partnerID], engineerRoles)
	linkUnused := isEngineer && user.Status == models.UserInvited
	if len(user.Seats) > 0 && !linkUnused {
		if slices.Equal(user.Seats[partnerID], pic.Roles) {
			return nil
		}
		return u.notifyOfSeat(tx, user, partnerID, mail.SeatGiven)
	}
	user.Seats = models.Seats{partnerID: pic.Roles}
	return u.invite(tx, by, user)
}

// assign sets a person's roles at one partner. If they differ from before, the
// person's sessions end.
func assign(
	tx *store.Tx,
	by models.Agent,
	user models.User,
	partnerID int64,
	roles []models.PICRole,
	reason string,
) error {
	if slices.Equal(user.Seats[partnerID], roles) {
		return nil
	}
	if err := setSeats(tx, by, user, partnerID, roles, reason); err != nil {
		return err
	}
	return endAccess(tx, user.ID)
}

func setSeats(
	tx *store.Tx,
	by models.Agent,
	user models.User,
	partnerID int64,
	roles []models.PICRole,
	reason string,
) error {
	held := tx.Where("user_id = ? and partner_id = ?", user.ID, partnerID)
	if err := seatTable.Clear(tx, held); err != nil {
		return fmt.Errorf("deleting a PIC's seats: %w", err)
	}
	for _, role := range roles {
		row := seat{UserID: user.ID, PartnerID: partnerID, Role: role}
		if err := seatTable.Insert(tx, &row); err != nil {
			return fmt.Errorf("storing a PIC's seat: %w", err)
		}
	}
	return audit.Record(tx, models.Event{
		Action:    models.RoleChanged,
		Actor:     by,
		Object:    user.Object(),
		PartnerID: partnerID,
		Reason:    reason,
		Before:    models.Facts{"pic_roles": models.Join(user.Seats[partnerID])},
		After:     models.Facts{"pic_roles": models.Join(roles)},
	})
}

// seatsOf returns a user's roles at each partner, in the order of
// models.PICRoles.
func seatsOf(userID int64, rows []seat) models.Seats {
	seats := models.Seats{}
	for _, row := range rows {
		if row.UserID == userID {
			seats[row.PartnerID] = append(seats[row.PartnerID], row.Role)
		}
	}
	for _, roles := range seats {
		slices.SortFunc(roles, func(a, b models.PICRole) int {
			return slices.Index(models.PICRoles, a) - slices.Index(models.PICRoles, b)
		})
	}
	return seats
}
