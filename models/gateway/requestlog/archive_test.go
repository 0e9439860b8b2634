package requestlog_test

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models/gateway/requestlog"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/snap"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestMain(m *testing.M) { Main(m) }

const day = 24 * time.Hour

func logRequest(t *testing.T, log *requestlog.Log, at time.Time) {
	t.Helper()
	log.Add(
		requestlog.Exchange{
			At:            at,
			Authenticated: true,
			Code:          "2003800",
			Request:       snap.Request{Body: []byte(`{"customerNumber":"` + Wallet + `"}`)},
		},
	)
	Must(t, log.Flush(t.Context()))
}

func archiveAll(t *testing.T, log *requestlog.Log) {
	t.Helper()
	for {
		archived, err := log.Archive(t.Context())
		Must(t, err)
		if archived == 0 {
			return
		}
	}
}

func namesIn(t *testing.T, dir string) string {
	t.Helper()
	paths, err := requestlog.ListArchives(dir)
	Must(t, err)
	return strings.ReplaceAll(strings.Join(paths, " "), dir+"/", "")
}

func says(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error that says %q", err, text)
	}
}

func TestALogThatIsKeptHasFewTablesAndCanBeArchivedLater(t *testing.T) {
	w := New(t)
	for n := range 30 { // from 10 March to 8 April
		logRequest(t, w.Requests, Start.Add(time.Duration(n)*day))
	}
	logRequest(t, w.Requests, Start.Add(-day)) // from a node whose clock is behind
	w.Clock.Advance(120 * day)
	archiveAll(t, w.Requests)
	tables := `select string_agg(day || '/' || last_day, ' ' order by day) from request_days`
	Equal(t, "tables", Value[string](w, tables),
		"2026-03-09/2026-03-09 2026-03-10/2026-03-31 2026-04-01/2026-06-30")
	w.SQL(`insert into refusal_keys select 'reference', 'r', at, request_id from api_requests`)
	Equal(t, "requests", Value[int](w, `select count(*) from api_requests`), 31)

	w.Config.ArchiveDir = t.TempDir()
	archiveAll(t, w.Node().Requests)
	Equal(t, "tables left", Value[string](w, tables), "2026-04-01/2026-06-30")
	Equal(t, "requests left", Value[int](w, `select count(*) from api_requests`), 8)
	Equal(t, "keys left", Value[int](w, `select count(*) from refusal_keys`), 8)
	names := strings.Fields(namesIn(t, w.Config.ArchiveDir))
	Equal(t, "files", len(names), 23)
	Equal(t, "the last", names[22], "requests-2026-03-31-22.jsonl.gz.age")
}

func TestArchivesAreEncryptedAndHoldTheirVersionOfTheMasterKey(t *testing.T) {
	dir, ctx := t.TempDir(), t.Context()
	w := New(t, OwnMasterKey(t), func(c *instance.Config) { c.ArchiveDir = dir })
	logRequest(t, w.Requests, Start)
	logRequest(t, w.Requests, Start.Add(day))
	w.Clock.Advance(100 * day)
	archiveAll(t, w.Requests)
	first := filepath.Join(dir, "requests-2026-03-10-1.jsonl.gz.age")
	stored, err := os.ReadFile(first)
	Must(t, err)
	_, err = gzip.NewReader(bytes.NewReader(stored))
	Equal(t, "what gzip makes of it", err, gzip.ErrHeader)
	says(t, requestlog.ReadArchive(t.Output(), first, keys.NewKeyring()), "another master key")
	cut := filepath.Join(t.TempDir(), "cut.jsonl.gz.age")
	Must(t, os.WriteFile(cut, stored[:len(stored)-1], 0o600))
	says(t, requestlog.ReadArchive(t.Output(), cut, w.Vault.Keyring()), "damaged or cut short")

	var plain bytes.Buffer
	compressed := gzip.NewWriter(&plain)
	_, err = compressed.Write([]byte(`{"id":7}` + "\n"))
	Must(t, err)
	Must(t, compressed.Close())
	Must(t, os.WriteFile(filepath.Join(dir, "requests-2025-01-01-7.jsonl.gz"), plain.Bytes(), 0o600))
	readAll := func(keyring keys.Keyring) string {
		var lines strings.Builder
		for name := range strings.FieldsSeq(namesIn(t, dir)) {
			Must(t, requestlog.ReadArchive(&lines, filepath.Join(dir, name), keyring))
		}
		return lines.String()
	}
	Must(t, os.Remove(filepath.Join(dir, "requests-2026-03-11-2.jsonl.gz.age")))
	before := readAll(w.Vault.Keyring())
	Equal(t, "it begins with the old request", strings.HasPrefix(before, `{"id":7}`), true)
	Equal(t, "it has the customer's", strings.Contains(before, Wallet), true)

	_, err = w.Vault.Rotate(ctx, vault.Rotation{Timeout: time.Minute, Progress: func(_, _ int64) {}})
	Must(t, err)
	drop := func() error { return w.Vault.Drop(ctx, "sari", 1, w.Clock.Now().Add(time.Hour)) }
	says(t, drop(), "archives of the request log, 2 in all, such as requests-2026-03-10-1")

	Must(t, instance.WithArchives(ctx, w.Config, func(archives requestlog.Archives) error {
		for _, want := range []int{2, 0} {
			written, err := archives.Encrypt(ctx, "sari", func(_, _ int64) {})
			Must(t, err)
			Equal(t, "files written", written, want)
		}
		says(t, drop(), "1 in all, such as requests-2026-03-11-2")
		missing, err := archives.Missing(ctx)
		Must(t, err)
		return archives.Forget(ctx, "sari", missing)
	}))
	Must(t, drop())
	Equal(t, "the files", namesIn(t, dir),
		"requests-2025-01-01-7.jsonl.gz.age requests-2026-03-10-1.jsonl.gz.age")
	Equal(t, "what they hold", readAll(w.Vault.Keyring().Without(1)), before)
}
