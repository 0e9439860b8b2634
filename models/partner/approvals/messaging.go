package approvals

import (
	"context"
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

// ProposeMailServer asks to send mail through another server. The password is always
// typed afresh, so that the stored one cannot be sent to another host.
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
		if err != nil {
			return Proposal{}, err
		}
		if !password.IsZero() {
			server.PasswordName, err = a.outbox.StorePassword(tx, password)
			if err != nil {
				return Proposal{}, err
			}
		}
		change := models.Change{
			Kind:    models.ChangeMailServer,
			Subject: models.MailServerSetting,
			Before:  current.Facts(),
			After:   server.Facts(),
		}
		if current.PasswordName != "" && server.PasswordName != "" {
			change.After["smtp_password"] = "replaced"
		}
		return Proposal{Change: change, Payload: Payload{MailServer: server}}, nil
	})
}

func (a *Approvals) useMailServer(tx *store.Tx, by models.Agent, c Proposal) error {
	if err := a.outbox.Use(tx, c.Payload.MailServer); err != nil {
		return err
	}
	return RecordSetting(tx, by, c)
}

func (a *Approvals) forgetMailPassword(tx *store.Tx, c Proposal) error {
	return a.outbox.DeletePassword(tx, c.Payload.MailServer)
}

// ProposeSMSGateway asks to send consumers' codes another way. The secret is always
// typed afresh, so that the stored one cannot be sent to another host.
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
		current, err := sms.Current(tx.DB)
		if err != nil {
			return Proposal{}, err
		}
		var problems models.Problems
		problems.Add("sms_url", egress.CheckURL(tx.DB, gateway.URL, models.Live))
		if err := problems.Err(); err != nil {
			return Proposal{}, err
		}
		if !secret.IsZero() {
			gateway.SecretName, err = sms.StoreSecret(tx, a.vault, secret)
			if err != nil {
				return Proposal{}, err
			}
		}
		change := models.Change{
			Kind:    models.ChangeSMSGateway,
			Subject: models.SMSGatewaySetting,
			Before:  current.Facts(),
			After:   gateway.Facts(),
		}
		if current.SecretName != "" && gateway.SecretName != "" {
			change.After["sms_secret"] = "replaced"
		}
		return Proposal{Change: change, Payload: Payload{SMSGateway: gateway}}, nil
	})
}

func (a *Approvals) useSMSGateway(tx *store.Tx, by models.Agent, c Proposal) error {
	if err := sms.Use(tx, a.vault, c.Payload.SMSGateway); err != nil {
		return err
	}
	return RecordSetting(tx, by, c)
}

func (a *Approvals) forgetSMSSecret(tx *store.Tx, c Proposal) error {
	return a.vault.Delete(tx, c.Payload.SMSGateway.SecretName)
}
