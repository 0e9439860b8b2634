package backup

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models/platform/localpg"
)

// logName matches all that PostgreSQL archives: a timeline's history, a
// segment, a segment that a promotion cut short, and a backup's note.
var logName = regexp.MustCompile(
	`^[0-9A-F]{8}(\.history|[0-9A-F]{16}(\.partial|\.[0-9A-F]{8}\.backup)?)$`,
)

// logDir keeps clusters apart, since every new one names its files as the last did.
func logDir(cluster uint64) string { return filepath.Join("log", strconv.FormatUint(cluster, 10)) }

func (d Directory) logPath(cluster uint64, name string) string {
	return d.path(filepath.Join(logDir(cluster), name+extension))
}

// ArchiveLog does the work of an archive_command: it stores the file at that
// path in a cluster's pg_wal.
func (d Directory) ArchiveLog(key keys.BackupKey, path string) error {
	name := filepath.Base(path)
	if !logName.MatchString(name) {
		return fmt.Errorf(
			"%s is not a file of the transaction log: in archive_command, give %%p",
			path,
		)
	}
	cluster, err := localpg.SystemIdentifier(os.DirFS(filepath.Join(filepath.Dir(path), "..")))
	if err != nil {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	return d.archive(key, cluster, name, file, time.Now())
}

// archive may be given a file again, after a crash or by a standby. It never
// replaces one.
func (d Directory) archive(
	key keys.BackupKey,
	cluster uint64,
	name string,
	content io.ReadSeeker,
	now time.Time,
) error {
	sum := sha256.New()
	if _, err := io.Copy(sum, content); err != nil {
		return err
	}
	if _, err := content.Seek(0, io.SeekStart); err != nil {
		return err
	}
	l := label{At: now, Cluster: cluster, Name: name, SHA256: fmt.Sprintf("%x", sum.Sum(nil))}
	draft, err := d.draft(logDir(cluster), func(to io.Writer) error {
		return seal(to, key, l, content)
	})
	if err != nil {
		return err
	}
	defer draft.discard()
	if err := draft.name(name + extension); !errors.Is(err, fs.ErrExist) {
		return err
	}
	there, err := readLabel(d.logPath(cluster, name))
	if err != nil {
		return err
	}
	if there.SHA256 != l.SHA256 {
		return fmt.Errorf(
			"%s is already there, with other content: "+
				"two copies of one database are archiving to it, "+
				"so give one of them another backup directory",
			d.logPath(cluster, name),
		)
	}
	return nil
}

// fetch writes a file of the log, or fails with fs.ErrNotExist.
func (s Set) fetch(cluster uint64, name string, to io.Writer) error {
	path := s.Dir.logPath(cluster, name)
	return unseal(path, s.Keyring, func(l label, content io.Reader) error {
		if l.Cluster != cluster || l.Name != name {
			return fmt.Errorf(
				"%s holds another file than its name says: put the right one back from a copy",
				path,
			)
		}
		_, err := io.Copy(to, content)
		return err
	})
}

// A segment is one of the equal parts of the log, or a file that is named after one.
type segment struct {
	name     string
	timeline uint32
	start    uint64 // its place in the log
}

func parseSegment(name string, size uint64) (segment, bool) {
	var timeline uint32
	var high, low uint64
	_, err := fmt.Sscanf(name, "%8X%8X%8X", &timeline, &high, &low)
	if err != nil || !logName.MatchString(name) {
		return segment{}, false
	}
	return segment{name: name, timeline: timeline, start: high<<32 + low*size}, true
}

// whole reports whether recovery can use it.
func (s segment) whole() bool { return !strings.Contains(s.name, ".") }

// segments lists a cluster's segments, by timeline and then by position.
func (d Directory) segments(cluster, size uint64) ([]segment, error) {
	entries, err := d.entries(logDir(cluster))
	if err != nil {
		return nil, err
	}
	var segments []segment
	for _, entry := range entries {
		name := strings.TrimSuffix(entry.Name(), extension)
		if s, ok := parseSegment(name, size); ok {
			segments = append(segments, s)
		}
	}
	return segments, nil
}
