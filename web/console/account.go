package console

import (
	"errors"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
)

func (c *Console) showAccount(r *request) error {
	sessions, sessionsErr := c.Users.Sessions(r.ctx, r.Actor)
	left, codesErr := c.Users.RecoveryCodesLeft(r.ctx, r.Actor)
	if err := errors.Join(sessionsErr, codesErr); err != nil {
		return err
	}
	return r.Render(views.Account(sessions, left))
}

func (c *Console) endSession(r *request) error {
	id, _ := models.ParseID(r.typed["session"])
	if err := c.Users.EndSession(r.ctx, r.Actor, id); err != nil {
		return err
	}
	return r.Done("done.session_ended", paths.Account)
}

func (c *Console) passwordForm(
	r *request,
) error {
	return r.Render(views.ChangePassword(r.Form(nil)))
}

func (c *Console) changePassword(r *request) error {
	session, err := c.Users.ChangePassword(
		r.ctx,
		r.Actor,
		r.Secret("current_password"),
		r.typed["code"],
		r.Secret("new_password"),
	)
	return passwordChanged(r, session, err, c.passwordForm)
}

func passwordChanged(r *request, session keys.Secret, err error, show handler) error {
	if err != nil {
		return r.Retry(err, show)
	}
	if err := r.keepSession(session); err != nil {
		return err
	}
	return r.Done("done.password_changed", paths.Account)
}

func (c *Console) renewCodesForm(
	r *request,
) error {
	return r.Render(views.RenewCodes(r.Form(nil)))
}

func (c *Console) renewCodes(r *request) error {
	codes, err := c.Users.RenewRecoveryCodes(
		r.ctx,
		r.Actor,
		r.Secret("current_password"),
		r.typed["code"],
	)
	if err != nil {
		return r.Retry(err, c.renewCodesForm)
	}
	return r.Render(views.RecoveryCodes(codes))
}

func (c *Console) forgotPasswordForm(r *request) error {
	return r.Render(views.ForgotPassword(r.Form(nil)))
}

func (c *Console) forgotPassword(r *request) error {
	if err := c.Users.ForgotPassword(r.ctx, r.Actor.Origin, r.typed["email"]); err != nil {
		return r.Retry(err, c.forgotPasswordForm)
	}
	return r.Done("done.link_sent", paths.SignIn)
}

func (c *Console) resetPasswordForm(r *request) error {
	return showForm(
		r,
		func(r *request) (models.User, error) { return c.Users.ResetLink(r.ctx, r.Token()) },
		views.ResetPassword,
	)
}

func (c *Console) resetPassword(r *request) error {
	session, err := c.Users.ResetPassword(
		r.ctx,
		r.Actor.Origin,
		r.Token(),
		r.Secret("new_password"),
		r.typed["code"],
	)
	return passwordChanged(r, session, err, c.resetPasswordForm)
}
