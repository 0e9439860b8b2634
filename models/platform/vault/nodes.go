package vault

import (
	"context"
	"database/sql"
	"fmt"
	"time"
)

// A node that has not reported for a while is taken to have stopped.
const (
	reportInterval = time.Second
	silenceLimit   = 15 * time.Second
)

func (v *Vault) newest(ctx context.Context) (int, error) {
	var version int
	err := v.db.Session(ctx).Raw(`select max(version) from master_keys`).Scan(&version).Error
	if err != nil {
		return 0, fmt.Errorf("finding the newest master key: %w", err)
	}
	return version, nil
}

// catchUp reads a version that a rotation has announced. A master key command
// has its own time limit.
func (v *Vault) catchUp(ctx context.Context) error {
	newest, err := v.newest(ctx)
	if err != nil {
		return err
	}
	v.holding(v.db.Session(context.WithoutCancel(ctx)), newest)
	return nil
}

const upsertNode = `
	with gone as (delete from nodes where seen_at < now() - interval '1 day' and name <> @name)
	insert into nodes values (@name, @holds, now(), @progress)
	on conflict (name) do update set holds = @holds, seen_at = now(), key_progress = @progress`

// report says whether this node holds the newest version, which a rotation
// waits for before it encrypts anything under it. It never asks the source: a
// node that fell silent over a slow KMS would be taken to have stopped, and be
// left behind.
func (v *Vault) report(ctx context.Context) error {
	newest, err := v.newest(ctx)
	if err != nil {
		return err
	}
	v.mu.Lock()
	if _, held := v.keyring.CheckValue(newest); !held {
		newest = 0
	}
	v.agreed = max(v.agreed, newest)
	v.mu.Unlock()
	return v.db.Session(ctx).Exec(upsertNode,
		sql.Named("name", v.node),
		sql.Named("holds", newest),
		sql.Named("progress", v.db.Keys().Progress()),
	).Error
}

// Leave says that this node has stopped, so that no rotation waits for it.
func (v *Vault) Leave(ctx context.Context) error {
	return v.db.Session(ctx).Exec(`delete from nodes where name = ?`, v.node).Error
}

// awaitNodes waits until no running node meets the condition, and names those
// that still do after timeout.
func (v *Vault) awaitNodes(
	ctx context.Context,
	timeout time.Duration,
	condition string,
	value int,
) ([]string, error) {
	deadline := time.Now().Add(timeout)
	for {
		var behind []string
		running := v.db.Session(ctx).Table("nodes").
			Where("seen_at > now() - make_interval(secs => ?)", silenceLimit.Seconds())
		if err := running.Where(condition, value).Pluck("name", &behind).Error; err != nil {
			return nil, fmt.Errorf("listing the running nodes: %w", err)
		}
		if len(behind) == 0 || time.Now().After(deadline) {
			return behind, nil
		}
		time.Sleep(100 * time.Millisecond)
	}
}
