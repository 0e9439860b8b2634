package access

import (
	"context"
	"fmt"
	"strings"
	"sync"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// outsideSecrets hides the secrets that have no shape to be known by.
type outsideSecrets struct {
	mu       sync.Mutex
	newest   int64 // the id of the last that it has
	pairs    []string
	replacer *strings.Replacer
}

// OutsideSecrets returns what takes every secret that has moved in out of a text. Beside
// an error, it knows of those that it could read before.
func (a *Access) OutsideSecrets(ctx context.Context) (*strings.Replacer, error) {
	hidden := &a.outside
	hidden.mu.Lock()
	defer hidden.mu.Unlock()
	known := len(hidden.pairs)
	err := a.readOutsideSecrets(a.db.Session(ctx))
	if hidden.replacer == nil || len(hidden.pairs) > known {
		hidden.replacer = strings.NewReplacer(hidden.pairs...)
	}
	return hidden.replacer, err
}

func (a *Access) readOutsideSecrets(db *gorm.DB) error {
	const minLength = 8 // a shorter one would match by chance
	hidden := &a.outside
	query := db.Where("from_outside and destroyed_at is null and id > ?", hidden.newest)
	added, err := store.All[models.Credential](query.Order("id"))
	if err != nil {
		return fmt.Errorf("listing the secrets from outside: %w", err)
	}
	for _, credential := range added {
		secret, err := a.vault.Get(db, secretName(credential))
		if err != nil {
			return err
		}
		if text := secret.RevealText(); len(text) >= minLength {
			hidden.pairs = append(hidden.pairs, text, models.Redacted)
		}
		hidden.newest = credential.ID
	}
	return nil
}
