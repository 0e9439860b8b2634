package mail

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"math"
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

// InsertOpts allows years of hourly attempts: no outage is long enough to lose a message.
func (delivery) InsertOpts() river.InsertOpts { return river.InsertOpts{MaxAttempts: math.MaxInt16} }

// deliver is tried again until the server takes the message. With no server yet, it waits for one.
func (o *Outbox) deliver(ctx context.Context, job delivery) error {
	record, err := store.One[models.Mail](o.db.Read(ctx).Where("id = ?", job.MailID))
	if err != nil || !record.SentAt.IsZero() {
		return err
	}
	server, err := o.Current(o.db.Read(ctx))
	if err != nil {
		return err
	}
	if !server.Configured() {
		return river.JobSnooze(5 * time.Second)
	}
	sendErr := o.send(ctx, server, record)
	retry := sendErr
	if refusal, ok := errors.AsType[*gomail.SendError](sendErr); ok && refusal.Reason == gomail.ErrSMTPRcptTo && refusal.ErrorCode() >= 550 {
		retry = river.JobCancel(sendErr) // the server knows no such mailbox; an admin sees that, and can try again
	}
	return errors.Join(retry, o.db.Write(context.WithoutCancel(ctx), func(tx *store.Tx) error {
		if sendErr != nil {
			cause, _ := models.Line(1 << 16)(strings.ToValidUTF8(sendErr.Error(), "")) // it quotes the server
			return tx.Run(`update mails set last_error = left($1, 500) where id = $2`, cause, record.ID)
		}
		if err := o.vault.Delete(tx, secretName(record.ID)); err != nil {
			return err
		}
		return tx.Run(`update mails set sent_at = $1, last_error = '' where id = $2`, tx.Now, record.ID)
	}))
}

func (o *Outbox) send(ctx context.Context, server models.MailServer, record models.Mail) error {
	envelope, err := o.envelope(ctx, server, record)
	if err != nil {
		return err
	}
	client, err := o.client(ctx, server)
	if err != nil {
		return err
	}
	return client.DialAndSendWithContext(ctx, envelope)
}

// Probe connects to the mail server, if there is one, and signs in. It sends nothing.
func (o *Outbox) Probe(ctx context.Context) (models.MailServer, error) {
	server, err := o.Current(o.db.Read(ctx))
	if err != nil || !server.Configured() {
		return server, err
	}
	client, err := o.client(ctx, server)
	if err == nil {
		err = client.DialWithContext(ctx)
	}
	if err != nil {
		return server, err
	}
	return server, client.Close()
}

func (o *Outbox) envelope(ctx context.Context, server models.MailServer, record models.Mail) (*gomail.Msg, error) {
	stored, err := o.vault.Get(o.db.Read(ctx), secretName(record.ID))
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
	err = errors.Join(envelope.FromFormat(o.letterhead.Provider, server.Sender), envelope.To(written.To))
	if file := written.Attachment; file.Name != "" {
		err = errors.Join(err, envelope.AttachReader(file.Name, bytes.NewReader(file.Content), gomail.WithFileContentType(gomail.TypeAppOctetStream)))
	}
	return envelope, err
}

func (o *Outbox) client(ctx context.Context, server models.MailServer) (*gomail.Client, error) {
	options := []gomail.Option{gomail.WithPort(server.Port), gomail.WithTimeout(20 * time.Second)}
	authentication := gomail.SMTPAuthAutoDiscover
	switch server.Security {
	case models.MailStartTLS:
		options = append(options, gomail.WithTLSPolicy(gomail.TLSMandatory))
	case models.MailTLS:
		options = append(options, gomail.WithSSL())
	case models.MailPlain:
		// Discovery never picks PLAIN without TLS, and this server is on this machine.
		options, authentication = append(options, gomail.WithTLSPolicy(gomail.NoTLS)), gomail.SMTPAuthPlainNoEnc
	}
	if server.PasswordName != "" {
		password, err := o.vault.Get(o.db.Read(ctx), server.PasswordName)
		if err != nil {
			return nil, err
		}
		options = append(options, gomail.WithSMTPAuth(authentication), gomail.WithUsername(server.Username), gomail.WithPassword(password.RevealText()))
	}
	return gomail.NewClient(server.Host, options...)
}
