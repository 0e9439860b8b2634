// Package proof is all that checking the audit log takes with no database and
// no secret: the tree, its checkpoints, and the files that an auditor takes
// away.
package proof

import (
	"math/bits"

	"golang.org/x/mod/sumdb/tlog"
)

// Tree is as much of a Merkle tree (RFC 6962) as it takes to grow it: the root
// of each complete subtree, the largest first.
type Tree struct {
	Size  int64
	Peaks []tlog.Hash
}

// PeakIndexes returns where tlog stores the peaks of a tree of that size.
func PeakIndexes(size int64) (indexes []int64) {
	for level := bits.Len64(uint64(size)) - 1; level >= 0; level-- {
		if size>>level&1 == 1 {
			indexes = append(indexes, tlog.StoredHashIndex(level, size>>level-1))
		}
	}
	return indexes
}

// Add grows the tree by a leaf, and appends to stored the hashes that this
// completes, in tlog's order.
func (t *Tree) Add(hash tlog.Hash, stored []byte) []byte {
	stored = append(stored, hash[:]...)
	for n := t.Size; n&1 == 1; n >>= 1 {
		last := len(t.Peaks) - 1
		hash = tlog.NodeHash(t.Peaks[last], hash)
		t.Peaks = t.Peaks[:last]
		stored = append(stored, hash[:]...)
	}
	t.Size++
	t.Peaks = append(t.Peaks, hash)
	return stored
}

// Root returns the tree's hash, in base64. It is empty if the peaks cannot be
// those of a tree of that size.
func (t *Tree) Root() string {
	if t.Size < 0 || len(t.Peaks) != bits.OnesCount64(uint64(t.Size)) {
		return ""
	}
	// TreeHash asks for exactly the peaks.
	peaks := func([]int64) ([]tlog.Hash, error) { return t.Peaks, nil }
	root, _ := tlog.TreeHash(t.Size, tlog.HashReaderFunc(peaks))
	return root.String()
}
