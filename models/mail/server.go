package mail

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"github.com/riverqueue/river"
	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

const serverSetting store.Setting[models.MailServer] = "mail_server"

// Current returns the server that mail goes through.
func (o *Outbox) Current(db *gorm.DB) (models.MailServer, error) {
	if o.fixed.Configured() {
		return o.fixed, nil
	}
	return serverSetting.Get(db, models.MailServer{})
}

// Server is Current for a person who asks.
func (o *Outbox) Server(ctx context.Context, actor models.Actor) (models.MailServer, error) {
	if err := actor.Require(models.ViewSettings); err != nil {
		return models.MailServer{}, err
	}
	return o.Current(o.db.Read(ctx))
}

// KeepPassword puts a proposed server's password in the vault, and returns its name there.
func (o *Outbox) KeepPassword(tx *store.Tx, password keys.Secret) (string, error) {
	name := "mail_server/" + rand.Text()
	return name, o.vault.Put(tx, name, password)
}

// ForgetPassword drops the password of a server that will not be used.
func (o *Outbox) ForgetPassword(tx *store.Tx, server models.MailServer) error {
	return o.vault.Delete(tx, server.PasswordName)
}

// Use makes server the one that mail goes through, and tries at once all that is waiting.
func (o *Outbox) Use(tx *store.Tx, server models.MailServer) error {
	former, err := serverSetting.Get(tx.DB, models.MailServer{})
	if err != nil {
		return err
	}
	if err := errors.Join(o.ForgetPassword(tx, former), serverSetting.Set(tx, server)); err != nil {
		return err
	}
	var jobs []int64
	if err := tx.Table("mails").Where("sent_at is null").Pluck("job_id", &jobs).Error; err != nil {
		return err
	}
	for _, job := range jobs {
		// A job that was given up on is deleted after a week.
		if err := tx.Hasten(job); err != nil && !errors.Is(err, river.ErrNotFound) {
			return err
		}
	}
	return nil
}

var newestFirst = store.Order[models.Mail]{
	Time: "created_at", ID: "id",
	Key: func(m models.Mail) (time.Time, int64) { return m.CreatedAt, m.ID },
}

// List returns what has been sent and what is waiting.
func (o *Outbox) List(ctx context.Context, actor models.Actor, cursor string) (models.Page[models.Mail], error) {
	if err := actor.Require(models.ViewSettings); err != nil {
		return models.Page[models.Mail]{}, err
	}
	return newestFirst.Page(o.db.Read(ctx), cursor)
}

// Failing counts the messages that the server has not taken.
func (o *Outbox) Failing(ctx context.Context, actor models.Actor) (count int64, err error) {
	if err := actor.Require(models.ViewSettings); err != nil {
		return 0, err
	}
	err = o.db.Read(ctx).Table("mails").Where("sent_at is null and last_error <> ''").Count(&count).Error
	return count, err
}
