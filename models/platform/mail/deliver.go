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

// deliver is tried again until the server takes the message. With no server yet, it waits for one.
func (o *Outbox) deliver(ctx context.Context, job delivery) error {
	record, err := store.One[models.Mail](o.db.Session(ctx).Where("id = ?", job.MailID))
	if err != nil || !record.SentAt.IsZero() {
		return err
	}
	server, err := o.Current(o.db.Session(ctx))
	if err != nil {
		return err
	}
	if !server.Configured() {
		return river.JobSnooze(5 * time.Second)
	}
	sendErr := o.send(ctx, server, record)
	retry := sendErr
	if refusal, ok := errors.AsType[*gomail.SendError](
		sendErr,
	); ok && refusal.Reason == gomail.ErrSMTPRcptTo &&
		refusal.ErrorCode() >= 550 {
		retry = river.JobCancel(
			sendErr,
		) // the server knows no such mailbox; an admin sees that, and can try again
	}
	return errors.Join(retry, o.db.Write(context.WithoutCancel(ctx), func(tx *store.Tx) error {
		if sendErr != nil {
			cause, _ := models.Line(
				1 << 16,
			)(
				strings.ToValidUTF8(sendErr.Error(), ""),
			) // it quotes the server
			return tx.Run(
				`update mails set last_error = left($1, 500) where id = $2`,
				cause,
				record.ID,
			)
		}
		if err := o.vault.Delete(tx, secretName(record.ID)); err != nil {
			return err
		}
		return tx.Run(
			`update mails set sent_at = $1, last_error = '' where id = $2`,
			tx.Now,
			record.ID,
		)
	}))
}

func (o *Outbox) send(ctx context.Context, server models.MailServer, record models.Mail) error {
	envelope, err := o.envelope(ctx, server, record)
	if err != nil {
		return err
	}
	return o.converse(ctx, server, envelope)
}

// Probe connects to the mail server, if there is one, and signs in. It sends nothing.
func (o *Outbox) Probe(ctx context.Context) (models.MailServer, error) {
	server, err := o.Current(o.db.Session(ctx))
	if err != nil || !server.Configured() {
		return server, err
	}
	return server, o.converse(ctx, server, nil)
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
	envelope.SetBodyString(gomail.TypeTextPlain, written.Text)
	// Every attempt has the same id, so a mailbox can tell a message that came twice.
	envelope.SetMessageIDWithValue(
		fmt.Sprintf("%d.%d@%s", record.CreatedAt.UnixMicro(), record.ID, o.domain()),
	)
	from := netmail.Address{Name: o.letterhead.Provider, Address: server.Sender}
	err = errors.Join(envelope.From(from.String()), envelope.To(written.To))
	if file := written.Attachment; file.Name != "" {
		err = errors.Join(
			err,
			envelope.AttachReader(
				file.Name,
				bytes.NewReader(file.Content),
				gomail.WithFileContentType(gomail.TypeAppOctetStream),
			),
		)
	}
	return envelope, err
}
