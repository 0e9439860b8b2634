package proof

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/mod/sumdb/note"

	"github.com/gerbang-snap/gerbang/models"
)

// Sign says that the log was that tree at that time.
func (s Signer) Sign(tree Tree, at time.Time) (models.Checkpoint, error) {
	text := fmt.Sprintf(
		"%s\n%d\n%s\n%s\n",
		s.signer.Name(),
		tree.Size,
		tree.Root(),
		at.UTC().Format(time.RFC3339Nano),
	)
	signed, err := note.Sign(&note.Note{Text: text}, s.signer)
	return models.Checkpoint{Size: tree.Size, Root: tree.Root(), At: at, Text: string(signed)}, err
}

// ParseUnverified reads a checkpoint, and does not check its signature. What is not one has no root.
func ParseUnverified(text string) models.Checkpoint {
	lines := strings.SplitN(text+"\n\n\n\n", "\n", 5)
	size, _ := strconv.ParseInt(lines[1], 10, 64)
	at, _ := time.Parse(time.RFC3339Nano, lines[3])
	return models.Checkpoint{Size: size, Root: lines[2], At: at, Text: text}
}

// Open reads a checkpoint that this key has signed, or a retired one within the log that it left.
// Whoever has a retired key can sign any root, so the caller holds such a checkpoint against a tree.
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
		return models.Checkpoint{}, models.NewFault(
			models.FaultUnsigned,
			strconv.FormatInt(checkpoint.Size, 10),
			"",
		)
	}
	return checkpoint, nil
}

// The dash before a signature rarely survives a mail program or a Windows editor.
var pastedCheckpoint = regexp.MustCompile(
	`(gerbang-audit/\w+)[\s>]+(\d+)[\s>]+([\w+/]{43}=)[\s>]+(\d{4}-[\w:.-]+)[\s>]+\S*\s*gerbang-audit/\w+[\s>]+([\w+/]+=*)`,
)

// FindCheckpoints returns those in a file, or in the text of a mail, as they were signed.
func FindCheckpoints(saved string) (texts []string) {
	for _, part := range pastedCheckpoint.FindAllStringSubmatch(strings.ReplaceAll(saved, "\x00", ""), -1) { // without its zeros, UTF-16 is ASCII
		texts = append(
			texts,
			fmt.Sprintf(
				"%s\n%s\n%s\n%s\n\n— %[1]s %[5]s\n",
				part[1],
				part[2],
				part[3],
				part[4],
				part[5],
			),
		)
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

// Meet checks the tree against those of its size, and lets go of them.
func (h Held) Meet(tree *Tree) error {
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
