package approvals

import (
	"context"
	"errors"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/users"
)

// StaffInput describes a new member of staff. AccessEnds is an auditor's last day,
// if any.
type StaffInput struct {
	models.Input

	AccessEnds time.Time
	Name       string
	Email      string
	Role       models.Role
}

// ProposeStaff asks to invite a member of staff.
func (a *Approvals) ProposeStaff(
	ctx context.Context,
	actor models.Actor,
	input StaffInput,
) (int64, error) {
	if err := actor.Require(models.Administer); err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		problems := input.Problems()
		c := Proposal{Payload: Payload{
			Name:  models.Read(&problems, "name", input.Name, models.ParseName),
			Email: models.Read(&problems, "email", input.Email, models.ParseEmail),
			Role:  models.Choice(&problems, "role", input.Role, models.StaffRoles),
		}}
		c.Payload.AccessEnds = checkAccessEnd(&problems, input.AccessEnds, c.Payload.Role, tx.Now)
		problems.Add("email", users.CheckEmailFree(tx.DB, c.Payload.Email))
		c.Kind, c.After = models.ChangeStaff, c.Payload.newcomer().Facts()
		c.Subject = models.Object{
			Kind: models.ObjectNewcomer,
			ID:   c.Payload.Email,
			Name: c.Payload.Name,
		}
		return c, problems.Err()
	})
}

func (p Payload) newcomer() models.User {
	return models.User{Name: p.Name, Email: p.Email, Role: p.Role, AccessEnds: p.AccessEnds}
}

func (a *Approvals) hire(tx *store.Tx, by models.Agent, c Proposal) error {
	return a.users.Hire(tx, by, c.Payload.newcomer())
}

// checkAccessEnd checks an auditor's last day, and returns the midnight that ends
// it. No other role has one: the last admin could run out.
func checkAccessEnd(
	problems *models.Problems,
	lastDay time.Time,
	role models.Role,
	now time.Time,
) time.Time {
	last := models.DayOrBlank(lastDay)
	switch {
	case last == "":
		return time.Time{}
	case role != models.Auditor:
		problems.Add("access_ends", models.Refuse(models.Invalid, "error.access_ends_role"))
	case last < models.Day(now):
		problems.Add("access_ends", models.Refuse(models.Invalid, "error.access_ends_past"))
	}
	return models.StartOfDay(lastDay).AddDate(0, 0, 1)
}

// RoleInput is a person's next role. AccessEnds is an auditor's last day, if any.
type RoleInput struct {
	models.Input

	AccessEnds time.Time
	Role       models.Role
	Reason     string
}

// ProposeRole asks to give a member of staff another role, or an auditor another
// last day.
func (a *Approvals) ProposeRole(
	ctx context.Context,
	actor models.Actor,
	userID int64,
	input RoleInput,
) (int64, error) {
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		user, err := users.Reach(tx.DB, actor, userID, models.Administer, models.Permission{})
		if err != nil {
			return Proposal{}, err
		}
		problems := input.Problems()
		role := models.Choice(&problems, "role", input.Role, models.StaffRoles)
		ends := checkAccessEnd(&problems, input.AccessEnds, role, tx.Now)
		if role == user.Role && ends.Equal(user.AccessEnds) {
			problems.Add("role", ErrUnchanged)
		}
		problems.Add("role", users.CheckQuorum(tx.DB, user, role))
		c := Proposal{Payload: Payload{UserID: userID, Role: role, AccessEnds: ends}}
		c.Kind, c.Subject = models.ChangeStaffRole, user.Object()
		c.Before = user.Facts()
		user.Role, user.AccessEnds = role, ends
		c.After = user.Facts()
		return c, errors.Join(problems.Err(), c.Explain(input.Reason))
	})
}

func changeRole(tx *store.Tx, by models.Agent, c Proposal) error {
	user, err := users.Find(tx.DB, c.Payload.UserID)
	if err != nil {
		return err
	}
	return users.ChangeRole(tx, by, user, c.Payload.Role, c.Payload.AccessEnds)
}

// ProposeReset asks to take away a person's password and second factor, and invite them anew.
func (a *Approvals) ProposeReset(
	ctx context.Context,
	actor models.Actor,
	userID int64,
	reason string,
) (int64, error) {
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		user, err := users.Reach(tx.DB, actor, userID, models.Administer, models.ManagePartner)
		if err != nil {
			return Proposal{}, err
		}
		c := StatusChange(models.ChangeStaffReset, user.Object(), user.Status, models.UserInvited)
		if user.Role == models.PartnerUser {
			c.Kind, c.PartnerID = models.ChangePICReset, user.Seats.Sole()
			for partnerID := range actor.Seats { // a PIC who proposes sees the change at a partner that they share
				if len(user.Seats[partnerID]) > 0 {
					c.PartnerID = partnerID
				}
			}
		}
		c.Before["email"], c.After["email"], c.Payload.UserID = user.Email, user.Email, userID
		return c, c.Explain(reason)
	})
}

func (a *Approvals) reset(tx *store.Tx, by models.Agent, c Proposal) error {
	user, err := users.Find(tx.DB, c.Payload.UserID)
	if err != nil {
		return err
	}
	if string(user.Status) != c.Before["status"] {
		return ErrOutdated // a reset that was asked before a lock-out must not undo it
	}
	return a.users.Reset(tx, by, user, c.Reason)
}
