package topups

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// A top-up's row has no seal: its audit events serve as one. So a stored top-up
// is compared with them before it is sent or settled.

// progress is how far a top-up has come.
type progress struct {
	status    models.TopupStatus
	heldUntil string
}

func progressOf(topup models.Topup) progress {
	p := progress{status: topup.Status}
	if topup.Held() {
		p.heldUntil = models.Moment(topup.HeldUntil)
	}
	return p
}

// loggedProgress returns how far the audit log says that a top-up has come. It
// refuses and reports one that is not as it was ordered.
func (t *Topups) loggedProgress(tx *store.Tx, topup models.Topup) (progress, error) {
	events, err := t.log.About(tx, topup.Object())
	if err != nil {
		return progress{}, err
	}
	clientRole := models.Caller{}.Agent().Role
	if len(events) == 0 || events[0].Actor.Role != clientRole {
		return progress{}, t.reportTampered(models.FaultTopupUnlogged, topup)
	}
	if edited := editedColumns(topup, events[0]); len(edited) > 0 {
		return progress{}, t.reportTampered(models.FaultTopupEdited, topup, edited...)
	}
	var logged progress
	for _, event := range events {
		if event.Action == models.TopupReleased {
			logged.heldUntil = ""
		}
		for status, action := range statusActions {
			if event.Action == action {
				logged = progress{status: status, heldUntil: event.After["held_until"]}
			}
		}
	}
	return logged, nil
}

// editedColumns names the columns in which a top-up differs from the event of
// its order.
func editedColumns(topup models.Topup, order models.Event) []string {
	facts := order.After
	matches := map[string]bool{
		"client_id":         topup.ClientID == order.Actor.ID,
		"partner_id":        topup.PartnerID == order.PartnerID,
		"created_at":        topup.CreatedAt.Equal(order.At),
		"mode":              string(topup.Mode) == facts["mode"],
		"wallet":            topup.Wallet == facts["wallet"],
		"customer":          topup.Customer == facts["customer"],
		"net":               topup.Net.String() == facts["amount"],
		"fee":               topup.Fee.String() == cmp.Or(facts["fee_charged"], facts["fee"]),
		"partner_reference": topup.PartnerReference == facts["partner_reference"],
	}
	var edited []string
	for column, same := range matches {
		if !same {
			edited = append(edited, column)
		}
	}
	slices.Sort(edited)
	return edited
}

// stillPending reports whether a top-up that was read from its row may be sent.
// It may have been settled since.
func (t *Topups) stillPending(ctx context.Context, topup models.Topup) (bool, error) {
	var pending bool
	err := t.db.Snapshot(ctx, func(tx *store.Tx) error {
		logged, err := t.loggedProgress(tx, topup)
		if err != nil {
			return err
		}
		pending = logged == progress{status: models.TopupPending}
		if pending {
			return nil
		}
		current, err := findByReference(tx.DB, topup.Reference)
		if err != nil {
			return err
		}
		if progressOf(current) != logged {
			return t.reportTampered(models.FaultTopupEdited, topup, "status")
		}
		return nil
	})
	if err != nil {
		return false, err
	}
	return pending, nil
}

// reportTampered raises the alarm about a top-up's row, and returns the refusal
// to act on it.
func (t *Topups) reportTampered(kind models.FaultKind, topup models.Topup, edited ...string) error {
	t.db.ReportTampering(models.NewFault(kind, topup.Reference, strings.Join(edited, ", ")))
	return models.ErrTampered.With("Record", "topups/"+topup.Reference)
}
