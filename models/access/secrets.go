package access

import (
	"context"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// SecretOverlap is how long a client's former secret still works once the new one has first been used.
const SecretOverlap = 24 * time.Hour

type clientSecret struct {
	ID        int64
	ClientID  int64
	CreatedAt time.Time
	UsedAt    time.Time `gorm:"default:null"`

	value keys.Secret
}

func (s clientSecret) name() string { return fmt.Sprintf("client/%d/secret/%d", s.ClientID, s.ID) }

func (a *Access) newSecret(tx *store.Tx, client models.Client) (keys.Secret, error) {
	secret := clientSecret{ClientID: client.ID, value: keys.RandomToken()}
	if err := tx.Create(&secret).Error; err != nil {
		return keys.Secret{}, err
	}
	return secret.value, a.vault.Put(tx, secret.name(), secret.value)
}

// secretsOf returns the secrets that work: the newest, and the one in use before it until their overlap has passed.
func (a *Access) secretsOf(db *gorm.DB, client models.Client) ([]clientSecret, error) {
	secrets, err := store.All[clientSecret](db.Where("client_id = ?", client.ID).
		Where("used_at is not null or id = (select max(id) from client_secrets where client_id = ?)", client.ID).Order("id desc").Limit(2))
	if err != nil {
		return nil, err
	}
	if len(secrets) > 1 && !secrets[0].UsedAt.IsZero() && a.db.Now().Sub(secrets[0].UsedAt) >= SecretOverlap {
		secrets = secrets[:1]
	}
	for i, secret := range secrets {
		if secrets[i].value, err = a.vault.Get(db, secret.name()); err != nil {
			return nil, err
		}
	}
	return secrets, nil
}

// noteFirstUse records, once among all nodes, that a secret has reached the partner's program.
func (a *Access) noteFirstUse(ctx context.Context, caller models.Caller, secret clientSecret) error {
	err := a.db.Write(ctx, func(tx *store.Tx) error {
		first := tx.Exec(`update client_secrets set used_at = ? where id = ? and used_at is null`, tx.Now, secret.ID)
		if first.Error != nil || first.RowsAffected == 0 {
			return first.Error
		}
		return audit.Record(tx, models.Event{Action: models.SecretFirstUsed, Actor: caller.Agent(), Object: caller.Client.Object(), PartnerID: caller.Partner.ID})
	})
	a.cache.Delete(caller.Client.PublicID)
	return err
}
