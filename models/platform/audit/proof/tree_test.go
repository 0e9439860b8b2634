package proof_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/gerbang-snap/gerbang/models/platform/audit/proof"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestTheTreeIsTlogsAtEverySize(t *testing.T) {
	var tree proof.Tree
	var theirs []tlog.Hash
	read := tlog.HashReaderFunc(func(indexes []int64) (hashes []tlog.Hash, _ error) {
		for _, index := range indexes {
			hashes = append(hashes, theirs[index])
		}
		return hashes, nil
	})
	for n := range int64(300) {
		leaf := fmt.Append(nil, n)
		added, err := tlog.StoredHashes(n, leaf, read)
		Must(t, err)
		theirs = append(theirs, added...)
		var want []byte
		for _, hash := range added {
			want = append(want, hash[:]...)
		}
		Equal(t, "stored hashes", string(tree.Add(tlog.RecordHash(leaf), nil)), string(want))
		root, err := tlog.TreeHash(n+1, read)
		Must(t, err)
		Equal(t, "root", tree.Root(), root.String())
		peaks, _ := read(proof.PeakIndexes(n + 1))
		Equal(t, "peaks", slices.Equal(peaks, tree.Peaks), true)
	}
}

func TestACheckpointIsFoundHoweverItWasSaved(t *testing.T) {
	secret, err := proof.GenerateSigner()
	Must(t, err)
	signer, err := proof.ParseSigner(secret)
	Must(t, err)
	var tree proof.Tree
	tree.Add(tlog.RecordHash(nil), nil)
	signed, err := signer.Sign(tree, time.Now())
	Must(t, err)
	text := signed.Text
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\uFEFF" + text)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for name, saved := range map[string]string{
		"as it came":       text,
		"by Notepad":       "\uFEFF" + strings.ReplaceAll(text, "\n", "\r\n"),
		"as UTF-16":        string(wide),
		"as Windows-1252":  strings.ReplaceAll(text, "—", "\x97"),
		"quoted in a mail": "On Monday it wrote:\n> " + strings.ReplaceAll(text, "\n", "\n> "),
		"on one line":      strings.Join(strings.Fields(text), " "),
	} {
		Equal(t, name, fmt.Sprint(proof.FindCheckpoints(saved)), fmt.Sprint([]string{text}))
	}
	_, err = signer.Open(strings.Replace(text, "\n1\n", "\n2\n", 1))
	const want = "the checkpoint at 2 events is not signed by this log's key"
	Equal(t, "one that was edited", fmt.Sprint(err), want)
}
