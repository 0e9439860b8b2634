package backup

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

const segmentSize = 16 << 20

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func baseOn(at time.Time, startSegment uint64) File {
	return File{
		Backup: models.Backup{Name: models.Day(at), Method: models.BaseBackup, TakenAt: at, Tested: at},
		label:  label{Cluster: 7, Start: startSegment*segmentSize + 40, SegmentSize: segmentSize},
	}
}

func TestPruningEachDayKeepsTheFirstProvedBackupOfEachWeekAndMonth(t *testing.T) {
	var kept []File
	newYear := time.Date(2026, time.January, 1, 2, 0, 0, 0, models.WIB)
	for day := newYear; models.Day(day) <= "2026-05-13"; day = day.AddDate(0, 0, 1) {
		file := baseOn(day, 0)
		if file.Name == "2026-04-01" || day.Month() == time.March {
			file.Tested = time.Time{}
		}
		if kept = slices.Insert(kept, 0, file); !file.Tested.IsZero() {
			kept, _ = Retention{Days: 2, Weeks: 3, Months: 4}.divide(kept)
		}
	}
	assignTiers(kept)
	var got []string
	for _, file := range kept {
		got = append(got, file.Name[5:]+" "+file.Tier)
	}
	want := "05-13 daily, 05-12 daily, 05-11 weekly, 05-04 weekly, 05-01 monthly, 04-27 weekly, 04-02 monthly, 03-01 monthly, 02-01 monthly"
	if strings.Join(got, ", ") != want {
		t.Errorf("got  %s\nwant %s", strings.Join(got, ", "), want)
	}
}

func TestTheLogIsKeptFromTheEarliestStartThatItsWindowNeeds(t *testing.T) {
	dir, now := Directory(t.TempDir()), time.Now()
	for _, path := range []string{
		"7/000000010000000000000003", "7/000000010000000000000003.00000028.backup", "7/000000010000000000000004", "7/000000010000000000000009",
		"7/00000002.history", "7/000000020000000000000004", "8/000000010000000000000001",
	} {
		path = dir.path("log/" + path + extension)
		check(t, os.MkdirAll(filepath.Dir(path), 0o700))
		check(t, os.WriteFile(path, nil, 0o600))
	}
	// The newest follows a restore, and so starts earlier in the log than the
	// one before it.
	files := []File{baseOn(now, 4), baseOn(now.AddDate(0, 0, -8), 9), baseOn(now.AddDate(0, 0, -30), 1)}
	_, err := dir.pruneLogs(files, Retention{LogDays: 7}.logStarts(files, now))
	check(t, err)
	left, _ := filepath.Glob(dir.path("log/*/*"))
	got := strings.NewReplacer(dir.path("log")+"/", "", extension, "", "0000000000000", "…").
		Replace(strings.Join(left, " "))
	if want := "7/00000001…004 7/00000001…009 7/00000002.history 7/00000002…004 8/00000001…001"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestAMomentIsSoughtOnTheTimelineThatWasLiveOrThatAFailoverCarriedOn(t *testing.T) {
	hour := func(h int) time.Time { return time.Date(2026, time.March, 10, h, 0, 0, 0, models.WIB) }
	l := lineage{segmentSize: segmentSize, timelines: []timeline{
		{
			id:     2,
			parent: 1,
			began:  hour(10),
			forks:  map[uint32]uint64{1: 3*segmentSize + 500},
		}, // a failover
		{
			id:     3,
			parent: 2,
			began:  hour(14),
			forks:  map[uint32]uint64{1: 3*segmentSize + 500, 2: 4*segmentSize + 500},
		}, // a restore
	}}
	for _, s := range [][2]uint32{{1, 2}, {2, 3}, {2, 4}, {3, 4}} {
		l.segments = append(l.segments, segment{timeline: s[0], start: uint64(s[1]) * segmentSize})
	}
	for h, want := range map[int]uint32{9: 2, 13: 2, 15: 3} {
		if got := l.liveAt(hour(h), 1).id; got != want {
			t.Errorf("at %d o'clock: got timeline %d, want %d", h, got, want)
		}
	}
	// At 16 o'clock the restore is given up, and the database that it set aside
	// serves again.
	l.lastArchived = map[uint32]time.Time{1: hour(9), 2: hour(18), 3: hour(16)}
	for h, want := range map[int]uint32{15: 3, 17: 2, 23: 2} {
		if got := l.liveAt(hour(h), 1).id; got != want {
			t.Errorf("at %d o'clock, after going back: got timeline %d, want %d", h, got, want)
		}
	}
}

func TestAFileOfTheLogMayBeArchivedAgainButIsNeverReplaced(t *testing.T) {
	const name = "000000010000000000000003"
	set, cluster := Set{Directory(t.TempDir()), keys.NewKeyring()}, t.TempDir()
	key, err := set.Keyring.BackupKey(1)
	check(t, err)
	archive := func(content string) error {
		contents := map[string]string{
			"global/pg_control": "\x07\x07\x07\x07\x07\x07\x07\x07",
			"pg_wal/" + name:    content,
		}
		for path, content := range contents {
			check(t, os.MkdirAll(filepath.Dir(filepath.Join(cluster, path)), 0o700))
			check(t, os.WriteFile(filepath.Join(cluster, path), []byte(content), 0o600))
		}
		return set.Dir.ArchiveLog(key, filepath.Join(cluster, "pg_wal", name))
	}
	check(t, archive("first"))
	check(t, archive("first"))
	if err := archive("second"); !strings.Contains(fmt.Sprint(err), "with other content") {
		t.Errorf("other content: got %v", err)
	}
	const id = 0x0707070707070707
	var got strings.Builder
	if check(t, set.fetch(id, name, &got)); got.String() != "first" {
		t.Errorf("the archive has %q", got.String())
	}
	check(t, os.Rename(set.Dir.logPath(id, name), set.Dir.logPath(id, "00000002.history")))
	if err := set.fetch(
		id,
		"00000002.history",
		io.Discard,
	); !strings.Contains(
		fmt.Sprint(err),
		"another file than its name says",
	) {
		t.Errorf("a renamed file: got %v", err)
	}
}

func TestAToolIsToldAllOfAURLButItsPasswordWhichGoesInItsEnvironment(t *testing.T) {
	tooltest.PostgreSQL(t)
	t.Setenv("GERBANG_MASTER_KEY", "1:secret")
	const want = `--dbname=host='a,b' port='5432,5433' user='o\'neil' dbname='bank' connect_timeout='10' sslmode='prefer' target_session_attrs='read-write'`
	for _, url := range []string{
		"postgres://o%27neil:hunter%202@a:5432,b:5433/bank?sslmode=prefer&target_session_attrs=read-write&pool_max_conns=4",
		"postgres://o%27neil@a:5432,b:5433/bank?password=hunter%202&sslmode=prefer&target_session_attrs=read-write",
		`host=a,b port=5432,5433 user='o\'neil' password='hunter 2' dbname=bank sslmode = prefer target_session_attrs=read-write`,
	} {
		server, err := serverAt(url)
		check(t, err)
		tool, err := server.tool(t.Context(), "pg_dump", 15)
		check(t, err)
		if got := tool.Args[len(tool.Args)-1]; got != want {
			t.Errorf("%s:\ngot  %s\nwant %s", url, got, want)
		}
		if !slices.Contains(tool.Env, "PGPASSWORD=hunter 2") {
			t.Errorf("%s: its environment lacks the password", url)
		}
		if slices.Contains(tool.Env, "GERBANG_MASTER_KEY=1:secret") {
			t.Errorf("%s: its environment has the master key", url)
		}
	}
}
