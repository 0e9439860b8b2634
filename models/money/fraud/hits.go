package fraud

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// A rule that only alerts has one alert in a case, which names its last transaction. A
// hit ties each of the transactions to that alert.
type hit struct {
	AlertID int64
	Why     *models.Error `gorm:"serializer:json"`
}

var insertHits = store.NewSet(
	`insert into alert_hits (reference, alert_id, why)
	select given.reference, a.id, given.why
	from given
	join cases c using (subject_kind, subject_id)
	join alerts a on a.case_id = c.id and a.stopped = ''
		and (a.rule_number, a.rule_version, a.partner_id)
			= (given.rule_number, given.rule_version, given.partner_id)
	where c.status = 'open'
	on conflict do nothing`,
	store.Col("reference", "text", func(a models.Alert) string { return a.Reference }),
	store.Col("subject_kind", "text", func(a models.Alert) string {
		return string(a.Subject.Kind)
	}),
	store.Col("subject_id", "text", func(a models.Alert) string { return a.Subject.ID }),
	store.Col("rule_number", "bigint", func(a models.Alert) int64 { return a.RuleNumber }),
	store.Col("rule_version", "int", func(a models.Alert) int { return a.RuleVersion }),
	store.Col("partner_id", "bigint", func(a models.Alert) int64 { return a.PartnerID }),
	store.Col("why", "jsonb", encodeWhy),
)

func encodeWhy(a models.Alert) []byte {
	encoded, _ := json.Marshal(a.Why) // it is only text
	return encoded
}

// queueHits follows the alerts' own statement, which has locked their cases.
func queueHits(batch *store.Batch, raised []models.Alert) {
	insertHits.Queue(batch, slices.DeleteFunc(slices.Clone(raised), func(a models.Alert) bool {
		return a.Reference == "" || stopped(a) != ""
	}))
}

// alertsOn returns the alerts that an attempt raised, each with that attempt's values.
func alertsOn(db *gorm.DB, a models.Attempt) ([]models.Alert, error) {
	hits, err := store.All[hit](db.Table("alert_hits").Where("reference = ?", a.Reference))
	if err != nil {
		return nil, fmt.Errorf("listing the transaction's hits: %w", err)
	}
	whys := map[int64]*models.Error{}
	var ids []int64
	for _, hit := range hits {
		whys[hit.AlertID] = hit.Why
		ids = append(ids, hit.AlertID)
	}
	partner := models.Partner{ID: a.PartnerID}.Object()
	query := alerts(db).
		Where("c.subject_id in ?", []string{a.Customer.ID, a.Details.DeviceID, partner.ID}).
		Where("a.reference = ? or a.id in ?", a.Reference, ids)
	raised, err := store.All[models.Alert](query.Order("a.score desc"))
	if err != nil {
		return nil, fmt.Errorf("listing the transaction's alerts: %w", err)
	}
	for i, alert := range raised {
		raised[i].Why = cmp.Or(whys[alert.ID], alert.Why)
	}
	return raised, nil
}
