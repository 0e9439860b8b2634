package proof

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/mod/sumdb/note"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
)

// Sign says that the log was that tree at that time.
func (s Signer) Sign(tree Tree, at time.Time) (models.Checkpoint, error) {
	root := tree.Root()
	stamp := at.UTC().Format(time.RFC3339Nano)
	text := fmt.Sprintf("%s\n%d\n%s\n%s\n", s.signer.Name(), tree.Size, root, stamp)
	signed, err := note.Sign(&note.Note{Text: text}, s.signer)
	if err != nil {
		return models.Checkpoint{}, fmt.Errorf("signing a checkpoint: %w", err)
	}
	return models.Checkpoint{Size: tree.Size, Root: root, At: at, Text: string(signed)}, nil
}

// ParseUnverified reads a checkpoint, and does not check its signature. What is
// not one has no root.
func ParseUnverified(text string) models.Checkpoint {
	lines := strings.SplitN(text+"\n\n\n\n", "\n", 5)
	size, _ := strconv.ParseInt(lines[1], 10, 64)
	at, _ := time.Parse(time.RFC3339Nano, lines[3])
	return models.Checkpoint{Size: size, Root: lines[2], At: at, Text: text}
}

// Open reads a checkpoint that this key has signed, or a retired one within the
// log that it left. Whoever has a retired key can sign any root, so the caller
// compares such a checkpoint with a tree.
func (k Key) Open(text string) (models.Checkpoint, error) {
	checkpoint := ParseUnverified(text)
	verifiers := slices.Clone(k.verifiers)
	for _, old := range k.Retired {
		verifier, err := note.NewVerifier(old.Text)
		if err == nil && checkpoint.Size <= old.Events {
			verifiers = append(verifiers, verifier)
		}
	}
	if _, err := note.Open([]byte(text), note.VerifierList(verifiers...)); err != nil {
		size := strconv.FormatInt(checkpoint.Size, 10)
		return models.Checkpoint{}, models.NewFault(models.FaultUnsigned, size, "")
	}
	return checkpoint, nil
}

// pastedCheckpoint does not look for the dash before a signature, which rarely
// survives a mail program or a Windows editor.
var pastedCheckpoint = regexp.MustCompile(
	`(gerbang-audit/\w+)[\s>]+` + // the log's name
		`(\d+)[\s>]+` + // size
		`([\w+/]{43}=)[\s>]+` + // root
		`(\d{4}-[\w:.-]+)[\s>]+` + // time
		`\S*\s*gerbang-audit/\w+[\s>]+([\w+/]+=*)`, // signature
)

// FindCheckpoints returns those in a file, or in the text of a mail, as they
// were signed.
func FindCheckpoints(saved string) []string {
	// A dash saved as Windows-1252 is not UTF-8, and must not make the file
	// pass for binary.
	text := keys.AsText([]byte(strings.ToValidUTF8(saved, "?")))
	var texts []string
	for _, match := range pastedCheckpoint.FindAllStringSubmatch(text, -1) {
		body := strings.Join(match[1:5], "\n")
		name := match[1]
		signature := match[5]
		texts = append(texts, fmt.Sprintf("%s\n\n— %s %s\n", body, name, signature))
	}
	return texts
}

// Held is an auditor's checkpoints, to be met one by one as a tree grows.
type Held map[int64][]models.Checkpoint

// Hold opens checkpoints.
func (k Key) Hold(texts []string) (Held, error) {
	held := Held{}
	for _, text := range texts {
		checkpoint, err := k.Open(text)
		if err != nil {
			return nil, err
		}
		held[checkpoint.Size] = append(held[checkpoint.Size], checkpoint)
	}
	return held, nil
}

// Check checks the tree against those of its size, and lets go of them.
func (h Held) Check(tree *Tree) error {
	for _, checkpoint := range h[tree.Size] {
		if checkpoint.Root != tree.Root() {
			return Contradicted(checkpoint, tree.Size)
		}
	}
	delete(h, tree.Size)
	return nil
}

// Contradicted is the fault of a log of that size which does not hold a checkpoint.
func Contradicted(checkpoint models.Checkpoint, size int64) *models.Fault {
	events := strconv.FormatInt(checkpoint.Size, 10)
	if checkpoint.Size > size {
		return models.NewFault(models.FaultLogShort, events, strconv.FormatInt(size, 10))
	}
	return models.NewFault(models.FaultLogRewritten, events, models.Moment(checkpoint.At))
}
