package access

import (
	"context"
	"fmt"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Packages returns the custody records of a partner's latest key packages, the
// newest first.
func (a *Access) Packages(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
) ([]models.KeyPackage, error) {
	if err := actor.RequireFor(models.ViewPartner, partnerID); err != nil {
		return nil, err
	}
	return a.custodyRecords(a.db.Session(ctx), "partner_id = ?", partnerID)
}

// Package returns the custody record of a key package.
func (a *Access) Package(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.KeyPackage, error) {
	found, err := a.custodyRecords(a.db.Session(ctx), "id = ?", id)
	if err != nil {
		return models.KeyPackage{}, err
	}
	if len(found) == 0 {
		return models.KeyPackage{}, models.ErrNotFound
	}
	if err := actor.RequireFor(models.ViewPartner, found[0].PartnerID); err != nil {
		return models.KeyPackage{}, err
	}
	return a.withActs(ctx, found[0])
}

// withActs reads who has had a package from the audit log, which has every act.
func (a *Access) withActs(
	ctx context.Context,
	issued models.KeyPackage,
) (models.KeyPackage, error) {
	acts := []models.Action{actionPackageDownloaded, actionPackageAcknowledged, actionSecretRevealed}
	events, err := audit.Reader(a.db).Page(ctx, "", func(query *gorm.DB) *gorm.DB {
		return query.
			Where("e.object_kind = ? and e.object_id = ?", models.ObjectPackage, issued.Object().ID).
			Where("e.action in ?", acts)
	})
	if err != nil {
		return models.KeyPackage{}, fmt.Errorf("reading the package's custody: %w", err)
	}
	for _, event := range slices.Backward(events.Items) {
		issued.Acts = append(issued.Acts, models.CustodyAct{
			At:     event.At,
			Action: event.Action,
			By:     event.Actor.Name,
			Forged: event.Forged != nil,
		})
	}
	issued.EarlierActs = events.Older != ""
	return issued, nil
}

// custodyRecords returns packages with their mails and secrets, without their content.
func (a *Access) custodyRecords(
	db *gorm.DB,
	condition string,
	id int64,
) ([]models.KeyPackage, error) {
	query := db.Omit("content").Where(condition, id).Order("id desc")
	packages, err := store.All[models.KeyPackage](query.Limit(store.PageSize))
	if err != nil {
		return nil, fmt.Errorf("listing key packages: %w", err)
	}
	var ids, secretIDs []int64
	for _, issued := range packages {
		ids = append(ids, issued.ID)
		secretIDs = append(secretIDs, issued.SecretID)
	}
	mails, err := store.All[models.Mail](db.Where("package_id in ?", ids).Order("id"))
	if err != nil {
		return nil, fmt.Errorf("listing the packages' mail: %w", err)
	}
	query = withClients(db, a.db.Now()).Where("c.id in ?", secretIDs)
	secrets, err := store.All[models.Credential](query)
	if err != nil {
		return nil, fmt.Errorf("listing the packages' secrets: %w", err)
	}
	for i, issued := range packages {
		for _, sent := range mails {
			if sent.PackageID == issued.ID {
				packages[i].Mails = append(packages[i].Mails, sent)
			}
		}
		for _, secret := range secrets {
			if secret.ID == issued.SecretID {
				packages[i].Secret = secret
			}
		}
	}
	return packages, nil
}
