package topups

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// A top-up's row has no seal: its events are that. So before a stored one is sent or settled, it is held against them.

// standing is how far a top-up has come.
type standing struct {
	status    models.TopupStatus
	heldUntil string
}

func standingOf(topup models.Topup) (s standing) {
	if s.status = topup.Status; topup.Held() {
		s.heldUntil = models.Moment(topup.HeldUntil)
	}
	return s
}

// loggedStanding returns where the log says that a top-up stands. It refuses one that is not as it was ordered, and raises the alarm.
func (t *Topups) loggedStanding(tx *store.Tx, topup models.Topup) (s standing, err error) {
	events, err := t.log.About(tx, topup.Object())
	if err != nil {
		return s, err
	}
	if len(events) == 0 || events[0].Actor.Role != (models.Caller{}).Agent().Role {
		return s, t.tampered(models.FaultTopupUnlogged, topup)
	}
	order, facts := events[0], events[0].After
	same := map[string]bool{
		"client_id":  topup.ClientID == order.Actor.ID,
		"partner_id": topup.PartnerID == order.PartnerID,
		"created_at": topup.CreatedAt.Equal(order.At),
		"mode": string(
			topup.Mode,
		) == facts["mode"],
		"wallet":            topup.Wallet == facts["wallet"],
		"customer":          topup.Customer == facts["customer"],
		"net":               topup.Net.String() == facts["amount"],
		"fee":               topup.Fee.String() == cmp.Or(facts["fee_charged"], facts["fee"]),
		"partner_reference": topup.PartnerReference == facts["partner_reference"],
	}
	if maps.DeleteFunc(same, func(_ string, is bool) bool { return is }); len(same) > 0 {
		return s, t.tampered(models.FaultTopupEdited, topup, slices.Sorted(maps.Keys(same))...)
	}
	for _, event := range events {
		if event.Action == models.TopupReleased {
			s.heldUntil = ""
		}
		for next, action := range verdictActions {
			if event.Action == action {
				s = standing{next, event.After["held_until"]}
			}
		}
	}
	return s, nil
}

// stillPending reports whether a top-up that was read from its row may be sent. It may have been settled since.
func (t *Topups) stillPending(ctx context.Context, topup models.Topup) (pending bool, err error) {
	err = t.db.Snapshot(ctx, func(tx *store.Tx) error {
		logged, err := t.loggedStanding(tx, topup)
		if pending = logged == (standing{status: models.TopupPending}); pending || err != nil {
			return err
		}
		now, err := Find(tx.DB, topup.Reference)
		if err == nil && standingOf(now) != logged {
			return t.tampered(models.FaultTopupEdited, topup, "status")
		}
		return err
	})
	return pending && err == nil, err
}

func (t *Topups) tampered(kind models.FaultKind, topup models.Topup, columns ...string) error {
	t.db.ReportTampering(models.NewFault(kind, topup.Reference, strings.Join(columns, ", ")))
	return models.ErrTampered.With("Record", "topups/"+topup.Reference)
}
