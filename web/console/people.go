package console

import (
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listStaff(r *request) error {
	staff, err := c.Users.Staff(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.Staff(staff))
}

func (c *Console) exportStaff(r *request) error {
	return sendList(r, views.StaffTable, unfiltered(c.Users.Staff))
}

func (c *Console) listPICs(r *request) error {
	partner, err := c.callablePartner(r)
	if err != nil {
		return err
	}
	people, err := c.Users.People(r.ctx, r.Actor, r.ID("partner"))
	if err != nil {
		return err
	}
	return r.Render(views.People(partner, people))
}

func (c *Console) exportPICs(r *request) error {
	return sendPartnerList(r, views.PeopleTable(r.ID("partner")), c.Users.People)
}

func (c *Console) showPerson(r *request) error {
	person, err := c.Users.Get(r.ctx, r.Actor, r.ID("person"))
	if err != nil {
		return err
	}
	partners, err := c.Partners.Names(r.ctx, r.Actor, models.ViewPartner)
	if err != nil {
		return err
	}
	theirs := slices.DeleteFunc(partners, func(p models.Partner) bool {
		return len(person.Seats[p.ID]) == 0
	})
	invitation, err := c.Users.LastInvitation(r.ctx, r.Actor, person.ID)
	if err != nil {
		return err
	}
	return r.Render(views.Person(person, theirs, invitation))
}

// personUnder finds the person in the path, for an actor who has the permission
// over them.
func (c *Console) personUnder(
	overStaff, overPIC models.Permission,
) func(*request) (models.User, error) {
	return func(r *request) (models.User, error) {
		person, err := c.Users.Get(r.ctx, r.Actor, r.ID("person"))
		if err != nil {
			return models.User{}, err
		}
		if !r.Actor.CanOver(person, overStaff, overPIC) {
			return models.User{}, models.ErrForbidden
		}
		return person, nil
	}
}

func (c *Console) inviteStaffForm(r *request) error {
	return r.Render(views.InviteStaff(r.Form(nil)))
}

func (c *Console) inviteStaff(r *request) error {
	change, err := c.Approvals.ProposeStaff(r.ctx, r.Actor, forms.Staff(r.typed))
	return r.Proposed(change, err, c.inviteStaffForm)
}

func (c *Console) inviteAgain(r *request) error {
	if err := c.Users.InviteAgain(r.ctx, r.Actor, r.ID("person")); err != nil {
		return err
	}
	return r.Done("done.invited_again", paths.Person(r.ID("person")))
}

func (c *Console) roleForm(r *request) error {
	person, err := c.personUnder(models.Administer, models.Permission{})(r)
	if err != nil {
		return err
	}
	return r.Render(views.ChangeRole(person, r.Form(models.Form(person.Facts()))))
}

func (c *Console) changeRole(r *request) error {
	change, err := c.Approvals.ProposeRole(r.ctx, r.Actor, r.ID("person"), forms.Role(r.typed))
	return r.Proposed(change, err, c.roleForm)
}

func (c *Console) resetForm(r *request) error {
	return showForm(r, c.personUnder(models.Administer, models.ManagePartner), views.Reset)
}

func (c *Console) reset(r *request) error {
	change, err := c.Approvals.ProposeReset(r.ctx, r.Actor, r.ID("person"), r.typed["reason"])
	return r.Proposed(change, err, c.resetForm)
}

func (c *Console) lockOutForm(r *request) error {
	person, err := c.Users.Get(r.ctx, r.Actor, r.ID("person"))
	if err != nil {
		return err
	}
	if !r.Actor.CanLockOut(person) {
		return models.ErrForbidden
	}
	return r.Render(views.LockOut(person, r.Form(nil)))
}

func (c *Console) lockOut(r *request) error {
	if err := c.Users.LockOut(r.ctx, r.Actor, r.ID("person"), r.typed["reason"]); err != nil {
		return r.Retry(err, c.lockOutForm)
	}
	if r.Actor.Role == models.PartnerUser { // who may no longer see the person at all
		return r.Done("done.locked_out", paths.Home)
	}
	return r.Done("done.locked_out", paths.Person(r.ID("person")))
}
