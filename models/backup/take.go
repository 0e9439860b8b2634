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
	checkpoint, err := b.checkpoint(ctx)
	if err != nil {
		return File{}, err
	}
	l := label{At: b.db.Now(), Method: b.plan.Method, Checkpoint: checkpoint}

	b.plan.Dir.sweep(".")
	draft, err := b.plan.Dir.draft(".", func(to io.Writer) error {
		return copyDatabase(ctx, b.plan.DatabaseURL, key, l, to)
	})
	if err != nil {
		return File{}, fmt.Errorf("no backup was taken: %w", err)
	}
	defer draft.discard()
	name, err := nameBackup(draft, l.Method, b.db.Now())
	if err != nil {
		return File{}, err
	}

	file := b.set().read(b.plan.Dir.path(name))
	facts := models.Facts{"name": name, "master_version": strconv.Itoa(key.Version)}
	event := models.Event{Action: actionBackupTaken, Actor: by, After: facts}
	if err := b.record(ctx, event); err != nil {
		return File{}, err
	}
	return file, nil
}

// checkpoint returns the audit log's head, or "" if the log has a fault. Such a
// log is worth a copy too.
func (b *Backups) checkpoint(ctx context.Context) (string, error) {
	head, err := b.log.Head(ctx)
	if _, faulty := errors.AsType[*models.Fault](err); faulty {
		return "", nil
	}
	if err != nil {
		return "", err
	}
	return head.Text, nil
}

// nameBackup names a draft for the first free second from now on. It rounds up,
// since a restore trusts that it can reach any time after the name's.
func nameBackup(backup draft, method string, now time.Time) (string, error) {
	finished := now.Add(time.Second - 1).Truncate(time.Second)
	for {
		name := finished.In(models.WIB).Format(nameLayout) + "." + method + extension
		err := backup.name(name)
		if err == nil {
			return name, nil
		}
		if !errors.Is(err, fs.ErrExist) {
			return "", err
		}
		finished = finished.Add(time.Second)
	}
}

const selectVersionAndDatabase = `
	select current_setting('server_version_num')::int / 10000, current_database()`

// copyDatabase streams the database from PostgreSQL's tool, so nothing is on
// disk that is not encrypted.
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
	row := conn.QueryRow(ctx, selectVersionAndDatabase, pgx.QueryExecModeExec)
	if err := row.Scan(&l.Major, &l.Database); err != nil {
		return fmt.Errorf("reading the server's version: %w", err)
	}

	name := "pg_dump"
	args := []string{"--format=custom", "--compress=0"}
	if l.Method == models.BaseBackup {
		name = "pg_basebackup"
		args = []string{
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
	if err != nil {
		return fmt.Errorf("opening a pipe from %s: %w", name, err)
	}
	if err := copier.Start(); err != nil {
		return fmt.Errorf("starting %s: %w", name, err)
	}
	err = sealOutput(to, key, l, output)
	output.Close() // ends a tool whose output could not be written
	return errors.Join(err, copier.explain(copier.Wait()))
}

// sealOutput seals what pg_dump or pg_basebackup writes.
func sealOutput(to io.Writer, key keys.BackupKey, l label, output io.Reader) error {
	content := bufio.NewReaderSize(output, 64<<10)
	if l.Method == models.BaseBackup {
		if err := l.readStart(content); err != nil {
			return err
		}
	}
	return seal(to, key, l, content)
}

const createTemporarySlot = `
	select system_identifier, pg_size_bytes(current_setting('wal_segment_size'))
	from pg_control_system(),
		pg_create_physical_replication_slot($1, immediately_reserve => true, temporary => true),
		set_config('idle_session_timeout', '0', false)`

// holdLog keeps the log for as long as conn lives, and notes whose it is. To a
// pipe, pg_basebackup sends the log last, and a busy server would have recycled
// it by then.
func (l *label) holdLog(ctx context.Context, conn *pgx.Conn) error {
	var cluster int64
	slot := "gerbang_backup_" + strings.ToLower(rand.Text())
	err := conn.QueryRow(ctx, createTemporarySlot, slot).Scan(&cluster, &l.SegmentSize)
	if err != nil {
		return fmt.Errorf(
			"a base backup needs a role with REPLICATION and a free replication slot; "+
				"give such a role with --backup-database-url, or use --backup-method dump: %w",
			err,
		)
	}
	l.Cluster = uint64(cluster)
	return nil
}

// readStart notes where in the log a base backup begins, which its first file
// says. It consumes nothing.
func (l *label) readStart(base *bufio.Reader) error {
	beginning, _ := base.Peek(4 << 10) // if there is less, the tool will say why
	if len(beginning) == 0 {
		return nil
	}
	archive := tar.NewReader(bytes.NewReader(beginning))
	if _, err := archive.Next(); err != nil {
		return fmt.Errorf("pg_basebackup did not begin with a backup_label: %w", err)
	}
	const firstLine = "START WAL LOCATION: %X/%X (file %8X"
	var high, low uint64
	_, err := fmt.Fscanf(archive, firstLine, &high, &low, &l.Timeline)
	if err != nil {
		return fmt.Errorf("pg_basebackup did not begin with a backup_label: %w", err)
	}
	l.Start = high<<32 + low
	return nil
}
