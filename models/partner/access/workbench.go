package access

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// SandboxRequestInput is the request that the workbench builds.
type SandboxRequestInput struct {
	models.Input

	Client  string // its name
	Service models.Service

	// A top-up service may be built from an order.
	ByFields         bool
	PartnerReference string
	Customer         string
	Amount           models.Money

	// Any service may be written out.
	Method, Target, Body string
	CustomerToken        string
}

// WorkbenchServices returns what the workbench can send for a partner. That is all that
// its sandbox is granted, but for a request that only its private key can sign.
func WorkbenchServices(partner models.Partner, offered *models.Catalogue) []models.OfferedService {
	return slices.DeleteFunc(offered.Grantable(), func(service models.OfferedService) bool {
		granted := slices.Contains(partner.Dossier.Connection.Services, service.Code)
		return !granted || !service.Code.Transacts()
	})
}

// BuildSandboxRequest builds and signs a request of a partner's sandbox client. Gerbang has
// no private key to ask for a token with, so it issues one. The secret itself goes
// nowhere. The request is checked like any other if it is sent.
func (a *Access) BuildSandboxRequest(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	offered *models.Catalogue,
	input SandboxRequestInput,
) (snap.Request, error) {
	if err := actor.RequireFor(models.UseSandbox, partnerID); err != nil {
		return snap.Request{}, err
	}
	partner, client, err := FindSandbox(a.db.Session(ctx), partnerID, input.Client)
	if err != nil {
		return snap.Request{}, err
	}
	isChosen := func(service models.OfferedService) bool { return service.Code == input.Service }
	if !slices.ContainsFunc(WorkbenchServices(partner, offered), isChosen) {
		return snap.Request{}, models.ErrChoice.At("service")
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

	problems := input.Problems()
	order := input.order(&problems)
	if c.partner.Dossier.Connection.EncryptFields {
		order.Customer = keys.EncryptField(secrets[0].secret, order.Customer)
	}
	request := snap.NewRequest(input.Service, client.PublicID, order, now)
	if !input.ByFields {
		input.writeOut(&problems, &request, offered)
	}
	if err := problems.Err(); err != nil {
		return snap.Request{}, err
	}

	caller := models.Caller{Client: client, Signer: liveKeys[0].Credential}
	request.Token, err = a.IssueToken(caller)
	if err != nil {
		return snap.Request{}, err
	}
	request.Signature = keys.SignHMAC(secrets[0].secret, request.SignedText())
	return request, nil
}

// order reads a top-up service's fields. A request that is written out has none.
func (input SandboxRequestInput) order(problems *models.Problems) models.Order {
	var order models.Order
	if !input.ByFields {
		return order
	}
	models.Choice(problems, "service", input.Service, models.TopupServices)
	line := models.Line(64)
	order.PartnerReference = models.Read(problems, "partner_reference", input.PartnerReference, line)
	if input.Service == models.ServiceTopupStatus {
		return order
	}
	order.Customer = models.Read(problems, "customer", input.Customer, models.ParseCustomerNumber)
	order.Net = models.Validate(problems, "amount", input.Amount, models.CheckMoney)
	return order
}

// writeOut gives a request the method, the target and the body that were typed.
func (input SandboxRequestInput) writeOut(
	problems *models.Problems,
	request *snap.Request,
	offered *models.Catalogue,
) {
	service, _ := offered.Service(input.Service)
	request.Method = input.Method
	if !slices.Contains(service.AllowedMethods(), input.Method) {
		problems.Add("request_method", models.ErrChoice)
	}
	request.Target = models.Read(problems, "target", input.Target, snap.ParseTarget)
	route, _ := offered.Match(request.Path())
	if request.Target != "" && route.Code != service.Code {
		elsewhere := models.Refuse(models.Invalid, "error.other_service")
		problems.Add("target", elsewhere.With("Path", snap.SamplePath(service.ServiceSpec)))
	}

	// Some languages' libraries cannot send a GET with a body.
	request.Body = nil
	if request.Method != http.MethodGet {
		request.Body = models.Read(problems, "request_body", input.Body, parseBody)
	}
	token := models.Optional(models.Line(4000))
	request.CustomerToken = models.Read(
		problems,
		"consumer_token",
		snap.Bearer(input.CustomerToken),
		token,
	)
	request.Device.ID = "workbench"
}

// maxTypedBody keeps a body within what a string constant in Java may hold.
const maxTypedBody = 16_000

// parseBody reads a JSON object, and minifies it.
func parseBody(typed string) ([]byte, error) {
	text, err := models.Paragraph(maxTypedBody)(typed)
	if err != nil {
		return nil, err
	}
	err = json.Unmarshal([]byte(text), new(json.RawMessage))
	if syntax, isSyntax := errors.AsType[*json.SyntaxError](err); isSyntax {
		line := strconv.Itoa(1 + strings.Count(text[:syntax.Offset], "\n"))
		return nil, models.Refuse(models.Invalid, "error.body_syntax").With("Line", line)
	}
	if err != nil || text[0] != '{' {
		return nil, models.Refuse(models.Invalid, "error.body_not_object")
	}
	return snap.Minify([]byte(text)), nil
}
