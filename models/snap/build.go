package snap

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

// Paths gives each service its route, which also answers under /snap and /rest, and with .htm.
var Paths = models.PathOf

// Routes returns every path that a service answers at.
func Routes(service models.Service) (routes []string) {
	for _, prefix := range []string{"", "/snap", "/rest"} {
		routes = append(routes, prefix+Paths[service], prefix+Paths[service]+".htm")
	}
	return routes
}

// NewRequest returns the least request that asks a service about an order. It has no token and no signature yet.
func NewRequest(service models.Service, clientID string, order models.Order, now time.Time) Request {
	var additionalInfo []byte
	if order.Wallet != "" {
		additionalInfo = encodePlainly(map[string]string{"walletCode": order.Wallet})
	}
	return NewRequestWith(service, clientID, order, now, additionalInfo)
}

// NewRequestWith is NewRequest with an additionalInfo, which must be JSON or empty.
func NewRequestWith(service models.Service, clientID string, order models.Order, now time.Time, additionalInfo []byte) Request {
	var body struct {
		GrantType         string          `json:"grantType,omitempty"`
		PartnerReference  string          `json:"partnerReferenceNo,omitempty"`
		OriginalReference string          `json:"originalPartnerReferenceNo,omitempty"`
		ServiceCode       string          `json:"serviceCode,omitempty"`
		Customer          string          `json:"customerNumber,omitempty"`
		Amount            Amount          `json:"amount,omitzero"`
		AdditionalInfo    json.RawMessage `json:"additionalInfo,omitempty"`
	}
	body.AdditionalInfo = additionalInfo
	switch service {
	case models.ServiceToken:
		body.GrantType, body.AdditionalInfo = "client_credentials", nil
	case models.ServiceAccountInquiry, models.ServiceTopup:
		body.PartnerReference, body.Customer, body.Amount = order.PartnerReference, order.Customer, IDR(order.Net)
	case models.ServiceTopupStatus:
		body.OriginalReference, body.ServiceCode = order.PartnerReference, string(models.ServiceTopup)
	default:
	}
	// The standard first asked for digits, and some providers still do.
	externalID := strings.Map(func(r rune) rune { return '0' + r%10 }, rand.Text())
	return Request{
		Service: service, Method: "POST", Target: Paths[service], Body: encodePlainly(body),
		ClientID: clientID, Timestamp: Timestamp(now), SentAt: now, ExternalID: externalID, Channel: cmp.Or(order.Details.Channel, "95221"),
	}
}

// Headers returns those that carry the request.
func (r Request) Headers() [][2]string {
	headers := [][2]string{{"Content-Type", "application/json"}, {"X-TIMESTAMP", r.Timestamp}, {"X-SIGNATURE", r.Signature}}
	if r.Service.GivesToken() {
		return append(headers, [2]string{"X-CLIENT-KEY", r.ClientID})
	}
	if r.Token != "" {
		headers = append(headers, [2]string{"Authorization", "Bearer " + r.Token})
	}
	if r.CustomerToken != "" {
		headers = append(headers, [2]string{"Authorization-Customer", "Bearer " + r.CustomerToken}, [2]string{"X-DEVICE-ID", r.Device.ID})
	}
	return append(headers, [2]string{"X-PARTNER-ID", r.ClientID}, [2]string{"X-EXTERNAL-ID", r.ExternalID}, [2]string{"CHANNEL-ID", r.Channel})
}
