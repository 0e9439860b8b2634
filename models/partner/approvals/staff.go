package approvals

import (
	"context"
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
		payload := Payload{
			Name:  models.Read(&problems, "name", input.Name, models.ParseName),
			Email: models.Read(&problems, "email", input.Email, models.ParseEmail),
			Role:  models.Choice(&problems, "role", input.Role, models.StaffRoles),
		}
		payload.AccessEnds = checkAccessEnd(&problems, input.AccessEnds, payload.Role, tx.Now)
		problems.Add("email", users.CheckEmailFree(tx.DB, payload.Email))
		change := models.Change{
			Kind: models.ChangeStaff,
			Subject: models.Object{
				Kind: models.ObjectNewcomer,
				ID:   payload.Email,
				Name: payload.Name,
			},
			After: payload.newcomer().Facts(),
		}
		return Proposal{Change: change, Payload: payload}, problems.Err()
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
		user, err := users.FindManageable(tx.DB, actor, userID, models.Administer, models.Permission{})
		if err != nil {
			return Proposal{}, err
		}
		problems := input.Problems()
		next := user
		next.Role = models.Choice(&problems, "role", input.Role, models.StaffRoles)
		next.AccessEnds = checkAccessEnd(&problems, input.AccessEnds, next.Role, tx.Now)
		if next.Role == user.Role && next.AccessEnds.Equal(user.AccessEnds) {
			problems.Add("role", ErrUnchanged)
		}
		problems.Add("role", users.CheckQuorum(tx.DB, user, next.Role))
		change := models.Change{
			Kind:    models.ChangeStaffRole,
			Subject: user.Object(),
			Before:  user.Facts(),
			After:   next.Facts(),
			Reason:  models.Read(&problems, "reason", input.Reason, models.ParseReason),
		}
		payload := Payload{UserID: userID, Role: next.Role, AccessEnds: next.AccessEnds}
		return Proposal{Change: change, Payload: payload}, problems.Err()
	})
}

func changeRole(tx *store.Tx, by models.Agent, c Proposal) error {
	user, err := users.Find(tx.DB, c.Payload.UserID)
	if err != nil {
		return err
	}
	return users.ChangeRole(tx, by, user, c.Payload.Role, c.Payload.AccessEnds)
}

// ProposeReset asks to take away a person's password and second factor, and invite
// them anew.
func (a *Approvals) ProposeReset(
	ctx context.Context,
	actor models.Actor,
	userID int64,
	reason string,
) (int64, error) {
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		user, err := users.FindManageable(tx.DB, actor, userID, models.Administer, models.ManagePartner)
		if err != nil {
			return Proposal{}, err
		}
		c := StatusChange(models.ChangeStaffReset, user.Object(), user.Status, models.UserInvited)
		if user.Role == models.PartnerUser {
			c.Kind = models.ChangePICReset
			c.PartnerID = partnerOfReset(actor, user)
		}
		c.Before["email"] = user.Email
		c.After["email"] = user.Email
		c.Payload.UserID = userID
		if err := c.SetReason(reason); err != nil {
			return Proposal{}, err
		}
		return c, nil
	})
}

// partnerOfReset returns the partner that a PIC's reset is listed under. If another
// PIC proposes it, that is a partner they share, so that the proposer sees it.
func partnerOfReset(proposer models.Actor, pic models.User) int64 {
	for partnerID := range proposer.Seats {
		if len(pic.Seats[partnerID]) > 0 {
			return partnerID
		}
	}
	return pic.Seats.Sole()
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
