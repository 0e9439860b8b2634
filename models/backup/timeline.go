package backup

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
)

// A timeline is a branch of a cluster's log. Each restore, and each promotion
// of a standby, begins one.
type timeline struct {
	id     uint32
	parent uint32
	forks  map[uint32]uint64 // where it left each of its ancestors
	began  time.Time         // when its server first archived
}

// A lineage is what the archive holds of one cluster.
type lineage struct {
	timelines    []timeline // but for the first, in their order
	segments     []segment  // the whole ones
	segmentSize  uint64
	lastArchived map[uint32]time.Time // when each timeline last archived
}

func (s Set) lineageOf(base label) (lineage, error) {
	segments, err := s.Dir.segments(base.Cluster, base.SegmentSize)
	if err != nil {
		return lineage{}, err
	}
	l := lineage{
		segments:     slices.DeleteFunc(segments, func(s segment) bool { return !s.whole() }),
		segmentSize:  base.SegmentSize,
		lastArchived: map[uint32]time.Time{},
	}
	for _, last := range slices.Backward(l.segments) {
		if _, known := l.lastArchived[last.timeline]; !known {
			// A recovery that needs the file will say what is wrong with it.
			archived, _ := readLabel(s.Dir.logPath(base.Cluster, last.name))
			l.lastArchived[last.timeline] = archived.At
		}
	}
	entries, err := s.Dir.entries(logDir(base.Cluster))
	if err != nil {
		return lineage{}, err
	}
	for _, entry := range entries {
		var t timeline
		if _, err := fmt.Sscanf(entry.Name(), "%8X.history"+extension, &t.id); err != nil {
			continue
		}
		path := s.Dir.logPath(base.Cluster, strings.TrimSuffix(entry.Name(), extension))
		if err := unseal(path, s.Keyring, t.read); err != nil {
			return lineage{}, err
		}
		l.timelines = append(l.timelines, t)
	}
	return l, nil
}

// read takes in a history, which has a line for each ancestor, the oldest first.
func (t *timeline) read(l label, content io.Reader) error {
	history, err := io.ReadAll(io.LimitReader(content, 1<<20))
	if err != nil {
		return err
	}
	t.began = l.At
	t.forks = map[uint32]uint64{}
	for line := range strings.Lines(string(history)) {
		var ancestor uint32
		var high, low uint64
		if _, err := fmt.Sscanf(line, "%d %X/%X", &ancestor, &high, &low); err != nil {
			continue
		}
		t.parent = ancestor
		t.forks[ancestor] = high<<32 + low
	}
	return nil
}

// liveAt returns the timeline that leads to what the database held at a time,
// given one that had begun by then. PostgreSQL's own choice, the latest, would
// miss all that a later restore has undone.
func (l lineage) liveAt(at time.Time, begun uint32) timeline {
	live := timeline{id: begun}
	for _, t := range l.timelines {
		if t.id == live.id || t.id > live.id && l.tookOver(t, live.id, at) {
			live = t
		}
	}
	return live
}

// tookOver reports whether, for a time, t is the one to follow rather than an
// older timeline.
func (l lineage) tookOver(t timeline, older uint32, at time.Time) bool {
	if t.began.After(at) {
		return t.parent == older && l.carriesOn(t)
	}
	// A restore may have been given up for the database that it set aside.
	last := l.lastArchived[t.id]
	givenUp := !last.IsZero() && last.Before(at) && l.lastArchived[older].After(last)
	return !givenUp
}

// carriesOn reports whether a timeline undid nothing that its parent archived,
// as after a failover. Its first segment is then the only copy of its parent's
// last moments.
func (l lineage) carriesOn(t timeline) bool {
	undone := func(s segment) bool {
		return s.timeline == t.parent && t.strays(s, l.segmentSize)
	}
	return !slices.ContainsFunc(l.segments, undone)
}

// passes reports whether a place in the log is on the way along t.
func (t timeline) passes(timeline uint32, place uint64) bool {
	return timeline == t.id || place < t.forks[timeline]
}

// strays reports whether a segment is an ancestor's that runs on past the fork.
// PostgreSQL would take it in place of t's own.
func (t timeline) strays(s segment, size uint64) bool {
	fork, ancestor := t.forks[s.timeline]
	return ancestor && s.start+size > fork
}

// beyond returns the first segment on the way along t that starts after a place.
func (l lineage) beyond(t timeline, place uint64) (segment, bool) {
	for _, s := range l.segments {
		if s.start > place && t.passes(s.timeline, s.start) {
			return s, true
		}
	}
	return segment{}, false
}
