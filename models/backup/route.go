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

// A route is the way back to what a restore asks for: a backup and, for a base backup, the log that follows it.
type route struct {
	from     File
	lineage  lineage
	timeline timeline
	asked    uint64 // the furthest segment that recovery has asked for
}

// endOfTime is what a restore with no time asks for.
var endOfTime = time.Date(9999, time.January, 1, 0, 0, 0, 0, time.UTC)

func (s Set) route(order Order) (*route, error) {
	files, err := s.candidates(order)
	if err != nil {
		return nil, err
	}
	// A dump is the way only if the log does not go further.
	if base := slices.IndexFunc(
		files,
		isBase,
	); base < 0 ||
		base > 0 && order.At.IsZero() && !s.logOutlasts(files[base].label, files[0].BeganAt) {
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
		if order.asTaken() ||
			file.label.Cluster == newest.Cluster &&
				live.passes(file.label.Timeline, file.label.Start) {
			return &route{
				from:     file,
				lineage:  lineage,
				timeline: live,
				asked:    file.label.Start,
			}, nil
		}
	}
	return nil, fmt.Errorf(
		"an earlier restore went back to before %s, which so does not lead to the time asked for: name an older backup, or this one with no --at",
		files[0].Name,
	)
}

func isBase(f File) bool { return f.Method == models.BaseBackup }

// candidates returns the backups that could serve, the newest first. There is at least one.
func (s Set) candidates(order Order) (files []File, err error) {
	if order.Name == "" {
		files, err = s.List()
	} else {
		files = make([]File, 1)
		files[0], err = s.Find(order.Name)
	}
	if err != nil || len(files) == 0 {
		return nil, cmp.Or(err, s.ErrEmpty())
	}
	if oldest := files[len(files)-1]; !order.At.IsZero() {
		if files = slices.DeleteFunc(
			files,
			func(f File) bool { return f.TakenAt.After(order.At) },
		); len(
			files,
		) == 0 {
			return nil, fmt.Errorf(
				"%s is from %s, and a backup cannot be wound back: choose a later --at",
				oldest.Name,
				models.Instant(oldest.TakenAt),
			)
		}
	}
	// To pass over it in silence would bring back less than was asked for.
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
			"a dump holds one moment only: leave out --at. A point in time needs --backup-method base, and the transaction log",
		)
	case order.DatabaseURL != "" && (!order.At.IsZero() || isBase(files[0])):
		return nil, errors.New(
			"a base backup is a whole cluster, and is restored into a directory: give --data, with no --database-url and no DATABASE_URL",
		)
	case order.DatabaseURL != "":
		return files[:1], nil
	}
	return files, nil
}

// logOutlasts reports whether the log of a base backup's cluster was still being archived at a time.
func (s Set) logOutlasts(base label, at time.Time) bool {
	lineage, _ := s.lineageOf(base) // a log that does not open is no reason to refuse a dump
	return slices.ContainsFunc(slices.Collect(maps.Values(lineage.lastHeard)), at.Before)
}

func noLog(string, io.Writer) error { return fs.ErrNotExist }

// recovery says how PostgreSQL is to follow the route.
func (r *route) recovery(s Set, order Order) localpg.Copy {
	base := r.from.label
	recovery := localpg.Copy{
		AsTaken: order.asTaken(),
		Until:   order.At,
		Log: func(name string, to io.Writer) error {
			// Even a backup that needs no log asks for histories, so that its new timeline gets a number that is free.
			if order.asTaken() && !strings.HasSuffix(name, ".history") {
				return noLog(name, to)
			}
			if segment, ok := parseSegment(name, base.SegmentSize); ok {
				if r.asked = max(
					r.asked,
					segment.start,
				); r.timeline.strays(
					segment,
					base.SegmentSize,
				) {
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

// hole explains a recovery that has run out of log, if that is for want of a file. PostgreSQL would take it for the end.
func (r *route) hole(reached time.Time) error {
	next, found := r.lineage.beyond(r.timeline, r.asked)
	if !found {
		return nil
	}
	return fmt.Errorf(
		"the transaction log has a hole between %s and its file %s: put the missing files back from a copy, or %s",
		models.Instant(cmp.Or(reached, r.from.TakenAt)),
		next.name,
		r.wayShort(reached),
	)
}

// wayShort says how to settle for what the log does reach.
func (r *route) wayShort(reached time.Time) string {
	if last := reached.Add(-time.Microsecond).Truncate(time.Second); !last.Before(r.from.TakenAt) {
		return fmt.Sprintf("restore with --at %q", models.Instant(last))
	}
	return "restore " + r.from.Name + " by its name, with no --at"
}
