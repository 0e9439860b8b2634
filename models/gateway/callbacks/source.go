package callbacks

import (
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// A Source is the module whose orders the events are about.
type Source interface {
	// Bodies returns what each of the events says, in their order.
	Bodies(db *gorm.DB, events []models.Callback) ([]Body, error)

	// AddPartnerReferences gives each event the partner's own reference for its order.
	AddPartnerReferences(db *gorm.DB, events []models.Callback) error

	// ReferencesOf returns the provider's references for the orders that any
	// partner has given that reference.
	ReferencesOf(db *gorm.DB, partnerReference string) ([]string, error)
}

// A Body is one event's content, in either format.
type Body interface {
	// SNAP returns the request of the snap format, without its target and its signature.
	SNAP(clientID string, now time.Time) snap.Request

	// Ewallet returns the body of the ewallet-topup format.
	Ewallet(receiver access.Receiver) []byte
}

// UseSource plugs in the source of events. It comes before any other work.
func (c *Callbacks) UseSource(source Source) {
	c.source = source
}
