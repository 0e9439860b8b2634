package partners

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// dossier is the row of one version.
type dossier struct {
	PartnerID int64
	Version   int
	ChangeID  int64          `gorm:"default:null"`
	Content   models.Dossier `gorm:"serializer:json"`
	CreatedAt time.Time
	Seal      string
}

var (
	dossierTable   = store.Seal[dossier]("partner_id", "version")
	dossierColumns = store.Columns[dossier]("dossiers")
)

// Version returns one version of a partner's dossier. Version 0 is the blank one.
func Version(db *gorm.DB, partnerID int64, version int) (models.Dossier, error) {
	if version == 0 {
		return models.Dossier{}, nil
	}
	query := db.Select(dossierColumns).
		Where("partner_id = ? and version = ?", partnerID, version)
	row, err := dossierTable.One(query)
	return row.Content, err
}

// VersionOf is Version for a person who asks.
func (p *Partners) VersionOf(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	version int,
) (models.Dossier, error) {
	if err := actor.RequireFor(models.ViewPartner, partnerID); err != nil {
		return models.Dossier{}, err
	}
	return Version(p.db.Session(ctx), partnerID, version)
}

// Versions lists the versions of a partner's dossier, the newest first.
func (p *Partners) Versions(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
) ([]models.DossierVersion, error) {
	if err := actor.RequireFor(models.ViewPartner, partnerID); err != nil {
		return nil, err
	}
	query := p.db.Session(ctx).
		Table("dossiers").
		Select("version, change_id, created_at").
		Where("partner_id = ?", partnerID).
		Order("version desc")
	return store.All[models.DossierVersion](query)
}

// Adopt puts the next version of a dossier in force, and returns the partner as it
// then is. The first version makes the partner active. The change, if any, is by's.
func Adopt(
	tx *store.Tx,
	by models.Agent,
	partner models.Partner,
	next models.Dossier,
) (models.Partner, error) {
	var current models.Facts
	if partner.Approved() {
		current = partner.Dossier.Facts()
	} else {
		partner.Status = models.PartnerActive
		partner.StatusSince = tx.Now
		partner.StatusReason = ""
	}
	partner.Version++
	partner.Dossier = next
	partner.Identify(next)

	row := dossier{
		PartnerID: partner.ID,
		Version:   partner.Version,
		ChangeID:  by.ChangeID,
		Content:   next,
	}
	if err := dossierTable.Insert(tx, &row); err != nil {
		return models.Partner{}, fmt.Errorf("storing the dossier: %w", err)
	}
	if err := Save(tx, partner); err != nil {
		return models.Partner{}, fmt.Errorf("storing the partner: %w", err)
	}

	before, after := models.Differences(current, next.Facts())
	after["version"] = strconv.Itoa(partner.Version)
	err := audit.Record(tx, models.Event{
		Action:    models.DossierAdopted,
		Actor:     by,
		Object:    partner.Object(),
		PartnerID: partner.ID,
		Before:    before,
		After:     after,
	})
	if err != nil {
		return models.Partner{}, err
	}
	return partner, nil
}

// DocumentTable is sealed, since an accepted document is part of what gets a dossier
// approved.
var DocumentTable = store.Seal[models.Document]()

// Documents returns a partner's files with the status that each has at now, but for
// those removed. The caller has checked who asks.
func Documents(db *gorm.DB, partnerID int64, now time.Time) (models.Documents, error) {
	query := db.Where("partner_id = ? and status <> ?", partnerID, models.DocumentRemoved)
	documents, err := DocumentTable.All(query.Order("id"))
	if err != nil {
		return nil, fmt.Errorf("listing the partner's documents: %w", err)
	}
	for i, document := range documents {
		documents[i] = document.AsOf(now)
	}
	return documents, nil
}
