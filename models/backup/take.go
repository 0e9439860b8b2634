package backup

import (
	"archive/tar"
	"bufio"
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
)

func (b *Backups) take(ctx context.Context, by models.Agent) (File, error) {
	key, err := b.secrets.BackupKey()
	if err != nil {
		return File{}, err
	}
	head, err := b.log.Head(ctx)
	if _, faulty := errors.AsType[*models.Fault](
		err,
	); err != nil &&
		!faulty { // a log with a fault is worth a copy too
		return File{}, err
	}
	l := label{At: b.db.Now(), Method: b.plan.Method}
	if err == nil {
		l.Checkpoint = head.Text
	}

	b.plan.Dir.sweep(".")
	draft, err := b.plan.Dir.draft(
		".",
		func(to io.Writer) error { return copyDatabase(ctx, b.plan.DatabaseURL, key, l, to) },
	)
	if err != nil {
		return File{}, fmt.Errorf("no backup was taken: %w", err)
	}
	defer draft.discard()

	// Rounded up, since a restore trusts that it can reach any time after the name's.
	finished := b.db.Now().Add(time.Second - 1).Truncate(time.Second)
	for ; ; finished = finished.Add(time.Second) {
		name := finished.In(models.WIB).Format(nameLayout) + "." + l.Method + extension
		if err := draft.name(name); errors.Is(err, fs.ErrExist) {
			continue
		} else if err != nil {
			return File{}, err
		}
		facts := models.Facts{"name": name, "master_version": strconv.Itoa(key.Version)}
		return b.set().
				read(b.plan.Dir.path(name)),
			b.record(
				ctx,
				models.Event{Action: actionBackupTaken, Actor: by, After: facts},
			)
	}
}

// copyDatabase streams it from PostgreSQL's tool, so nothing is on disk that is not encrypted.
func copyDatabase(
	ctx context.Context,
	url string,
	key keys.BackupKey,
	l label,
	to io.Writer,
) error {
	source, err := serverAt(url)
	if err != nil {
		return err
	}
	conn, err := pgx.ConnectConfig(ctx, source.config)
	if err != nil {
		return err
	}
	defer conn.Close(context.WithoutCancel(ctx))
	if err := conn.QueryRow(ctx, `select current_setting('server_version_num')::int / 10000, current_database()`, pgx.QueryExecModeExec).
		Scan(&l.Major, &l.Database); err != nil {
		return err
	}

	name, args := "pg_dump", []string{"--format=custom", "--compress=0"}
	if l.Method == models.BaseBackup {
		name, args = "pg_basebackup", []string{
			"--pgdata=-",
			"--format=tar",
			"--wal-method=fetch",
			"--checkpoint=fast",
			"--no-manifest",
		}
		if err := l.holdLog(ctx, conn); err != nil {
			return err
		}
	}
	copier, err := source.tool(ctx, name, l.Major, args...)
	if err != nil {
		return err
	}
	output, err := copier.StdoutPipe()
	if err == nil {
		err = copier.Start()
	}
	if err != nil {
		return err
	}
	content := bufio.NewReaderSize(output, 64<<10)
	if l.Method == models.BaseBackup {
		err = l.readStart(content)
	}
	if err == nil {
		err = seal(to, key, l, content)
	}
	output.Close() // ends a tool whose output could not be written
	return errors.Join(err, copier.explain(copier.Wait()))
}

// holdLog keeps the log for as long as conn lives, and notes whose it is. To a pipe, pg_basebackup sends the log last,
// and a busy server would have recycled it by then.
func (l *label) holdLog(ctx context.Context, conn *pgx.Conn) error {
	var cluster int64
	err := conn.QueryRow(ctx, `select system_identifier, pg_size_bytes(current_setting('wal_segment_size'))
		from pg_control_system(), pg_create_physical_replication_slot($1, immediately_reserve => true, temporary => true), set_config('idle_session_timeout', '0', false)`,
		"gerbang_backup_"+strings.ToLower(rand.Text())).
		Scan(&cluster, &l.SegmentSize)
	if err != nil {
		return fmt.Errorf(
			"a base backup needs a role with REPLICATION and a free replication slot; give such a role with --backup-database-url, or use --backup-method dump: %w",
			err,
		)
	}
	l.Cluster = uint64(cluster)
	return nil
}

// readStart notes where in the log a base backup begins, which its first file says. It consumes nothing.
func (l *label) readStart(base *bufio.Reader) error {
	beginning, _ := base.Peek(4 << 10) // if there is less, the tool will say why
	if len(beginning) == 0 {
		return nil
	}
	archive := tar.NewReader(bytes.NewReader(beginning))
	_, err := archive.Next()
	var high, low uint64
	if err == nil {
		_, err = fmt.Fscanf(
			archive,
			"START WAL LOCATION: %X/%X (file %8X",
			&high,
			&low,
			&l.Timeline,
		)
	}
	if err != nil {
		return fmt.Errorf("pg_basebackup did not begin with a backup_label: %w", err)
	}
	l.Start = high<<32 + low
	return nil
}
