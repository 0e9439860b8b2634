package access

import (
	"context"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// SandboxRequestInput is the request that the workbench builds.
type SandboxRequestInput struct {
	models.Input

	Service          models.Service
	PartnerReference string
	Customer         string
	Amount           models.Money
}

// BuildSandboxRequest builds and signs a request of a partner's sandbox client. Gerbang has
// no private key to ask for a token with, so it issues one. The secret itself goes
// nowhere.
func (a *Access) BuildSandboxRequest(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input SandboxRequestInput,
) (snap.Request, error) {
	if err := actor.RequireFor(models.UseSandbox, partnerID); err != nil {
		return snap.Request{}, err
	}
	problems := input.Problems()
	service := models.Choice(&problems, "service", input.Service, models.DefaultServices)
	line := models.Line(64)
	reference := models.Read(&problems, "partner_reference", input.PartnerReference, line)
	customer := models.Read(&problems, "customer", input.Customer, models.ParseCustomerNumber)
	order := models.Order{
		PartnerReference: reference,
		Customer:         customer,
		Net:              models.Validate(&problems, "amount", input.Amount, models.CheckMoney),
	}
	if err := problems.Err(); err != nil {
		return snap.Request{}, err
	}
	_, client, err := FindSandbox(a.db.Session(ctx), partnerID)
	if err != nil {
		return snap.Request{}, err
	}
	c, err := a.credentialsOf(ctx, client.PublicID)
	if err != nil {
		return snap.Request{}, err
	}
	now := a.db.Now()
	liveKeys := c.live(models.KeyCredential, now)
	secrets := c.live(models.SecretCredential, now)
	if len(liveKeys) == 0 || len(secrets) == 0 {
		return snap.Request{}, models.Refuse(models.Conflict, "error.no_live_key")
	}
	if c.partner.Dossier.Connection.EncryptFields {
		order.Customer = keys.EncryptField(secrets[0].secret, order.Customer)
	}
	request := snap.NewRequest(service, client.PublicID, order, now)
	caller := models.Caller{Client: client, Signer: liveKeys[0].Credential}
	request.Token, err = a.IssueToken(caller)
	if err != nil {
		return snap.Request{}, err
	}
	request.Signature = keys.SignHMAC(secrets[0].secret, request.SignedText())
	return request, nil
}
