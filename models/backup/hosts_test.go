//go:build unix

package backup_test

import (
	"testing"

	"github.com/gerbang-snap/gerbang/models/backup"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/pgtest"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestOfSeveralHostsThePrimaryIsBackedUpAndRestoredTo(t *testing.T) {
	t.Parallel()
	primary := pgtest.Start(t, "fsync = off")
	primary.SQL(`create database empty`)
	standby := primary.Standby("behind")
	standby.SQL(`select pg_wal_replay_pause()`)
	config := planned(t, New(t, func(c *instance.Config) {
		primary.Load(c.DatabaseURL)
		c.DatabaseURL = pgtest.URL(standby, primary) // as after a failover
	}))
	Must(t, take(t, config))

	config.DatabaseURL += "&dbname=empty"
	restored, err := instance.Restore(
		t.Context(),
		config,
		backup.RestoreRequest{DatabaseURL: config.DatabaseURL},
		operator,
	)
	Must(t, err)
	Must(t, restored.Unfinished)
}
