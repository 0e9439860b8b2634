package console

import (
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) staffSignIn(r *request) (views.StaffSignInPage, error) {
	settings, err := c.Users.SignInSettings(r.ctx, r.Actor)
	if err != nil {
		return views.StaffSignInPage{}, err
	}
	staff, err := c.Users.Staff(r.ctx, r.Actor)
	if err != nil {
		return views.StaffSignInPage{}, err
	}
	staff = slices.DeleteFunc(staff, func(person models.User) bool {
		return person.Status == models.UserDeactivated
	})
	returnURL := c.Users.DirectoryReturnURL()
	return views.StaffSignInPage{Settings: settings, Staff: staff, ReturnURL: returnURL}, nil
}

func (c *Console) showStaffSignIn(r *request) error {
	page, err := c.staffSignIn(r)
	if err != nil {
		return err
	}
	return r.Render(views.StaffSignIn(page))
}

func (c *Console) staffSignInForm(r *request) error {
	page, err := c.staffSignIn(r)
	if err != nil {
		return err
	}
	var emergency []string
	for _, person := range page.Settings.Emergency {
		emergency = append(emergency, person.Object().ID)
	}
	initial := models.Form(page.Settings.Facts())
	initial["backend_authorities"] = page.Settings.Directory.Authorities
	initial["emergency_accounts"] = strings.Join(emergency, ",")
	form := r.Form(initial)
	delete(form.Values, "directory_secret")
	return r.Render(views.StaffSignInForm(page, form))
}

func (c *Console) proposeStaffSignIn(r *request) error {
	change, err := c.Approvals.ProposeSignIn(r.ctx, r.Actor, forms.SignIn(r.typed))
	return r.Proposed(change, err, c.staffSignInForm)
}
