package requestlog

import (
	"fmt"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// selectAnswered finds the first two notifications that a partner's sandboxes have answered
// with each code, and with each code about each status. A code counts only under its own
// HTTP status. Attempts are never archived.
const selectAnswered = `
	select callback_id, service, code, facet, a.at, reference as request_id, 'POST' as method,
		url as target, headers, body, answer
	from (
		select callback_id, number, service, reference, code, facet, row_number() over (
			partition by service, code, facet order by at, callback_id) as place
		from callbacks c join callback_attempts a on a.callback_id = c.id,
			substring(answer from '"responseCode"\s*:\s*"(\w{7})"') code,
			lateral (values
				(''),
				('status ' || substring(body from '"latestTransactionStatus"\s*:\s*"(\d\d)"'))
			) facets (facet)
		where partner_id = ? and mode = 'sandbox' and service <> '' and facet is not null
			and starts_with(code, a.status::text || service)
	) ranked join callback_attempts a using (callback_id, number)
	where place <= 2
	order by place`

// notifications is what the provider can send to one partner's sandboxes, and has sent.
type notifications struct {
	sandboxes []models.Client
	answered  witnesses
	sent      []models.Service
}

func readNotifications(db *gorm.DB, partnerID int64) (notifications, error) {
	query := db.Where("partner_id = ? and mode = 'sandbox'", partnerID)
	sandboxes, err := store.All[models.Client](query)
	if err != nil {
		return notifications{}, fmt.Errorf("reading the sandboxes' URLs: %w", err)
	}
	var attempts []struct {
		models.APIRequest
		CallbackID int64
		Facet      models.Facet
	}
	if err := db.Raw(selectAnswered, partnerID).Scan(&attempts).Error; err != nil {
		return notifications{}, fmt.Errorf("finding the sandbox's notifications: %w", err)
	}
	found := notifications{sandboxes: sandboxes, answered: witnesses{}}
	for _, attempt := range attempts {
		name := witnessName(attempt.Code, attempt.Facet)
		evidence := witness{APIRequest: attempt.APIRequest, callbackID: attempt.CallbackID}
		found.answered[name] = append(found.answered[name], evidence)
		found.sent = append(found.sent, attempt.Service)
	}
	return found, nil
}

// fill makes a row one that the partner can try, if its sandbox takes that notification.
func (n notifications) fill(scenario *models.Scenario) {
	service, isStandard := models.StandardService(scenario.Service)
	if !isStandard || !service.IsNotification() {
		return
	}
	hasURL := slices.ContainsFunc(n.sandboxes, func(sandbox models.Client) bool {
		return sandbox.NotificationURLs.For(service) != ""
	})
	if scenario.Untested != "" && (hasURL || slices.Contains(n.sent, service.Code)) {
		scenario.Untested = ""
		scenario.Notified = true
	}
	n.answered.fill(scenario, service.Code)
}
