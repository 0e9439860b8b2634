package users

import (
	"context"
	"fmt"

	"github.com/gerbang-snap/gerbang/models/internal/store"
)

type sweepJob struct{}

func (sweepJob) Kind() string { return "sweep_sign_ins" }

const deleteExpiredInvitations = `
	with swept as (delete from invitations where expires_at < $1 returning id)
	delete from secrets
	where name in (select format('invitation/%s/totp', id) from swept)`

// sweep deletes what has expired. Nothing depends on it: each row is checked
// when it is used.
func (u *Users) sweep(ctx context.Context, _ sweepJob) error {
	return u.db.Write(ctx, func(tx *store.Tx) error {
		idleSince := tx.Now.Add(-IdleTimeout)
		if err := tx.Run(`delete from sessions where seen_at < $1`, idleSince); err != nil {
			return fmt.Errorf("deleting idle sessions: %w", err)
		}
		if err := tx.Run(`delete from throttles where resets_at < $1`, tx.Now); err != nil {
			return fmt.Errorf("deleting expired counters: %w", err)
		}
		if err := tx.Run(`delete from password_resets where expires_at < $1`, tx.Now); err != nil {
			return fmt.Errorf("deleting expired password links: %w", err)
		}
		if err := tx.Run(deleteExpiredInvitations, tx.Now); err != nil {
			return fmt.Errorf("deleting expired invitations: %w", err)
		}
		return nil
	})
}
