package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/localpg"
)

// RestoreRequest says what to restore, and where. With neither a name nor a time, it is
// all that the backups and the log hold.
type RestoreRequest struct {
	Name string    // of a backup, or its path
	At   time.Time // to replay the log until

	DatabaseURL string // of an empty database, for a dump
	Data        string // or else the directory of the private PostgreSQL
	Replace     bool   // sets aside a database that is in that directory
	Notices     io.Writer
}

func (o RestoreRequest) asTaken() bool { return o.Name != "" && o.At.IsZero() }

// RestoreResult is what a restore brought back.
type RestoreResult struct {
	From    File
	Reached time.Time // the last moment that it holds
	Aside   string    // where the database that it replaced is now
}

// Restore carries out an order. It calls finish with the restored database,
// before that takes the place of any other, and fails if finish does.
func (s Set) Restore(
	ctx context.Context,
	order RestoreRequest,
	finish func(url string, outcome RestoreResult) error,
) (RestoreResult, error) {
	route, err := s.route(order)
	if err != nil {
		return RestoreResult{}, err
	}
	if order.DatabaseURL == "" {
		return s.restorePrivately(ctx, order, route, finish)
	}
	if err := s.restoreInto(ctx, order.DatabaseURL, route.from); err != nil {
		return RestoreResult{}, err
	}
	outcome := RestoreResult{From: route.from, Reached: route.from.BeganAt}
	if err := finish(order.DatabaseURL, outcome); err != nil {
		return RestoreResult{}, fmt.Errorf(
			"the dump is in that database, which must not be served: drop it, "+
				"and restore again: %w",
			err,
		)
	}
	return outcome, nil
}

// restorePrivately is Restore into the directory of the private PostgreSQL.
func (s Set) restorePrivately(
	ctx context.Context,
	order RestoreRequest,
	route *route,
	finish func(url string, outcome RestoreResult) error,
) (RestoreResult, error) {
	outcome := RestoreResult{From: route.from, Reached: route.from.BeganAt}
	options := localpg.Options{Dir: order.Data, Notices: order.Notices}
	build := func(from localpg.Copy, work func(localpg.Restored) error) (err error) {
		outcome.Aside, err = localpg.Restore(ctx, options, from, order.Replace, work)
		return err
	}
	wantsWholeLog := order.Name == "" && order.At.IsZero()
	work := func(restored localpg.Restored) error {
		if wantsWholeLog {
			if err := route.hole(restored.Reached); err != nil {
				return err
			}
		}
		outcome.Reached = cmp.Or(restored.Reached, outcome.Reached)
		return finish(restored.URL, outcome)
	}
	err := s.restoreCluster(ctx, route.from, route.recovery(s, order), build, work)
	if early, ended := errors.AsType[localpg.LogEndsEarly](err); ended {
		return RestoreResult{}, route.explainEarlyEnd(early.Reached)
	}
	return outcome, err
}

// A clusterBuilder makes a cluster from a copy, and runs work on it.
type clusterBuilder func(from localpg.Copy, work func(localpg.Restored) error) error

// restoreCluster has a cluster made that holds a backup of either method. How a
// base backup recovers is already in from.
func (s Set) restoreCluster(
	ctx context.Context,
	file File,
	from localpg.Copy,
	build clusterBuilder,
	work func(localpg.Restored) error,
) error {
	return unseal(file.Path, s.Keyring, func(l label, content io.Reader) error {
		if l.Method == models.BaseBackup {
			from.Base = content
			from.Database = l.Database
			return build(from, work)
		}
		_, major, err := localpg.Tool("pg_restore", l.Major)
		if err != nil {
			return err
		}
		return build(localpg.Copy{Major: major}, func(restored localpg.Restored) error {
			target, err := serverAt(restored.URL)
			if err != nil {
				return err
			}
			if err := target.loadPrivately(ctx, l, content); err != nil {
				return err
			}
			return work(restored)
		})
	})
}

// restoreInto replaces nothing: on a server that is not ours, only its
// administrator can set a database aside.
func (s Set) restoreInto(ctx context.Context, url string, dump File) error {
	target, err := serverAt(url)
	if err != nil {
		return err
	}
	conn, err := pgx.ConnectConfig(ctx, target.config)
	if err != nil {
		return fmt.Errorf(
			"cannot reach PostgreSQL; check that it runs, "+
				"and that the database has been created: %w",
			err,
		)
	}
	defer conn.Close(context.WithoutCancel(ctx))
	var tables int
	err = conn.QueryRow(ctx, `select count(*) from pg_stat_user_tables`).Scan(&tables)
	if err != nil {
		return fmt.Errorf("counting the database's tables: %w", err)
	}
	if tables > 0 {
		return fmt.Errorf(
			"the database %s has tables, and none on another server is ever overwritten: "+
				"create an empty one, and give its URL",
			target.config.Database,
		)
	}
	return unseal(dump.Path, s.Keyring, func(l label, content io.Reader) error {
		return target.load(ctx, l, content)
	})
}

// load restores a dump in one transaction, so a failure leaves the database empty.
func (s server) load(ctx context.Context, l label, dump io.Reader, options ...string) error {
	options = append(
		options,
		"--single-transaction",
		"--no-owner",
		"--no-privileges",
		"--no-tablespaces",
		"--no-subscriptions",
	)
	loader, err := s.tool(ctx, "pg_restore", l.Major, options...)
	if err != nil {
		return err
	}
	loader.Stdin = dump
	return loader.explain(loader.Run())
}
