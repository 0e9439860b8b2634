package access

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// PolicyNotice is the fewest days that a stricter maximum age leaves any key or
// secret to live.
const PolicyNotice = 30

const maxAge store.Setting[int] = "key_max_age"

// MaxAge returns the days that a live key or secret may work for. Zero is for ever.
func MaxAge(db *gorm.DB) (int, error) { return maxAge.Get(db, 0) }

// Policy is MaxAge for a person who asks.
func (a *Access) Policy(ctx context.Context, actor models.Actor) (int, error) {
	if err := actor.Require(models.ViewSettings); err != nil {
		return 0, err
	}
	return MaxAge(a.db.Session(ctx))
}

// SetMaxAge puts a policy in force, for the keys and secrets that work now too.
func SetMaxAge(tx *store.Tx, days int) error {
	if err := maxAge.Set(tx, days); err != nil {
		return err
	}
	earliest := tx.Now.AddDate(0, 0, PolicyNotice)
	working := tx.Where("ended_at is null and coalesce(ages_at > ?, true)", tx.Now).
		Where("client_id in (select id from clients where mode = 'live')")
	return credentialTable.Update(tx, working, func(c *models.Credential) {
		if days <= 0 {
			c.AgesAt = time.Time{}
			return
		}
		c.AgesAt = c.CreatedAt.UTC().AddDate(0, 0, days)
		if c.AgesAt.Before(earliest) {
			c.AgesAt = earliest
		}
	})
}
