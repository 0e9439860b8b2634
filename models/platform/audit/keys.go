package audit

import (
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit/proof"
)

// keyOf returns what verifies the log's checkpoints. The vault has parsed both
// texts, so neither can fail here.
func keyOf(signing *store.SigningKeys) proof.Key {
	key, _ := proof.ParseKey(signing.LogKey)
	if signing.NextLogKey == "" {
		return key
	}
	next, _ := proof.ParseKey(signing.NextLogKey)
	return key.Expecting(next)
}

func signCheckpoint(
	key *store.SigningKey,
	tree proof.Tree,
	at time.Time,
) (models.Checkpoint, error) {
	signer, err := proof.ParseSigner(key.Log)
	if err != nil {
		return models.Checkpoint{}, fmt.Errorf("reading the log's key: %w", err)
	}
	return signer.Sign(tree, at)
}
