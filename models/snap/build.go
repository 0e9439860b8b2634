package snap

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

// Paths gives each service its route, which also answers under /snap and /rest,
// and with .htm.
var Paths = models.PathOf

// Routes returns every path that a service answers at.
func Routes(service models.Service) []string {
	var routes []string
	for _, prefix := range []string{"", "/snap", "/rest"} {
		routes = append(routes, prefix+Paths[service], prefix+Paths[service]+".htm")
	}
	return routes
}

// RequestBody is what Gerbang writes in a request of services 73, 37, 38 and 39.
type RequestBody struct {
	GrantType string `json:"grantType,omitempty"`

	PartnerReferenceNo string `json:"partnerReferenceNo,omitempty"`
	CustomerNumber     string `json:"customerNumber,omitempty"`
	CustomerName       string `json:"customerName,omitempty"`
	Amount             Amount `json:"amount,omitzero"`
	FeeAmount          Amount `json:"feeAmount,omitzero"`
	TransactionDate    string `json:"transactionDate,omitempty"`
	Notes              string `json:"notes,omitempty"`

	OriginalPartnerReferenceNo string         `json:"originalPartnerReferenceNo,omitempty"`
	OriginalReferenceNo        string         `json:"originalReferenceNo,omitempty"`
	OriginalExternalID         string         `json:"originalExternalId,omitempty"`
	ServiceCode                models.Service `json:"serviceCode,omitempty"`

	AdditionalInfo json.RawMessage `json:"additionalInfo,omitempty"`
}

// TokenBody asks for a B2B token.
var TokenBody = RequestBody{GrantType: "client_credentials"}

// NewRequest returns the smallest request that asks a service about an order.
// It has no token and no signature yet.
func NewRequest(
	service models.Service,
	clientID string,
	order models.Order,
	now time.Time,
) Request {
	var body RequestBody
	if order.Wallet != "" {
		body.AdditionalInfo = encodePlainly(map[string]string{"walletCode": order.Wallet})
	}
	switch service {
	case models.ServiceToken:
		body = TokenBody
	case models.ServiceAccountInquiry, models.ServiceTopup:
		body.PartnerReferenceNo = order.PartnerReference
		body.CustomerNumber = order.Customer
		body.Amount = IDR(order.Net)
	case models.ServiceTopupStatus:
		body.OriginalPartnerReferenceNo = order.PartnerReference
		body.ServiceCode = models.ServiceTopup
	default:
	}
	request := body.Request(service, clientID, now)
	request.Channel = cmp.Or(order.Details.Channel, "95221")
	return request
}

// Request returns a request with that body. It has no channel, token or signature yet.
func (b RequestBody) Request(service models.Service, clientID string, now time.Time) Request {
	return Request{
		Service:    service,
		Method:     "POST",
		Target:     Paths[service],
		Body:       encodePlainly(b),
		ClientID:   clientID,
		Timestamp:  Timestamp(now),
		SentAt:     now,
		ExternalID: NewExternalID(),
	}
}

// NewExternalID returns a random X-EXTERNAL-ID. The standard first asked for
// digits, and some providers still do.
func NewExternalID() string {
	return strings.Map(func(r rune) rune { return '0' + r%10 }, rand.Text())
}

// Headers returns the request's headers, each as a name and a value.
func (r Request) Headers() [][2]string {
	headers := [][2]string{
		{"Content-Type", "application/json"},
		{"X-TIMESTAMP", r.Timestamp},
		{"X-SIGNATURE", r.Signature},
	}
	if r.Service.GivesToken() {
		return append(headers, [2]string{"X-CLIENT-KEY", r.ClientID})
	}
	if r.Token != "" {
		headers = append(headers, [2]string{"Authorization", "Bearer " + r.Token})
	}
	if r.CustomerToken != "" {
		headers = append(
			headers,
			[2]string{"Authorization-Customer", "Bearer " + r.CustomerToken},
			[2]string{"X-DEVICE-ID", r.Device.ID},
		)
	}
	return append(
		headers,
		[2]string{"X-PARTNER-ID", r.ClientID},
		[2]string{"X-EXTERNAL-ID", r.ExternalID},
		[2]string{"CHANNEL-ID", r.Channel},
	)
}
