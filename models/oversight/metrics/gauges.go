package metrics

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/restores"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/oversight/reports"
)

const pending = `from topups where status = 'pending' and mode = 'live' and held_until is null`

// Each query selects rows of a value and, if its gauge has a label, that.
var queries = []struct{ name, label, help, query string }{
	{
		name:  "pending_topups",
		help:  "Live top-ups whose outcome is not known, without those that a fraud rule holds.",
		query: `select count(*) as value ` + pending,
	},
	{
		name:  "oldest_pending_topup_age_seconds",
		help:  "The age of the oldest of them.",
		query: `select coalesce(extract(epoch from @now - min(created_at)), 0) as value ` + pending,
	},
	{
		name:  "held_topups",
		help:  "Top-ups that wait for risk staff.",
		query: `select count(*) as value from topups where held_until is not null`,
	},
	{
		name: "unknown_transactions",
		help: "Live forwarded transactions of the last 24 hours whose outcome has not been " +
			"known for over a minute.",
		query: `
			select count(*) as value from forwarded_transactions
			where status = 'unknown' and mode = 'live' and created_at between
				cast(@now as timestamptz) - interval '24 hours'
				and cast(@now as timestamptz) - interval '1 minute'`,
	},
	{
		name:  "job_backlog",
		label: "queue",
		help:  "Work that is due, and that no node has taken.",
		query: `
			select count(*) as value, 'jobs' as label from river_job where state = 'available'
			union all select count(*), 'callbacks' from callbacks where due_at <= @now
			union all select count(*), 'transfers' from transfers where due_at <= @now`,
	},
	{
		name:  "unsent_mails",
		help:  "Messages that the mail server has not taken.",
		query: `select count(*) as value from mails where sent_at is null`,
	},
	{
		name: "audit_sealing_lag_seconds",
		help: "The age of the oldest event that is not in the log's tree.",
		query: `
			select coalesce(extract(epoch from @now - min(at)), 0) as value from audit_events
			where id = (
				select event_ids[1] from audit_queue where not refused order by id limit 1
			)`,
	},
	{
		name:  "key_expiry_timestamp_seconds",
		label: "kind",
		help: "When the first of the live clients' keys, or secrets, that has no successor " +
			"reaches its age limit. +Inf if none has one.",
		query: `
			select coalesce(extract(epoch from min(ages_at))::float8, 'Infinity') as value,
				kind as label
			from client_credentials c join clients on clients.id = c.client_id
			where mode = 'live' and ended_at is null and successor_id = 0 group by kind`,
	},
}

// gauges are the same on every node, but for its own tasks. While the database is
// away there are only those and gerbang_database_up.
type gauges struct{ db *store.DB }

// Describe describes none, which tells the registry that they vary.
func (gauges) Describe(chan<- *prometheus.Desc) {}

func (g gauges) Collect(into chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	to := sink(into)
	// Each collector runs though another has failed, so that one bad query hides
	// no other gauge.
	up := true
	for _, collect := range []func(context.Context, sink) error{
		g.collectTasks, g.collectQueries, g.collectContinuity, g.collectRestore, g.collectBackends,
		g.collectFeeds,
	} {
		err := collect(ctx, to)
		if err == nil {
			continue
		}
		up = false
		if !errors.Is(err, models.ErrDatabaseAway) {
			g.db.Log.ErrorContext(ctx, "reading the metrics failed", "cause", err.Error())
		}
	}
	to.gauge("database_up", "Whether this node can read the database.", oneIf(up))
}

func (g gauges) collectQueries(ctx context.Context, to sink) error {
	for _, q := range queries {
		var rows []struct {
			Value float64
			Label string
		}
		var args []any
		if strings.Contains(q.query, "@now") {
			args = append(args, map[string]any{"now": g.db.Now()})
		}
		if err := g.db.Session(ctx).Raw(q.query, args...).Scan(&rows).Error; err != nil {
			return fmt.Errorf("reading %s: %w", q.name, err)
		}
		for _, row := range rows {
			to.labelled(q.name, q.help, row.Value, q.label, row.Label)
		}
	}
	return nil
}

func (g gauges) collectContinuity(ctx context.Context, to sink) error {
	c, err := reports.ReadContinuity(ctx, g.db)
	if err != nil {
		return err
	}
	to.gauge("last_backup_timestamp_seconds",
		"When the newest backup was taken, or 0.", unix(c.Backups.Last))
	to.gauge("last_tested_restore_timestamp_seconds",
		"When the newest backup that a restore has proved was taken, or 0.",
		unix(c.Backups.LastTested))
	to.gauge("wal_archiving",
		"Whether the transaction log is reaching its archive.", oneIf(c.Backups.LogSafe()))

	var hot float64
	lags := map[string]time.Duration{} // two standbys may have one name
	for _, standby := range c.Standbys {
		hot += oneIf(standby.Hot())
		if standby.Connected && !standby.Hidden {
			lags[standby.Name] = max(lags[standby.Name], standby.Lag)
		}
	}
	to.gauge("hot_standbys", "Standbys that are less than an hour behind.", hot)
	for name, lag := range lags {
		to.labelled("standby_lag_seconds",
			"How far behind a standby is.", lag.Seconds(), "standby", name)
	}
	return nil
}

func (g gauges) collectRestore(ctx context.Context, to sink) error {
	restore, err := restores.Last(g.db.Session(ctx))
	if err != nil {
		return err
	}
	to.gauge("live_traffic_closed",
		"Whether live traffic waits to be reopened after a restore.", oneIf(restore.Closed()))
	return nil
}

type sink chan<- prometheus.Metric

func (s sink) gauge(name, help string, value float64) {
	s.labelled(name, help, value, "", "")
}

// labelled sends a gauge with one label, or with none if label is empty.
func (s sink) labelled(name, help string, value float64, label, labelValue string) {
	labels := prometheus.Labels{}
	if label != "" {
		labels[label] = labelValue
	}
	desc := prometheus.NewDesc("gerbang_"+name, help, nil, labels)
	s <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value)
}

func oneIf(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
