package topups

import (
	"context"
	"errors"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
)

// ReceiveWebhook verifies an upstream's webhook, and acts on it. Another event,
// or one about no top-up of ours there, is taken and ignored.
func (t *Topups) ReceiveWebhook(ctx context.Context, webhook upstream.Webhook) error {
	notice, err := t.upstreams.Verify(ctx, webhook)
	if err != nil || notice.Reference == "" {
		return err
	}
	// Just after a restore, the webhook's secret may be one that has been
	// replaced.
	if err := t.restores.RequireOpen(ctx); err != nil {
		return err
	}
	topup, err := t.findAt(ctx, webhook.Code, notice.Reference)
	if errors.Is(err, models.ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	if !isNews(topup, notice) {
		// Most webhooks only confirm an answer, which is not worth the
		// accounts' locks.
		return t.recordReply(ctx, topup, models.ViaWebhook, notice.Outcome)
	}
	said := reply{Outcome: notice.Outcome, via: models.ViaWebhook}
	_, err = t.applyOutcome(ctx, transfer{Topup: topup}, said)
	return err
}

// ReceiveNotification takes a notification that Gerbang cannot verify as a
// reason to ask the upstream at once. Only the upstream's answer moves money.
func (t *Topups) ReceiveNotification(
	ctx context.Context,
	code string,
	notice upstream.Notice,
) error {
	topup, err := t.findAt(ctx, code, notice.Reference)
	if errors.Is(err, models.ErrNotFound) {
		return nil
	}
	if err != nil || topup.Held() {
		return err
	}
	if !notice.Silent && !isNews(topup, notice) {
		return nil
	}
	if !t.notified.allow(topup.ClientID, t.db.Now()) {
		return models.ErrRateLimit
	}
	return t.db.Write(ctx, func(tx *store.Tx) error { return askNow(tx, topup) })
}

// findAt returns a live top-up at the upstream with that code.
func (t *Topups) findAt(ctx context.Context, code, reference string) (models.Topup, error) {
	atUpstream := t.db.Session(ctx).Where("mode = 'live' and wallet = ?", code)
	return findByReference(atUpstream, models.Storable(reference, 64))
}

// isNews reports whether a notice could change anything.
func isNews(topup models.Topup, notice upstream.Notice) bool {
	status, alarm := judge(topup, true, notice.Outcome)
	return topup.Status == models.TopupPending || status != "" || alarm != ""
}

// notificationsPerSecond bounds the inquiries that notifications cause for one
// client's top-ups, on one node. A partner knows its own references, so it
// could otherwise have Gerbang flood an upstream.
const notificationsPerSecond = 20

type notificationRates struct {
	byClient sync.Map // client id → *rate.Limiter
}

func (n *notificationRates) allow(clientID int64, now time.Time) bool {
	fresh := rate.NewLimiter(notificationsPerSecond, notificationsPerSecond)
	limiter, _ := n.byClient.LoadOrStore(clientID, fresh)
	return limiter.(*rate.Limiter).AllowN(now, 1)
}
