package proof

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
)

// The formats. docs/auditors/audit-format.md describes both.
const (
	BundleFormat    = "gerbang-audit-bundle/1"
	InclusionFormat = "gerbang-audit-proof/1"
)

// Header is the first line of a file. Each later line is one event, exactly as
// it was hashed.
type Header struct {
	Format      string `json:"format"`
	LogKey      string `json:"log_key"`
	Endorsement string `json:"endorsement"` // the provider's RSA signature of Endorsed
	End         string `json:"end"`         // a checkpoint

	Start string      `json:"start,omitempty"` // the checkpoint that a bundle's events follow
	Peaks []tlog.Hash `json:"peaks,omitempty"`

	Position int64       `json:"position,omitempty"` // of a proof's one event
	Path     []tlog.Hash `json:"path,omitempty"`
}

// Endorsed is what the provider signs to say that a log is its own. No SNAP
// message has this form.
func Endorsed(logKey string) string { return "gerbang audit log key\n" + logKey }

// Report is what a file has been found to prove.
type Report struct {
	// Start has no time if the file begins with the log, or is a proof.
	Start, End      models.Checkpoint
	Events          int64
	Met, Outside    int    // of the auditor's checkpoints
	Moves, Approved int64  // of money, and changes
	Event           string // a proof's
}

// maxLineSize is far above any event's: the largest holds a whole dossier.
const maxLineSize = 16 << 20

// Verify checks a bundle or a proof, in constant memory. Trusted is the log's
// key, or the provider's RSA public key.
func Verify(file io.Reader, trusted string, checkpoints []string) (Report, error) {
	return verify(file, trusted, checkpoints, false)
}

// VerifyKept is Verify for a file that the auditor has kept since before its
// key was retired.
func VerifyKept(file io.Reader, trusted string, checkpoints []string) (Report, error) {
	return verify(file, trusted, checkpoints, true)
}

func verify(file io.Reader, trusted string, checkpoints []string, kept bool) (Report, error) {
	var report Report
	lines := bufio.NewScanner(file)
	lines.Buffer(nil, maxLineSize)
	header, ok := readHeader(lines)
	if !ok {
		return report, withReadError(lines, errUnknownFormat)
	}
	key, err := header.key(trusted)
	if err != nil {
		return report, err
	}
	report.End, err = header.openEnd(key, kept)
	if err != nil {
		return report, err
	}
	held, err := key.Hold(checkpoints)
	if err != nil {
		return report, err
	}
	if header.Format == InclusionFormat {
		err = header.verifyInclusion(lines, held, &report)
	} else {
		err = header.verifyBundle(lines, key, held, &report)
	}
	if err := withReadError(lines, err); err != nil {
		return report, err
	}
	if err := report.countOutside(held); err != nil {
		return report, err
	}
	report.Met = len(checkpoints) - report.Outside
	return report, nil
}

var errUnknownFormat = errors.New("it is neither a bundle nor a proof: " +
	"give the file as the console's Integrity page, or an event's, exported it")

func readHeader(lines *bufio.Scanner) (Header, bool) {
	if !lines.Scan() {
		return Header{}, false
	}
	var header Header
	if err := json.Unmarshal(lines.Bytes(), &header); err != nil {
		return Header{}, false
	}
	return header, header.Format == BundleFormat || header.Format == InclusionFormat
}

// withReadError puts any failure to read the file before the problem that it
// may have caused.
func withReadError(lines *bufio.Scanner, problem error) error {
	return errors.Join(lines.Err(), problem)
}

// countOutside counts the checkpoints that the file does not reach. A log never
// shrinks, so their sizes must be in the order of their times.
func (r *Report) countOutside(held Held) error {
	for _, sameSize := range held {
		for _, checkpoint := range sameSize {
			largerEarlier := checkpoint.Size > r.End.Size && checkpoint.At.Before(r.End.At)
			smallerLater := checkpoint.Size < r.Start.Size && checkpoint.At.After(r.Start.At)
			if largerEarlier || smallerLater {
				return Contradicted(checkpoint, r.End.Size)
			}
			r.Outside++
		}
	}
	return nil
}

func (h Header) key(trusted string) (Key, error) {
	if key, err := ParseKey(trusted); err == nil {
		return key, nil
	}
	provider, err := keys.ParsePublicKey([]byte(trusted))
	if err != nil {
		return Key{}, errors.New("the key is neither the log's nor an RSA public key: " +
			"give audit-key.txt or provider-key.pem, as the provider published them")
	}
	if !provider.Verify(Endorsed(h.LogKey), h.Endorsement) {
		return Key{}, errors.New("that RSA key has not signed it: " +
			"give the one that the provider used when it was exported, or audit-key.txt")
	}
	return ParseKey(h.LogKey)
}

// openEnd reads the checkpoint that covers the whole file. An old key's word
// for a new one would be worthless after a leak, so the auditor must have come
// by the new one in another way.
func (h Header) openEnd(trusted Key, kept bool) (models.Checkpoint, error) {
	named, err := ParseKey(h.LogKey)
	if err != nil {
		return models.Checkpoint{}, fmt.Errorf("its log_key cannot be read: %w", err)
	}
	if replaced, found := named.findRetired(trusted.Current); found {
		return models.Checkpoint{}, fmt.Errorf(
			"it says that your key was retired on %s: download audit-key.txt again, "+
				"and have the provider confirm its first line by telephone or by letter",
			models.Moment(replaced.At),
		)
	}
	old, retired := trusted.findRetired(named.Current)
	if !retired && named.Current != trusted.Current {
		return models.Checkpoint{}, errors.New("it is of another log than that key's")
	}
	if retired && !kept {
		return models.Checkpoint{}, fmt.Errorf("its key was retired on %s, and may have leaked: "+
			"if you have kept the file since before then, add --kept, "+
			"and otherwise export it again", models.Moment(old.At))
	}
	withoutRetired := Key{verifiers: named.verifiers}
	if _, err := withoutRetired.Open(h.End); err != nil {
		return models.Checkpoint{}, err
	}
	return trusted.Open(h.End)
}

func (h Header) verifyInclusion(lines *bufio.Scanner, held Held, report *Report) error {
	lines.Scan()
	report.Events = 1
	report.Event = lines.Text()
	root, _ := tlog.ParseHash(report.End.Root)
	leaf := tlog.RecordHash(lines.Bytes())
	if tlog.CheckRecord(h.Path, report.End.Size, root, h.Position, leaf) != nil {
		return errors.New("the event is not the one that the provider signed")
	}
	for lines.Scan() {
		if len(lines.Bytes()) > 0 {
			return errors.New("a proof is of one event, and this file has more")
		}
	}
	for _, checkpoint := range held[report.End.Size] {
		if checkpoint.Root != report.End.Root {
			return Contradicted(checkpoint, report.End.Size)
		}
	}
	delete(held, report.End.Size)
	return nil
}

func (h Header) verifyBundle(lines *bufio.Scanner, key Key, held Held, report *Report) error {
	var tree Tree
	if h.Start != "" {
		start, err := key.Open(h.Start)
		if err != nil {
			return err
		}
		report.Start = start
		tree = Tree{Size: start.Size, Peaks: h.Peaks}
		if tree.Root() != start.Root {
			return errors.New("its peaks are not those of its first checkpoint")
		}
	}
	if err := held.Check(&tree); err != nil {
		return err
	}
	rules := newConsistency()
	var scratch []byte
	var inconsistent error // it counts only once the events are known to be the provider's
	for lines.Scan() {
		if len(lines.Bytes()) == 0 {
			continue
		}
		scratch = tree.Add(tlog.RecordHash(lines.Bytes()), scratch[:0])
		report.Events++
		if inconsistent == nil {
			inconsistent = rules.check(lines.Bytes(), report)
		}
		if err := held.Check(&tree); err != nil {
			return err
		}
	}
	if tree.Size != report.End.Size {
		return fmt.Errorf("it has %d events, and its checkpoints call for %d: "+
			"some were removed or added, or the download was cut short",
			report.Events, report.End.Size-report.Start.Size)
	}
	if tree.Root() != report.End.Root {
		return errors.New("its events are not those that the provider signed: " +
			"one was edited, or they were reordered")
	}
	return inconsistent
}
