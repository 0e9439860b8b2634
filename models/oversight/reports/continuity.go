package reports

import (
	"context"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Continuity returns the status of the backups, the standbys and the nodes.
func (r *Reports) Continuity(ctx context.Context, actor models.Actor) (models.Continuity, error) {
	if err := actor.Require(models.ViewSettings); err != nil {
		return models.Continuity{}, err
	}
	return ReadContinuity(ctx, r.db)
}

// A standby that has nothing left to replay has no lag. One that has gone is
// known only by its slot. Of those who stream the log, only a standby says what
// it has replayed.
const selectStandbys = `
	select application_name as name, coalesce(host(client_addr), '') as address,
		true as connected, state is null as hidden,
		coalesce(sync_state in ('sync', 'quorum'), false) as synchronous,
		(1e9 * case when replay_lsn >= pg_current_wal_flush_lsn() then 0 else extract(
			epoch from coalesce(greatest(replay_lag, now() - reply_time - interval '10 s'), '0')
		) end)::bigint as lag
	from pg_stat_replication r
	where (state is null or replay_lsn is not null) and not exists (
		select from pg_replication_slots where active_pid = r.pid and slot_type = 'logical'
	)
	union all
	select slot_name, '', false, false, false, 0
	from pg_replication_slots where slot_type = 'physical' and not active
	order by name, address`

const selectNodes = `
	select name, seen_at, seen_at > now() - interval '15 s' as serving
	from nodes order by seen_at desc, name`

// ReadContinuity is Continuity for the operator, who needs no sign-in.
func ReadContinuity(ctx context.Context, db *store.DB) (models.Continuity, error) {
	status, err := readBackups(ctx, db)
	if err != nil {
		return models.Continuity{}, err
	}
	c := models.Continuity{Backups: status}
	if err := db.Session(ctx).Raw(selectStandbys).Scan(&c.Standbys).Error; err != nil {
		return models.Continuity{}, fmt.Errorf("listing standbys: %w", err)
	}
	if err := db.Session(ctx).Raw(selectNodes).Scan(&c.Nodes).Error; err != nil {
		return models.Continuity{}, fmt.Errorf("listing nodes: %w", err)
	}
	return c, nil
}
