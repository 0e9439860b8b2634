package mail

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	netmail "net/mail"
	"strings"
	"time"

	"github.com/riverqueue/river"
	gomail "github.com/wneessen/go-mail"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

type delivery struct {
	MailID int64 `json:"mail_id"`
}

func (delivery) Kind() string { return "mail" }

func (delivery) InsertOpts() river.InsertOpts { return river.InsertOpts{Queue: store.MailQueue} }

// deliver is tried again until the server takes the message. With no server
// yet, it waits for one.
func (o *Outbox) deliver(ctx context.Context, job delivery) error {
	record, err := store.One[models.Mail](o.db.Session(ctx).Where("id = ?", job.MailID))
	if err != nil {
		return fmt.Errorf("finding a mail: %w", err)
	}
	if !record.SentAt.IsZero() {
		return nil
	}
	server, err := o.Current(o.db.Session(ctx))
	if err != nil {
		return fmt.Errorf("reading the mail server's settings: %w", err)
	}
	if !server.Configured() {
		return river.JobSnooze(5 * time.Second)
	}
	sendErr := o.send(ctx, server, record)

	// The outcome is stored even if the job has run out of time.
	ctx = context.WithoutCancel(ctx)
	if sendErr == nil {
		return o.markSent(ctx, record.ID)
	}
	storeErr := o.markFailed(ctx, record.ID, sendErr)
	if isUnknownMailbox(sendErr) {
		// An admin sees the failure, and can try again.
		sendErr = river.JobCancel(sendErr)
	}
	return errors.Join(sendErr, storeErr)
}

func isUnknownMailbox(err error) bool {
	refusal, ok := errors.AsType[*gomail.SendError](err)
	return ok && refusal.Reason == gomail.ErrSMTPRcptTo && refusal.ErrorCode() >= 550
}

// markSent also deletes the message's text.
func (o *Outbox) markSent(ctx context.Context, mailID int64) error {
	return o.db.Write(ctx, func(tx *store.Tx) error {
		if err := o.vault.Delete(tx, secretName(mailID)); err != nil {
			return fmt.Errorf("deleting a sent mail's text: %w", err)
		}
		const update = `update mails set sent_at = $1, last_error = '' where id = $2`
		if err := tx.Run(update, tx.Now, mailID); err != nil {
			return fmt.Errorf("marking a mail as sent: %w", err)
		}
		return nil
	})
}

func (o *Outbox) markFailed(ctx context.Context, mailID int64, sendErr error) error {
	// The error quotes the server, which may have sent any bytes.
	toLine := models.Line(1 << 16)
	cause, _ := toLine(strings.ToValidUTF8(sendErr.Error(), ""))
	return o.db.Write(ctx, func(tx *store.Tx) error {
		const update = `update mails set last_error = left($1, 500) where id = $2`
		if err := tx.Run(update, cause, mailID); err != nil {
			return fmt.Errorf("storing a mail's error: %w", err)
		}
		return nil
	})
}

func (o *Outbox) send(ctx context.Context, server models.MailServer, record models.Mail) error {
	envelope, err := o.envelope(ctx, server, record)
	if err != nil {
		return err
	}
	return o.sendOverSMTP(ctx, server, envelope)
}

// Probe connects to the mail server, if there is one, and signs in. It sends
// nothing.
func (o *Outbox) Probe(ctx context.Context) (models.MailServer, error) {
	server, err := o.Current(o.db.Session(ctx))
	if err != nil || !server.Configured() {
		return server, err
	}
	return server, o.sendOverSMTP(ctx, server, nil)
}

func (o *Outbox) envelope(
	ctx context.Context,
	server models.MailServer,
	record models.Mail,
) (*gomail.Msg, error) {
	stored, err := o.vault.Get(o.db.Session(ctx), secretName(record.ID))
	if err != nil {
		return nil, err
	}
	var written message
	if err := json.Unmarshal(stored.Reveal(), &written); err != nil {
		return nil, err
	}
	envelope := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	envelope.Subject(written.Subject)
	if err := o.setBody(envelope, written, o.branding.InForce(ctx)); err != nil {
		return nil, err
	}
	// Every attempt has the same id, so a mailbox can tell a message that came
	// twice.
	id := fmt.Sprintf("%d.%d@%s", record.CreatedAt.UnixMicro(), record.ID, o.domain())
	envelope.SetMessageIDWithValue(id)
	from := netmail.Address{Name: o.letterhead.Provider, Address: server.Sender}
	if err := envelope.From(from.String()); err != nil {
		return nil, err
	}
	if err := envelope.To(written.To); err != nil {
		return nil, err
	}
	if file := written.Attachment; file.Name != "" {
		binary := gomail.WithFileContentType(gomail.TypeAppOctetStream)
		content := bytes.NewReader(file.Content)
		if err := envelope.AttachReader(file.Name, content, binary); err != nil {
			return nil, err
		}
	}
	return envelope, nil
}
