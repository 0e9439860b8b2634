package approvals

import (
	"context"
	"errors"
	"strings"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/sms"
)

// MailServerInput is the server to send mail through.
type MailServerInput struct {
	models.Input

	Server models.MailServer
}

// ProposeMailServer asks to send mail through another server.
// The password is always typed afresh, so that the stored one cannot be sent to another host.
func (a *Approvals) ProposeMailServer(
	ctx context.Context,
	actor models.Actor,
	input MailServerInput,
	password keys.Secret,
) (int64, error) {
	if err := actor.Require(models.Administer); err != nil {
		return 0, err
	}
	problems := input.Problems()
	server := input.Server.Checked(&problems)
	switch {
	case server.Username != "" && password.IsZero():
		problems.Add("smtp_password", models.ErrRequired)
	case server.Username == "" && !password.IsZero():
		problems.Add("username", models.ErrRequired)
	}
	if err := problems.Err(); err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		current, err := a.outbox.Current(tx.DB)
		if err == nil && !password.IsZero() {
			server.PasswordName, err = a.outbox.KeepPassword(tx, password)
		}
		c := Proposal{Payload: Payload{MailServer: server}}
		c.Kind, c.Subject, c.Before, c.After = models.ChangeMailServer, models.MailServerSetting, current.Facts(), server.Facts()
		if current.PasswordName != "" && server.PasswordName != "" {
			c.After["smtp_password"] = "replaced"
		}
		return c, err
	})
}

func (a *Approvals) useMailServer(tx *store.Tx, by models.Agent, c Proposal) error {
	return errors.Join(a.outbox.Use(tx, c.Payload.MailServer), RecordSetting(tx, by, c))
}

func (a *Approvals) forgetMailPassword(tx *store.Tx, c Proposal) error {
	return a.outbox.ForgetPassword(tx, c.Payload.MailServer)
}

// ProposeSMSGateway asks to send consumers' codes another way.
// The secret is always typed afresh, so that the stored one cannot be sent to another host.
func (a *Approvals) ProposeSMSGateway(
	ctx context.Context,
	actor models.Actor,
	gateway models.SMSGateway,
	secret keys.Secret,
) (int64, error) {
	if err := actor.Require(models.Administer); err != nil {
		return 0, err
	}
	secret = keys.SecretText(strings.TrimSpace(secret.RevealText()))
	gateway, err := gateway.Checked(secret)
	if err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		var problems models.Problems
		problems.Add("sms_url", egress.CheckURL(tx.DB, gateway.URL, models.Live))
		current, err := sms.Current(tx.DB)
		if err = errors.Join(err, problems.Err()); err == nil && !secret.IsZero() {
			gateway.SecretName, err = sms.KeepSecret(tx, a.vault, secret)
		}
		c := Proposal{Payload: Payload{SMSGateway: gateway}}
		c.Kind, c.Subject, c.Before, c.After = models.ChangeSMSGateway, models.SMSGatewaySetting, current.Facts(), gateway.Facts()
		if current.SecretName != "" && gateway.SecretName != "" {
			c.After["sms_secret"] = "replaced"
		}
		return c, err
	})
}

func (a *Approvals) useSMSGateway(tx *store.Tx, by models.Agent, c Proposal) error {
	return errors.Join(sms.Use(tx, a.vault, c.Payload.SMSGateway), RecordSetting(tx, by, c))
}

func (a *Approvals) forgetSMSSecret(tx *store.Tx, c Proposal) error {
	return a.vault.Delete(tx, c.Payload.SMSGateway.SecretName)
}
