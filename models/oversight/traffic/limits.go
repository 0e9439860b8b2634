package traffic

import (
	"context"
	"fmt"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// spent is the money of one service that counts towards limits.
type spent struct {
	Service          models.Service
	Today, ThisMonth models.Money
}

// LimitsUsed returns a partner's limits on forwarded money, with the live money that
// counts towards each. It is empty if the partner forwards none.
func (t *Traffic) LimitsUsed(
	ctx context.Context,
	actor models.Actor,
	partner models.Partner,
) ([]models.LimitUse, error) {
	if err := actor.RequireFor(models.ViewMoney, partner.ID); err != nil {
		return nil, err
	}
	catalogue, err := t.catalogue.Current(ctx)
	if err != nil {
		return nil, err
	}
	today := models.StartOfDay(t.db.Now())
	isToday := "day = '" + models.Day(today) + "'"
	services, err := store.All[spent](t.db.Session(store.MayLag(ctx)).
		Table("forwarded_days").
		Where("partner_id = ? and mode = 'live' and status <> 'failed'", partner.ID).
		Where("day >= ?", models.Day(startOfMonth(today))).
		Select("service, " + sum("amount", isToday, "today") +
			", " + sum("amount", "true", "this_month")).
		Group("service"))
	if err != nil {
		return nil, fmt.Errorf("adding up the partner's forwarded money: %w", err)
	}

	var uses []models.LimitUse
	for _, limit := range limitsInForce(partner.Dossier, catalogue) {
		use := models.LimitUse{ServiceLimit: limit}
		for _, money := range services {
			service, _ := catalogue.Service(money.Service)
			if limit.Scope.Covers(service.ServiceSpec) {
				use.Today = min(use.Today+money.Today, models.MaxTotal)
				use.ThisMonth = min(use.ThisMonth+money.ThisMonth, models.MaxTotal)
			}
		}
		uses = append(uses, use)
	}
	return uses, nil
}

// limitsInForce returns the limits that any of a dossier's forwarded services must
// keep. If some have none, it adds an empty limit on all, so that their money shows.
func limitsInForce(dossier models.Dossier, catalogue *models.Catalogue) models.ServiceLimits {
	var limits models.ServiceLimits
	anyUnlimited := false
	for _, service := range catalogue.Services {
		granted := slices.Contains(dossier.Granted(), service.Code)
		if !granted || !service.Forwarded() || !service.MovesMoney() {
			continue
		}
		own := dossier.Terms.LimitsOn(service.ServiceSpec)
		anyUnlimited = anyUnlimited || len(own) == 0
		for _, limit := range own {
			if !slices.Contains(limits, limit) {
				limits = append(limits, limit)
			}
		}
	}
	if anyUnlimited {
		limits = append(limits, models.ServiceLimit{Scope: models.AllServices})
	}
	return limits
}
