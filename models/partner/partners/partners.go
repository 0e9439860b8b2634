// Package partners keeps the companies that call the API, and the versions of their
// dossiers.
package partners

import (
	"context"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Partners is every company that has been registered.
type Partners struct {
	db    *store.DB
	users *users.Users
}

// New returns the partners in db.
func New(db *store.DB, users *users.Users) *Partners {
	return &Partners{db: db, users: users}
}

var (
	partnerTable   = store.Seal[models.Partner]()
	partnerColumns = store.Columns[models.Partner]("partners")
)

const assigneeName = "(select name from users where id = assignee_id) as assignee_name"

// Find returns a partner with the dossier in force. The caller has checked who asks.
// If only the dossier cannot be read, the partner is returned beside the error.
func Find(db *gorm.DB, id int64) (models.Partner, error) {
	query := db.Select(partnerColumns+", "+assigneeName).Where("id = ?", id)
	partner, err := partnerTable.One(query)
	if err != nil {
		return partner, err
	}
	fresh := db.Session(&gorm.Session{NewDB: true})
	partner.Dossier, err = Version(fresh, id, partner.Version)
	return partner, err
}

// Get returns a partner with the dossier in force.
func (p *Partners) Get(ctx context.Context, actor models.Actor, id int64) (models.Partner, error) {
	actor = actor.Within(models.ReadPartners)
	if err := actor.RequireFor(models.ViewPartner, id); err != nil {
		return models.Partner{}, err
	}
	partner, err := Find(p.db.Session(ctx), id)
	return ShownTo(actor, partner), err
}

// ShownTo returns a partner without what is for staff only, unless the actor is staff.
func ShownTo(actor models.Actor, partner models.Partner) models.Partner {
	return models.ShownTo(actor, partner)
}

// Create stores a new partner, and gives it its id.
func Create(tx *store.Tx, partner *models.Partner) error {
	return partnerTable.Insert(tx, partner)
}

// Save stores what has been done to a partner, but for its early sandbox, which only
// SetProvisional sets. A partner that has ended loses that sandbox.
func Save(tx *store.Tx, partner models.Partner) error {
	return partnerTable.Edit(tx, partner.ID, func(stored *models.Partner) {
		partner.Provisional = stored.Provisional
		if partner.Ended() {
			partner.Provisional = nil
		}
		*stored = partner
	})
}

// SetProvisional says what an applicant's sandbox runs on.
func SetProvisional(tx *store.Tx, id int64, settings models.Dossier) error {
	return partnerTable.Edit(tx, id, func(stored *models.Partner) {
		stored.Provisional = &settings
	})
}

// SetStatus gives a partner another status, and records event about it.
func SetStatus(
	tx *store.Tx,
	partner models.Partner,
	status models.PartnerStatus,
	event models.Event,
) error {
	event.Object = partner.Object()
	event.PartnerID = partner.ID
	event.Before = models.Facts{"status": string(partner.Status)}
	event.After = models.Facts{"status": string(status)}

	partner.Status = status
	partner.StatusSince = tx.Now
	partner.StatusReason = event.Reason
	if err := Save(tx, partner); err != nil {
		return fmt.Errorf("storing the partner's status: %w", err)
	}
	return audit.Record(tx, event)
}

// OnlineApplications says whether companies may apply for themselves. They may until
// the provider says otherwise.
const OnlineApplications store.Setting[bool] = "online_applications"

// OwnQuestions is what the provider asks beyond the standard, in order.
const OwnQuestions store.Setting[[]models.Question] = "own_questions"
