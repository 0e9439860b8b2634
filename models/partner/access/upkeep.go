package access

import (
	"context"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// keptAfterEnd is how long a secret that has ended can still be recognised in a
// refused request. Then it is destroyed.
const keptAfterEnd = 30 * 24 * time.Hour

type upkeepJob struct{}

func (upkeepJob) Kind() string { return "key_upkeep" }

func (a *Access) runUpkeep(ctx context.Context, _ upkeepJob) error { return a.Upkeep(ctx) }

// Upkeep records the ends that have come, destroys old secrets, and sends reminders.
// No end waits for it: each request checks the time.
func (a *Access) Upkeep(ctx context.Context) error {
	steps := []func(*store.Tx) error{
		recordEnds,
		a.destroySecrets,
		a.destroyProviderKeys,
		a.remindOfEnds,
		a.remindOfPGPKeys,
	}
	for _, step := range steps {
		if err := a.db.WriteExclusive(ctx, models.Actor{}, step); err != nil {
			return err
		}
	}
	return nil
}

func recordEnds(tx *store.Tx) error {
	query := withClients(tx.DB, tx.Now).Where("ended_at is null and "+endsAt+" <= ?", tx.Now)
	lapsed, err := credentialTable.All(query)
	if err != nil {
		return fmt.Errorf("listing lapsed credentials: %w", err)
	}
	for _, c := range lapsed {
		_, why := c.End()
		if err := endCredential(tx, models.System, c, why, ""); err != nil {
			return err
		}
	}
	return nil
}

// destroySecrets deletes the secrets that ended long ago, or whose partner did.
func (a *Access) destroySecrets(tx *store.Tx) error {
	const longEnded = "ended_at < ? or p.status = ? and p.status_since < ?"
	cutoff := tx.Now.Add(-keptAfterEnd)
	query := withClients(tx.DB, tx.Now).
		Where("kind = 'secret' and destroyed_at is null").
		Where(longEnded, cutoff, models.PartnerTerminated, cutoff)
	old, err := credentialTable.All(query)
	if err != nil {
		return fmt.Errorf("listing the secrets to destroy: %w", err)
	}
	for _, secret := range old {
		if err := a.destroySecret(tx, secret); err != nil {
			return err
		}
	}
	return nil
}

func (a *Access) destroySecret(tx *store.Tx, secret models.Credential) error {
	if secret.EndedAt.IsZero() {
		if err := endCredential(tx, models.System, secret, models.Revoked, ""); err != nil {
			return err
		}
	}
	if err := a.vault.Delete(tx, secretName(secret)); err != nil {
		return err
	}
	err := credentialTable.Edit(tx, secret.ID, func(stored *models.Credential) {
		stored.DestroyedAt = tx.Now
	})
	if err != nil {
		return fmt.Errorf("marking the secret as destroyed: %w", err)
	}
	return audit.Record(tx, eventOf(actionSecretDestroyed, models.System, secret))
}
