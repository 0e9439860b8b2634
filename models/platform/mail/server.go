package mail

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/riverqueue/river"
	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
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
	return o.Current(o.db.Session(ctx))
}

// StorePassword puts a proposed server's password in the vault, and returns its
// name there.
func (o *Outbox) StorePassword(tx *store.Tx, password keys.Secret) (string, error) {
	name := "mail_server/" + rand.Text()
	return name, o.vault.Put(tx, name, password)
}

// DeletePassword drops the password of a server that will not be used.
func (o *Outbox) DeletePassword(tx *store.Tx, server models.MailServer) error {
	return o.vault.Delete(tx, server.PasswordName)
}

// Use makes server the one that mail goes through, and tries at once all that
// is waiting.
func (o *Outbox) Use(tx *store.Tx, server models.MailServer) error {
	former, err := serverSetting.Get(tx.DB, models.MailServer{})
	if err != nil {
		return err
	}
	if err := o.DeletePassword(tx, former); err != nil {
		return fmt.Errorf("deleting the former mail server's password: %w", err)
	}
	if err := serverSetting.Set(tx, server); err != nil {
		return fmt.Errorf("storing the mail server's settings: %w", err)
	}
	return retryUnsent(tx)
}

func retryUnsent(tx *store.Tx) error {
	var unsent []struct{ ID, JobID int64 }
	if err := tx.Table("mails").Where("sent_at is null").Find(&unsent).Error; err != nil {
		return fmt.Errorf("listing unsent mail: %w", err)
	}
	for _, mail := range unsent {
		err := tx.RetryJobNow(mail.JobID)
		if errors.Is(err, river.ErrNotFound) { // a job that was cancelled is deleted after a day
			err = enqueue(tx, mail.ID)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// SendTest mails the actor, and tries again all that is waiting.
func (o *Outbox) SendTest(ctx context.Context, actor models.Actor) error {
	if err := actor.Require(models.Administer); err != nil {
		return err
	}
	return o.db.Write(ctx, func(tx *store.Tx) error {
		if err := retryUnsent(tx); err != nil {
			return err
		}
		if err := o.Send(tx, Letter{To: actor.User, Template: Test}); err != nil {
			return err
		}
		return audit.Record(tx, models.Event{
			Action: actionMailTested,
			Actor:  actor.Agent(),
			Object: models.MailServerSetting,
		})
	})
}

var newestFirst = store.Order[models.Mail]{
	Time: "created_at", ID: "id",
	Key: func(m models.Mail) (time.Time, int64) { return m.CreatedAt, m.ID },
}

// List returns what has been sent and what is waiting.
func (o *Outbox) List(
	ctx context.Context,
	actor models.Actor,
	cursor string,
) (models.Page[models.Mail], error) {
	if err := actor.Require(models.ViewSettings); err != nil {
		return models.Page[models.Mail]{}, err
	}
	return newestFirst.Page(o.db.Session(ctx), cursor)
}

// Failing counts the messages that the server has not taken.
func (o *Outbox) Failing(ctx context.Context, actor models.Actor) (int64, error) {
	if err := actor.Require(models.ViewSettings); err != nil {
		return 0, err
	}
	var count int64
	query := o.db.Session(ctx).Table("mails").Where("sent_at is null and last_error <> ''")
	if err := query.Count(&count).Error; err != nil {
		return 0, fmt.Errorf("counting failing mail: %w", err)
	}
	return count, nil
}
