package instance

import (
	"context"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money"
)

// Usage returns which features the provider uses, which is no secret. It is for drawing
// pages, so if it cannot be read, the last that was will do.
func (p *Instance) Usage(ctx context.Context) models.Usage {
	usage, err := p.usage.Current(ctx)
	if err != nil {
		usage, _ = p.usage.Last()
	}
	return usage
}

func readUsage(db *gorm.DB) (models.Usage, error) {
	usage, err := money.ReadUsage(db)
	if err != nil {
		return models.Usage{}, err
	}
	hasAccounts, err := store.Exists(db.Table("service_accounts"))
	if err != nil {
		return models.Usage{}, fmt.Errorf("looking for service accounts: %w", err)
	}
	if !hasAccounts && !usage.Uses(models.FeatureForwarding) {
		usage.Unused = append(usage.Unused, models.FeatureServiceAccounts)
	}
	return usage, nil
}
