package console

import (
	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/testing/inbox"
	"github.com/gerbang-snap/gerbang/models/testing/phones"
	"github.com/gerbang-snap/gerbang/views"
)

// Demo is what only the demo has: sign-in with one click, and pages of the mail
// and the SMS that it has caught.
type Demo struct {
	Accounts []views.DemoAccount
	Inbox    *inbox.Inbox
	Phones   phones.Phones

	Linking         views.DemoLinking
	ExchangeCommand string // exchanges the auth code that follows it
}

func (c *Console) demoSignIn(r *request) error {
	account, found := c.demo.account(r.typed["account"])
	if !found {
		return models.ErrNotFound
	}
	session, err := c.Users.SignInUnproven(r.ctx, r.Actor.Origin, account.Email)
	if err != nil {
		return r.Retry(err, c.signInForm)
	}
	return c.finishSignIn(r, session)
}

func (d *Demo) account(email string) (views.DemoAccount, bool) {
	for _, account := range d.Accounts {
		if account.Email == email {
			return account, true
		}
	}
	return views.DemoAccount{}, false
}

// demoCode returns what the authenticator of one of the demo's people shows,
// since whoever clicked their name has none.
func (c *Console) demoCode(r *request) string {
	if c.demo == nil {
		return ""
	}
	account, found := c.demo.account(r.Actor.Email)
	if !found {
		return ""
	}
	return keys.TOTPCode(account.TOTP, c.Config.Now())
}

func (c *Console) listCaughtMail(r *request) error {
	messages := c.demo.Inbox.Messages()
	return r.Render(views.CaughtMails(messages[:min(len(messages), 200)]))
}

func (c *Console) caughtMail(r *request) (models.CaughtMail, error) {
	for _, message := range c.demo.Inbox.Messages() {
		if message.ID == r.Param("message") {
			return message, nil
		}
	}
	return models.CaughtMail{}, models.ErrNotFound
}

func (c *Console) showCaughtMail(r *request) error {
	message, err := c.caughtMail(r)
	if err != nil {
		return err
	}
	return r.Render(views.CaughtMail(message))
}

func (c *Console) downloadCaughtAttachment(r *request) error {
	message, err := c.caughtMail(r)
	if err != nil || message.AttachmentName == "" {
		return models.ErrNotFound
	}
	return r.Download(message.AttachmentName, message.Attachment)
}
