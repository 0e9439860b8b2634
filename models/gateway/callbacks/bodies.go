package callbacks

import (
	"context"
	"errors"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

// keptFor is how long a notification can be sent again by hand. Its body may hold card
// numbers and PINs, so it is only ever in the vault, and is deleted after that.
const keptFor = 7 * 24 * time.Hour

var errBodyGone = models.Refuse(models.Conflict, "trouble.body_gone")

// secretName binds a body to its client and its service. Whoever edits the event's row
// cannot have the provider's key sign that body for anyone else.
func secretName(event models.Callback) string {
	return fmt.Sprintf("notification/%d/%s/%s", event.ClientID, event.Service, event.Reference)
}

// keep stores a notification's body or, if its backend waited, the partner's answer.
func (c *Callbacks) keep(tx *store.Tx, event models.Callback, content []byte) error {
	return c.vault.Put(tx, secretName(event), keys.NewSecret(content))
}

// kept returns what keep has stored, or errBodyGone.
func (c *Callbacks) kept(db *gorm.DB, event models.Callback) ([]byte, error) {
	content, err := c.vault.Get(db, secretName(event))
	if errors.Is(err, vault.ErrMissing) {
		return nil, errBodyGone
	}
	return content.Reveal(), err
}

const digestKeyName = "provider/notification_digests"

// digestOf stands for all that a repeat must have in common with its first request. It
// is keyed: with the rest of a body on show, a plain hash would give its PIN away.
func (c *Callbacks) digestOf(ctx context.Context, input NotificationInput) (string, error) {
	key, err := c.digestKeyOf(ctx)
	if err != nil {
		return "", fmt.Errorf("reading the key of notifications' digests: %w", err)
	}
	text := fmt.Sprintf("%q %q %t %s", input.ClientID, input.Service, input.Wait, input.Body)
	return keys.SignHMACInHex(key, text)[:64], nil
}

// digestKeyOf makes the key at its first use. It signs nothing and never rotates, since
// an idempotency key holds for ever.
func (c *Callbacks) digestKeyOf(ctx context.Context) (keys.Secret, error) {
	if key := c.digestKey.Load(); key != nil {
		return *key, nil
	}
	if err := c.vault.Ensure(ctx, digestKeyName, keys.RandomKey()); err != nil {
		return keys.Secret{}, err
	}
	key, err := c.vault.Get(c.db.Session(ctx), digestKeyName)
	if err != nil {
		return keys.Secret{}, err
	}
	c.digestKey.Store(&key)
	return key, nil
}

type sweepJob struct{}

func (sweepJob) Kind() string { return "sweep_notifications" }

const sweepBatch = 1000

const forgetOld = `
	update notifications n set kept_until = null from callbacks c
	where c.reference = n.reference and n.reference = any(array(
		select reference from notifications join callbacks using (reference)
		where kept_until < $1 and due_at is null
		order by kept_until limit $2
	))
	returning c.client_id, c.service, c.reference`

// Sweep deletes the bodies of the notifications that can no longer be sent, and the
// answers that are as old. One that is still being tried keeps its body.
func (c *Callbacks) Sweep(ctx context.Context) error {
	if err := c.db.Write(ctx, failAbandoned); err != nil {
		return err
	}
	for {
		deleted, err := c.deleteOldBodies(ctx)
		if err != nil || deleted < sweepBatch {
			return err
		}
	}
}

func (c *Callbacks) deleteOldBodies(ctx context.Context) (int, error) {
	var names []string
	addName := func(scan store.Scan) error {
		var event models.Callback
		err := scan(&event.ClientID, &event.Service, &event.Reference)
		names = append(names, secretName(event))
		return err
	}
	err := c.db.Write(ctx, func(tx *store.Tx) error {
		if err := tx.Each(addName, forgetOld, tx.Now, sweepBatch); err != nil {
			return fmt.Errorf("finding old notifications: %w", err)
		}
		return c.vault.Delete(tx, names...)
	})
	return len(names), err
}
