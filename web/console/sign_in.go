package console

import (
	"errors"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/internal/browser"
)

func (c *Console) signInForm(r *request) error {
	var accounts []views.DemoAccount
	if c.demo != nil {
		accounts = c.demo.Accounts
	}
	form := r.Form(models.Form{"next": r.typed["next"], "pass": r.typed["pass"]})
	// While the database is away, the page is still drawn, and sending it says so.
	directory, _ := c.Users.HasDirectory(r.ctx)
	return r.Render(views.SignIn(form, views.SignInOptions{
		Demo:      accounts,
		StaffMay:  c.Users.AdmitsStaffFrom(r.Actor.Origin),
		Directory: directory,
	}))
}

func proofOf(r *request) users.Proof {
	return users.Proof{
		Email:       r.typed["email"],
		Password:    r.Secret("password"),
		Code:        r.typed["code"],
		MailedPass:  r.Secret("pass"),
		BrowserPass: r.browserPass(),
	}
}

func (c *Console) signIn(r *request) error {
	session, err := c.Users.SignIn(r.ctx, r.Actor.Origin, proofOf(r))
	var unbound *users.MustBindError
	if errors.As(err, &unbound) {
		return r.Redirect(paths.Welcome(unbound.Link.RevealText()))
	}
	if err != nil {
		return r.Retry(err, c.signInForm)
	}
	return c.finishSignIn(r, session)
}

func (c *Console) finishSignIn(r *request, session keys.Secret) error {
	if err := c.replaceSession(r, session); err != nil {
		return err
	}
	return r.Redirect(local(r.typed["next"]))
}

// replaceSession gives the browser its new session, in place of any that it had.
func (c *Console) replaceSession(r *request, session keys.Secret) error {
	if r.Actor.SignedIn() {
		if err := c.Users.SignOut(r.ctx, r.Actor, r.session()); err != nil {
			return err
		}
	}
	return r.keepSession(session)
}

func (c *Console) signOut(r *request) error {
	if err := c.Users.SignOut(r.ctx, r.Actor, r.session()); err != nil {
		return err
	}
	r.browser.SetCookie(sessionCookie, "")
	r.browser.SetCookie(browser.VisitorCookie, "")
	return r.Done("done.signed_out", paths.SignIn)
}

func (c *Console) welcomeForm(r *request) error {
	invitation, err := c.Users.Invitation(r.ctx, r.Token())
	if err != nil {
		return err
	}
	if invitation.ByDirectory {
		return r.Render(views.WelcomeByDirectory(invitation, r.Token()))
	}
	return r.Render(views.Welcome(invitation, r.Form(models.Form{"name": invitation.Name})))
}

func (c *Console) enrol(r *request) error {
	enrolment, err := c.Users.Enrol(r.ctx, r.Actor.Origin, r.Token(), r.typed["name"], proofOf(r))
	if err != nil {
		return r.Retry(err, c.welcomeForm)
	}
	if err := c.replaceSession(r, enrolment.Session); err != nil {
		return err
	}
	return r.Render(views.RecoveryCodes(enrolment.RecoveryCodes))
}

func (c *Console) chooseLanguage(r *request) error {
	language, err := models.OneOf(models.Languages)(r.typed["language"])
	if err != nil {
		return err
	}
	if err := c.Users.ChooseLanguage(r.ctx, r.Actor, language); err != nil {
		return err
	}
	r.browser.SetCookie(browser.LanguageCookie, string(language))
	return r.Redirect(local(r.typed["next"]))
}
