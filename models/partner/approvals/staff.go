package approvals

import (
	"context"
	"errors"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/users"
)

// ProposeStaff asks to invite a member of staff, from the fields name, email, role and access_ends.
func (a *Approvals) ProposeStaff(
	ctx context.Context,
	actor models.Actor,
	form models.Form,
) (int64, error) {
	if err := actor.Require(models.Administer); err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		var problems models.Problems
		c := Proposal{Payload: Payload{
			Name:  models.Read(&problems, "name", form["name"], models.ParseName),
			Email: models.Read(&problems, "email", form["email"], models.ParseEmail),
			Role:  models.Read(&problems, "role", form["role"], models.OneOf(models.StaffRoles)),
		}}
		c.Payload.AccessEnds = readAccessEnd(&problems, form, c.Payload.Role, tx.Now)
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

// readAccessEnd reads an auditor's last day, and returns the midnight that ends it. No other role has one: the last admin could run out.
func readAccessEnd(
	problems *models.Problems,
	form models.Form,
	role models.Role,
	now time.Time,
) time.Time {
	last := models.Read(
		problems,
		"access_ends",
		form["access_ends"],
		models.Optional(models.ParseDate),
	)
	switch {
	case last == "":
		return time.Time{}
	case role != models.Auditor:
		problems.Add("access_ends", models.Refuse(models.Invalid, "error.access_ends_role"))
	case last < models.Day(now):
		problems.Add("access_ends", models.Refuse(models.Invalid, "error.access_ends_past"))
	}
	day, _ := models.ParseDay(last)
	return day.AddDate(0, 0, 1)
}

// ProposeRole asks to give a member of staff another role, or an auditor another last day, from the fields role, access_ends and reason.
func (a *Approvals) ProposeRole(
	ctx context.Context,
	actor models.Actor,
	userID int64,
	form models.Form,
) (int64, error) {
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		user, err := users.Reach(tx.DB, actor, userID, models.Administer, models.Permission{})
		if err != nil {
			return Proposal{}, err
		}
		var problems models.Problems
		role := models.Read(&problems, "role", form["role"], models.OneOf(models.StaffRoles))
		ends := readAccessEnd(&problems, form, role, tx.Now)
		if role == user.Role && ends.Equal(user.AccessEnds) {
			problems.Add("role", ErrUnchanged)
		}
		problems.Add("role", users.CheckQuorum(tx.DB, user, role))
		c := Proposal{Payload: Payload{UserID: userID, Role: role, AccessEnds: ends}}
		c.Kind, c.Subject = models.ChangeStaffRole, user.Object()
		c.Before = user.Facts()
		user.Role, user.AccessEnds = role, ends
		c.After = user.Facts()
		return c, errors.Join(problems.Err(), c.Explain(form["reason"]))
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
