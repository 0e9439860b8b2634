package callbacks

import (
	"context"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// ErrNotNotifier refuses an account that may send no notification.
var ErrNotNotifier = models.Refuse(models.Forbidden, "problem.not_a_notifier")

// Receipt returns the state of a notification that the caller, or an account of its
// name, has sent.
func (c *Callbacks) Receipt(
	ctx context.Context,
	caller models.ServiceCaller,
	reference string,
) (Receipt, error) {
	// Notifications are kept by name, and a partner may give its own account any name.
	if !caller.Account.Terms.Scopes.Notifies() {
		return Receipt{}, ErrNotNotifier
	}
	sent, err := c.findSent(ctx, caller, "reference = ?", models.Storable(reference, 64))
	if err != nil {
		return Receipt{}, err
	}
	return c.receiptOf(ctx, caller, sent)
}

// repeat returns the receipt of the notification that has n's key, or errNoNotification.
func (c *Callbacks) repeat(ctx context.Context, n notification) (Receipt, error) {
	first, err := c.findSent(ctx, n.caller, "idempotency_key = ?", n.IdempotencyKey)
	if err != nil {
		return Receipt{}, err
	}
	if first.ContentDigest != n.digest {
		return Receipt{}, errKeyReused.With("ID", first.Reference)
	}
	read := c.receiptOf
	if n.Wait {
		read = c.awaitReceipt
	}
	receipt, err := read(ctx, n.caller, first)
	if err != nil {
		return Receipt{}, err
	}
	// The first request's node may have died before it came this far.
	c.reportPayment(n, receipt.Event)
	receipt.Repeated = true
	return receipt, nil
}

func (c *Callbacks) findSent(
	ctx context.Context,
	caller models.ServiceCaller,
	condition, value string,
) (models.Notification, error) {
	query := c.db.Session(ctx).Where("sender = ?", caller.Account.Terms.Name).Where(condition, value)
	sent, err := store.One[models.Notification](query)
	if errors.Is(err, models.ErrNotFound) {
		return models.Notification{}, errNoNotification
	}
	if err != nil {
		return models.Notification{}, fmt.Errorf("finding the notification: %w", err)
	}
	return sent, nil
}

func (c *Callbacks) receiptOf(
	ctx context.Context,
	caller models.ServiceCaller,
	sent models.Notification,
) (Receipt, error) {
	db := c.db.Session(ctx)
	query := db.Select(listedColumns).Where("reference = ?", sent.Reference)
	event, err := store.One[models.Callback](query)
	if err != nil {
		return Receipt{}, fmt.Errorf("reading the notification's state: %w", err)
	}
	event.Notification = sent

	// A replacement may be allowed less than the account that sent it.
	spec, err := c.notifiedService(ctx, event.Service)
	if err != nil {
		return Receipt{}, err
	}
	if !caller.Account.Terms.Scopes.Notify.Covers(spec) {
		return Receipt{}, errServiceScope.With("Service", string(spec.Code))
	}
	if err := c.authorize(ctx, caller, event.Mode); err != nil {
		return Receipt{}, err
	}

	receipt := Receipt{Event: event}
	receipt.ClientID, err = publicIDOf(db, event.ClientID)
	if err != nil {
		return Receipt{}, err
	}
	if !sent.Waited || event.Status != models.CallbackDelivered {
		return receipt, nil
	}
	receipt.Answer, err = c.kept(db, event)
	if err != nil && !errors.Is(err, errBodyGone) {
		return Receipt{}, err
	}
	return receipt, nil
}

func publicIDOf(db *gorm.DB, clientID int64) (string, error) {
	var publicID string
	err := db.Raw(`select public_id from clients where id = ?`, clientID).Row().Scan(&publicID)
	if err != nil {
		return "", fmt.Errorf("finding the notification's client: %w", err)
	}
	return publicID, nil
}
