package topups

import (
	"fmt"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// callbackOf returns the event for the outcome that a top-up has just reached.
func callbackOf(topup models.Topup) models.Callback {
	return models.Callback{
		ClientID:     topup.ClientID,
		PartnerID:    topup.PartnerID,
		Mode:         topup.Mode,
		TopupID:      topup.ID,
		Reference:    topup.Reference,
		Outcome:      topup.Status,
		BalanceAfter: topup.BalanceAfter,
	}
}

// CallbackSource is the top-ups as a callbacks.Source.
type CallbackSource struct{}

type namedTopup struct {
	models.Topup
	CustomerName string
}

const selectCustomerName = `, (
	select name from wallets
	where number = topups.customer and topups.wallet = ? and topups.mode = 'live'
) as customer_name`

// Bodies returns each event's top-up, as it stood at the event.
func (CallbackSource) Bodies(db *gorm.DB, events []models.Callback) ([]callbacks.Body, error) {
	query := db.Table("topups").Select(columns+selectCustomerName, models.BuiltInWallet)
	found, err := store.All[namedTopup](query.Where("id in ?", topupIDsOf(events)))
	if err != nil {
		return nil, err
	}
	byID := map[int64]namedTopup{}
	for _, topup := range found {
		byID[topup.ID] = topup
	}
	bodies := make([]callbacks.Body, len(events))
	for i, event := range events {
		body := callbackBody{namedTopup: byID[event.TopupID], at: event.CreatedAt}
		if event.TopupID == 0 {
			body.Topup = testTopup(event)
		}
		body.Status = event.Outcome
		body.BalanceAfter = event.BalanceAfter
		bodies[i] = body
	}
	return bodies, nil
}

// AddPartnerReferences gives each event its top-up's partnerReferenceNo.
func (CallbackSource) AddPartnerReferences(db *gorm.DB, events []models.Callback) error {
	query := db.Select("id, partner_reference").Where("id in ?", topupIDsOf(events))
	found, err := store.All[models.Topup](query)
	if err != nil {
		return fmt.Errorf("finding the events' top-ups: %w", err)
	}
	references := map[int64]string{}
	for _, topup := range found {
		references[topup.ID] = topup.PartnerReference
	}
	for i, event := range events {
		events[i].PartnerReference = references[event.TopupID]
	}
	return nil
}

// ReferencesOf returns the referenceNo of each top-up with that
// partnerReferenceNo.
func (CallbackSource) ReferencesOf(db *gorm.DB, partnerReference string) ([]string, error) {
	var references []string
	query := db.Table("topups").Where("partner_reference = ?", partnerReference)
	if err := query.Pluck("reference", &references).Error; err != nil {
		return nil, fmt.Errorf("finding top-ups by the partner's reference: %w", err)
	}
	return references, nil
}

func topupIDsOf(events []models.Callback) []int64 {
	ids := make([]int64, len(events))
	for i, event := range events {
		ids[i] = event.TopupID
	}
	return ids
}

// testTopup is what a test event is about: no customer, and no money.
func testTopup(event models.Callback) models.Topup {
	return models.Topup{
		Reference: event.Reference,
		CreatedAt: event.CreatedAt,
		Order: models.Order{
			PartnerReference: event.Reference,
			ExternalID:       "0",
			Customer:         "6280000000000",
			Wallet:           models.BuiltInWallet,
			Details:          models.OrderDetails{Notes: "Test event"},
		},
	}
}

type callbackBody struct {
	namedTopup
	at time.Time
}

func (b callbackBody) SNAP(clientID string, now time.Time) snap.Request {
	request := snap.NewRequest(models.ServiceTopupStatus, clientID, b.Order, now)
	request.Body = snap.CallbackOf(b.Topup)
	return request
}

func (b callbackBody) Ewallet(receiver access.Receiver) []byte {
	topup := b.Topup
	name := b.CustomerName
	mayInquire := slices.Contains(receiver.Connection.Services, models.ServiceAccountInquiry)
	if topup.Status == models.TopupFailed || !mayInquire {
		name = "" // the partner gets only what service 37 would have told it
	}
	if receiver.Connection.EncryptFields {
		topup.Customer = keys.EncryptField(receiver.Secret, topup.Customer)
		if name != "" {
			name = keys.EncryptField(receiver.Secret, name)
		}
	}
	return snap.WebhookOf(topup, b.at, name).Encode()
}
