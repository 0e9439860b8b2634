package backup

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/localpg"
)

// A route is the way back to what a restore asks for: a backup and, for a base
// backup, the log that follows it.
type route struct {
	from     File
	lineage  lineage
	timeline timeline
	asked    uint64 // the furthest segment that recovery has asked for
}

// endOfTime is what a restore with no time asks for.
var endOfTime = time.Date(9999, time.January, 1, 0, 0, 0, 0, time.UTC)

func (s Set) route(order RestoreRequest) (*route, error) {
	files, err := s.candidates(order)
	if err != nil {
		return nil, err
	}
	if s.prefersDump(order, files) {
		return &route{from: files[0]}, nil
	}
	files = slices.DeleteFunc(files, func(f File) bool { return !isBase(f) })
	newest := files[0].label
	lineage, err := s.lineageOf(newest)
	if err != nil {
		return nil, err
	}
	live := lineage.liveAt(cmp.Or(order.At, endOfTime), newest.Timeline)
	for _, file := range files {
		sameCluster := file.label.Cluster == newest.Cluster
		onTheWay := sameCluster && live.passes(file.label.Timeline, file.label.Start)
		if order.asTaken() || onTheWay {
			return &route{
				from:     file,
				lineage:  lineage,
				timeline: live,
				asked:    file.label.Start,
			}, nil
		}
	}
	return nil, fmt.Errorf(
		"an earlier restore went back to before %s, "+
			"which so does not lead to the time asked for: name an older backup, "+
			"or this one with no --at",
		files[0].Name,
	)
}

func isBase(f File) bool { return f.Method == models.BaseBackup }

// prefersDump reports whether to restore the newest of files as a dump. It is
// chosen over a base backup only if the log does not go further.
func (s Set) prefersDump(order RestoreRequest, files []File) bool {
	base := slices.IndexFunc(files, isBase)
	if base < 0 {
		return true
	}
	if base == 0 || !order.At.IsZero() {
		return false
	}
	return !s.logOutlasts(files[base].label, files[0].BeganAt)
}

// named returns the backup with that name, or all of them if name is empty.
func (s Set) named(name string) ([]File, error) {
	if name == "" {
		return s.List()
	}
	file, err := s.Find(name)
	if err != nil {
		return nil, err
	}
	return []File{file}, nil
}

// candidates returns the backups that could serve, the newest first. There is
// at least one.
func (s Set) candidates(order RestoreRequest) ([]File, error) {
	files, err := s.named(order.Name)
	if err != nil {
		return nil, err
	}
	if len(files) == 0 {
		return nil, s.ErrEmpty()
	}
	if !order.At.IsZero() {
		oldest := files[len(files)-1]
		files = slices.DeleteFunc(files, func(f File) bool { return f.TakenAt.After(order.At) })
		if len(files) == 0 {
			return nil, fmt.Errorf(
				"%s is from %s, and a backup cannot be wound back: choose a later --at",
				oldest.Name,
				models.Instant(oldest.TakenAt),
			)
		}
	}
	// Skipping a faulty backup in silence would bring back less than was asked for.
	if files[0].Fault != nil {
		return nil, fmt.Errorf(
			"%w; `gerbang backup list` shows the others, any of which you may name",
			files[0].Fault,
		)
	}
	files = slices.DeleteFunc(files, func(f File) bool { return f.Fault != nil })
	switch {
	case !order.At.IsZero() && !slices.ContainsFunc(files, isBase):
		return nil, errors.New(
			"a dump holds one moment only: leave out --at. " +
				"A point in time needs --backup-method base, and the transaction log",
		)
	case order.DatabaseURL != "" && (!order.At.IsZero() || isBase(files[0])):
		return nil, errors.New(
			"a base backup is a whole cluster, and is restored into a directory: " +
				"give --data, with no --database-url and no DATABASE_URL",
		)
	case order.DatabaseURL != "":
		return files[:1], nil
	}
	return files, nil
}

// logOutlasts reports whether the log of a base backup's cluster was still
// being archived at a time.
func (s Set) logOutlasts(base label, at time.Time) bool {
	lineage, _ := s.lineageOf(base) // a log that does not open is no reason to refuse a dump
	return slices.ContainsFunc(slices.Collect(maps.Values(lineage.lastArchived)), at.Before)
}

func noLog(string, io.Writer) error { return fs.ErrNotExist }

// recovery says how PostgreSQL is to follow the route.
func (r *route) recovery(s Set, order RestoreRequest) localpg.Copy {
	base := r.from.label
	recovery := localpg.Copy{
		AsTaken: order.asTaken(),
		Until:   order.At,
		Log: func(name string, to io.Writer) error {
			// Even a backup that needs no log asks for histories, so that its
			// new timeline gets a number that is free.
			if order.asTaken() && !strings.HasSuffix(name, ".history") {
				return noLog(name, to)
			}
			if segment, ok := parseSegment(name, base.SegmentSize); ok {
				r.asked = max(r.asked, segment.start)
				if r.timeline.strays(segment, base.SegmentSize) {
					return noLog(name, to)
				}
			}
			return s.fetch(base.Cluster, name, to)
		},
	}
	if !order.asTaken() && r.timeline.id != base.Timeline {
		recovery.Timeline = r.timeline.id
	}
	return recovery
}

// hole explains a recovery that has run out of log, if that is for want of a
// file. PostgreSQL would take it for the end.
func (r *route) hole(reached time.Time) error {
	next, found := r.lineage.beyond(r.timeline, r.asked)
	if !found {
		return nil
	}
	return fmt.Errorf(
		"the transaction log has a hole between %s and its file %s: "+
			"put the missing files back from a copy, or %s",
		models.Instant(cmp.Or(reached, r.from.TakenAt)),
		next.name,
		r.fallbackAdvice(reached),
	)
}

// fallbackAdvice says how to settle for what the log does reach.
func (r *route) fallbackAdvice(reached time.Time) string {
	last := reached.Add(-time.Microsecond).Truncate(time.Second)
	if !last.Before(r.from.TakenAt) {
		return fmt.Sprintf("restore with --at %q", models.Instant(last))
	}
	return "restore " + r.from.Name + " by its name, with no --at"
}

// explainEarlyEnd says why a recovery stopped before the time asked for.
func (r *route) explainEarlyEnd(reached time.Time) error {
	if err := r.hole(reached); err != nil {
		return err
	}
	return fmt.Errorf(
		"the archived log ends at %s, and has nothing after the time asked for: "+
			"leave out --at to get all of it, or %s",
		models.Instant(cmp.Or(reached, r.from.TakenAt)),
		r.fallbackAdvice(reached),
	)
}
