package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
)

func (c *Console) passkeyChallenge(r *request) error {
	return r.http.SendString(c.Users.PasskeyChallenge(r.ctx))
}

func (c *Console) passkeyForm(r *request) error {
	methods, err := c.ownPassword(r)
	if err != nil {
		return err
	}
	form := r.Form(models.Form{"passkey_name": r.Actor.Browser})
	return r.Render(views.AddPasskey(methods, form))
}

func (c *Console) addPasskey(r *request) error {
	err := c.Users.AddPasskey(r.ctx, r.Actor, users.PasskeyInput{
		Name:     r.typed["passkey_name"],
		Answer:   r.typed["passkey_secret"],
		Password: r.Secret("current_password"),
		Code:     r.typed["code"],
	})
	if err != nil {
		return r.Retry(err, c.passkeyForm)
	}
	return r.Done("done.passkey_added", paths.Account)
}

func (c *Console) removePasskey(r *request) error {
	id, _ := models.ParseID(r.typed["passkey"])
	if err := c.Users.RemovePasskey(r.ctx, r.Actor, id); err != nil {
		return err
	}
	return r.Done("done.passkey_removed", paths.Account)
}
