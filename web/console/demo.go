package console

import (
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/mail/inbox"
	"github.com/gerbang-snap/gerbang/views"
)

// Demo is what only the demo has: sign-in with one click, and a page of the mail that it has caught.
type Demo struct {
	Accounts []views.DemoAccount
	Inbox    *inbox.Inbox
}

func (c *Console) demoSignIn(r *request) error {
	email := r.typed["account"]
	if !slices.ContainsFunc(c.demo.Accounts, func(account views.DemoAccount) bool { return account.Email == email }) {
		return models.ErrNotFound
	}
	session, err := c.Users.SignInUnproven(r.ctx, r.Actor.Origin, email)
	if err != nil {
		return r.Retry(err, c.signInForm)
	}
	return c.enter(r, session)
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
