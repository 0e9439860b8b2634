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

// ReceiveWebhook verifies an upstream's webhook, and acts on it. Another event, or one about no top-up of ours there, is taken and ignored.
func (t *Topups) ReceiveWebhook(ctx context.Context, webhook upstream.Webhook) error {
	notice, err := t.upstreams.Verify(ctx, webhook)
	if err != nil || notice.Reference == "" {
		return err
	}
	if err := t.restores.RequireOpen(
		ctx,
	); err != nil { // its secret may be one that has been replaced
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
		// Most only confirm an answer, which is not worth the accounts' locks.
		return t.note(ctx, topup, models.ViaWebhook, notice.Outcome)
	}
	_, err = t.applyOutcome(
		ctx,
		transfer{Topup: topup},
		reply{Outcome: notice.Outcome, via: models.ViaWebhook},
	)
	return err
}

// ReceiveNotification takes a notification that Gerbang cannot verify as a reason to ask the upstream at once.
// Only the upstream's answer moves money.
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

func (t *Topups) findAt(ctx context.Context, code, reference string) (models.Topup, error) {
	return Find(
		t.db.Session(ctx).Where("mode = 'live' and wallet = ?", code),
		models.Storable(reference, 64),
	)
}

// isNews reports whether a notice could change anything.
func isNews(topup models.Topup, notice upstream.Notice) bool {
	status, alarm := judge(topup, true, notice.Outcome)
	return topup.Status == models.TopupPending || status != "" || alarm != ""
}

// notificationsPerSecond bounds the inquiries that notifications cause for one client's top-ups, on one node.
// A partner knows its own references, so it could otherwise have Gerbang flood an upstream.
const notificationsPerSecond = 20

type notificationRates struct {
	byClient sync.Map // client id → *rate.Limiter
}

func (n *notificationRates) allow(clientID int64, now time.Time) bool {
	limiter, _ := n.byClient.LoadOrStore(
		clientID,
		rate.NewLimiter(notificationsPerSecond, notificationsPerSecond),
	)
	return limiter.(*rate.Limiter).AllowN(now, 1)
}
