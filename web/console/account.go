package console

import (
	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
)

func (c *Console) showAccount(r *request) error {
	sessions, err := c.Users.Sessions(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	left, err := c.Users.RecoveryCodesLeft(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	methods, err := c.Users.Methods(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.Account(sessions, methods, left))
}

func (c *Console) endSession(r *request) error {
	id, _ := models.ParseID(r.typed["session"])
	if err := c.Users.EndSession(r.ctx, r.Actor, id); err != nil {
		return err
	}
	return r.Done("done.session_ended", paths.Account)
}

// ownPassword returns the actor's ways in, and refuses one who has no password.
func (c *Console) ownPassword(r *request) (models.SignInMethods, error) {
	methods, err := c.Users.Methods(r.ctx, r.Actor)
	if err == nil && !methods.HasPassword {
		return methods, models.Refuse(models.Conflict, "error.no_password")
	}
	return methods, err
}

func (c *Console) passwordForm(r *request) error {
	if _, err := c.ownPassword(r); err != nil {
		return err
	}
	return r.Render(views.ChangePassword(r.Form(nil)))
}

func (c *Console) changePassword(r *request) error {
	current := r.Secret("current_password")
	next := r.Secret("new_password")
	session, err := c.Users.ChangePassword(r.ctx, r.Actor, current, r.typed["code"], next)
	if err != nil {
		return r.Retry(err, c.passwordForm)
	}
	return afterPasswordChange(r, session)
}

func afterPasswordChange(r *request, session keys.Secret) error {
	if err := r.keepSession(session); err != nil {
		return err
	}
	return r.Done("done.password_changed", paths.Account)
}

func (c *Console) renewCodesForm(r *request) error {
	if _, err := c.ownPassword(r); err != nil {
		return err
	}
	return r.Render(views.RenewCodes(r.Form(nil)))
}

func (c *Console) renewCodes(r *request) error {
	password := r.Secret("current_password")
	codes, err := c.Users.RenewRecoveryCodes(r.ctx, r.Actor, password, r.typed["code"])
	if err != nil {
		return r.Retry(err, c.renewCodesForm)
	}
	return r.Render(views.RecoveryCodes(codes))
}

func (c *Console) forgotPasswordForm(r *request) error {
	directory, _ := c.Users.HasDirectory(r.ctx) // as for the sign-in page
	return r.Render(views.ForgotPassword(r.Form(nil), directory))
}

func (c *Console) forgotPassword(r *request) error {
	if err := c.Users.ForgotPassword(r.ctx, r.Actor.Origin, r.typed["email"]); err != nil {
		return r.Retry(err, c.forgotPasswordForm)
	}
	return r.Done("done.link_sent", paths.SignIn)
}

func (c *Console) resetPasswordForm(r *request) error {
	user, err := c.Users.ResetLink(r.ctx, r.Token())
	if err != nil {
		return err
	}
	return r.Render(views.ResetPassword(user, r.Form(nil)))
}

func (c *Console) resetPassword(r *request) error {
	next := r.Secret("new_password")
	session, err := c.Users.ResetPassword(r.ctx, r.Actor.Origin, r.Token(), next, r.typed["code"])
	if err != nil {
		return r.Retry(err, c.resetPasswordForm)
	}
	return afterPasswordChange(r, session)
}
