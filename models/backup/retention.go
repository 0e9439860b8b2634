package backup

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

// Retention says how many days, weeks and months have their backups kept. Only
// those that have any are counted, so a long outage does not age them all away.
type Retention struct {
	Days, Weeks, Months int
	LogDays             int // how far back, at least, any moment can be recovered
}

func weekOf(t time.Time) string {
	year, week := t.In(models.WIB).ISOWeek()
	return fmt.Sprint(year, week)
}

func monthOf(t time.Time) string { return t.In(models.WIB).Format("2006-01") }

// firsts returns the backup that stands for each period, the newest period
// first: its first that is proved, or else its first.
func firsts(files []File, periodOf func(time.Time) string) []string {
	var names []string
	var period string
	var proved bool
	for _, file := range files {
		if file.Fault != nil {
			continue
		}
		tested := !file.Tested.IsZero()
		switch {
		case periodOf(file.TakenAt) != period:
			names = append(names, file.Name)
			period = periodOf(file.TakenAt)
			proved = tested
		case tested || !proved:
			names[len(names)-1] = file.Name
			proved = tested
		}
	}
	return names
}

func assignTiers(files []File) {
	weekly := firsts(files, weekOf)
	monthly := firsts(files, monthOf)
	for i, file := range files {
		switch {
		case slices.Contains(monthly, file.Name):
			files[i].Tier = models.MonthlyBackup
		case slices.Contains(weekly, file.Name):
			files[i].Tier = models.WeeklyBackup
		default:
			files[i].Tier = models.DailyBackup
		}
	}
}

// divide sorts files, which are the newest first, into those that are kept and
// those that are not.
func (r Retention) divide(files []File) (kept, expired []File) {
	weekly := firsts(files, weekOf)
	monthly := firsts(files, monthOf)
	longTerm := slices.Concat(
		weekly[:min(r.Weeks, len(weekly))],
		monthly[:min(r.Months, len(monthly))],
	)
	days := map[string]bool{}
	for _, file := range files {
		days[models.Day(file.TakenAt)] = true
		recent := len(days) <= max(r.Days, 1)
		if recent || slices.Contains(longTerm, file.Name) {
			kept = append(kept, file)
		} else {
			expired = append(expired, file)
		}
	}
	return kept, expired
}

// logStarts says, for each cluster, the earliest place in its log that is
// needed: back to the newest base backup from before the window. After a
// restore, a later backup may start earlier than an older one.
func (r Retention) logStarts(kept []File, now time.Time) map[uint64]uint64 {
	starts := map[uint64]uint64{}
	for _, file := range kept {
		if file.Method != models.BaseBackup {
			continue
		}
		if start, found := starts[file.label.Cluster]; !found || file.label.Start < start {
			starts[file.label.Cluster] = file.label.Start
		}
		if !file.Tested.IsZero() && !file.TakenAt.After(now.AddDate(0, 0, -r.LogDays)) {
			break
		}
	}
	return starts
}

// prune deletes what has expired. It deletes all that it can, and records what
// went, even if some of it could not be deleted.
func (b *Backups) prune(ctx context.Context) error {
	files, err := b.set().own()
	if err != nil {
		return err
	}
	kept, expired := b.plan.Keep.divide(files)
	starts := b.plan.Keep.logStarts(kept, b.db.Now())
	ranges, logsErr := b.plan.Dir.pruneLogs(files, starts)
	names, filesErr := removeBackups(expired)
	err = errors.Join(logsErr, filesErr)
	if err != nil {
		err = fmt.Errorf("deleting old backups: %w", err)
	}
	names = append(names, ranges...)
	if len(names) == 0 {
		return err
	}
	event := models.Event{
		Action: actionBackupsPruned,
		Actor:  models.System,
		After:  models.Facts{"name": strings.Join(names, ", ")},
	}
	return errors.Join(err, b.record(ctx, event))
}

// removeBackups returns the names of the files that it deleted, even beside an error.
func removeBackups(files []File) ([]string, error) {
	var names []string
	var failures []error
	for _, file := range files {
		if err := os.Remove(file.Path); err != nil {
			failures = append(failures, err)
			continue
		}
		names = append(names, file.Name)
		err := os.Remove(file.Path + testedSuffix)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			failures = append(failures, err)
		}
	}
	return names, errors.Join(failures...)
}

// pruneLogs deletes what comes before each start, on every timeline, and names
// the ranges. It touches only the clusters that files came from, and keeps the
// timelines' histories, by which a restore finds a number that is free.
func (d Directory) pruneLogs(files []File, starts map[uint64]uint64) ([]string, error) {
	sizes := map[uint64]uint64{}
	for _, file := range files {
		if file.Method == models.BaseBackup {
			sizes[file.label.Cluster] = file.label.SegmentSize
		}
	}
	var ranges []string
	var failures []error
	for cluster, size := range sizes {
		d.sweep(logDir(cluster))
		segments, err := d.segments(cluster, size)
		if err != nil {
			failures = append(failures, err)
			continue
		}
		start, needed := starts[cluster]
		var gone []string
		for _, s := range segments {
			if needed && s.start+size > start {
				continue
			}
			if err := os.Remove(d.logPath(cluster, s.name)); err != nil {
				return ranges, err
			}
			gone = append(gone, s.name)
		}
		if len(gone) > 0 {
			span := fmt.Sprintf("%s/%s–%s", logDir(cluster), gone[0], gone[len(gone)-1])
			ranges = append(ranges, span)
		}
	}
	return ranges, errors.Join(failures...)
}
