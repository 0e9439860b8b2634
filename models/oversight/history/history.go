// Package history looks back: how a partner stood at any moment, and on whose word.
package history

import (
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// History only reads. It refuses to answer from a row or an event that does not
// match its seal.
type History struct {
	db  *store.DB
	log *audit.Log
}

// New returns the history in db.
func New(db *store.DB, log *audit.Log) *History { return &History{db: db, log: log} }

// firstOrZero returns the first row that query finds, or the zero value.
func firstOrZero[T any](query *gorm.DB) (T, error) {
	var row T
	err := query.Limit(1).Find(&row).Error
	return row, err
}

// readChange returns a verified change without its facts, or the zero value if
// there is none.
func readChange(tx *store.Tx, id int64) (models.Change, error) {
	if err := tx.VerifySeals("changes", "id = ?", id); err != nil {
		return models.Change{}, err
	}
	return firstOrZero[models.Change](tx.Omit("before", "after").Where("id = ?", id))
}

// verifyPartner checks the seals of a partner and of every version of its
// dossier, since an edit to any of them can change which one held at a time.
func verifyPartner(tx *store.Tx, id int64) error {
	if err := tx.VerifySeals("partners", "id = ?", id); err != nil {
		return err
	}
	return tx.VerifySeals("dossiers", "partner_id = ?", id)
}

// readCredentials returns those of a partner's keys and secrets that pass a
// filter, each with its approval.
func readCredentials(tx *store.Tx, partnerID int64, filter store.Filter) ([]models.Granted, error) {
	if err := tx.VerifySeals("clients", "partner_id = ?", partnerID); err != nil {
		return nil, err
	}
	const ofPartner = "client_id in (select id from clients where partner_id = ?)"
	if err := tx.VerifySeals("client_credentials", ofPartner, partnerID); err != nil {
		return nil, err
	}
	query := tx.Table("client_credentials c").
		Joins("join clients on clients.id = c.client_id").
		Select("c.*, mode, partner_id, public_id as client_public_id, client_name").
		Where("partner_id = ?", partnerID).
		Scopes(filter).
		Order("mode, client_id, kind, c.id")
	credentials, err := store.All[models.Credential](query)
	if err != nil {
		return nil, fmt.Errorf("listing the partner's credentials: %w", err)
	}
	var all []models.Granted
	for _, credential := range credentials {
		approval, err := readChange(tx, credential.ChangeID)
		if err != nil {
			return nil, err
		}
		all = append(all, models.Granted{Credential: credential, Change: approval})
	}
	return all, nil
}
