package access

import (
	"context"
	"crypto/rand"
	"encoding/base32"
	"fmt"
	"strings"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

const (
	clientIDLength = 20 // after the prefix

	// clientIDKey keeps strangers from working out a client id from a tax number.
	// It is never rotated: an id grants nothing, and has to come out the same
	// from any backup.
	clientIDKey = "provider/client-ids"
)

func (a *Access) ensureClientIDKey(ctx context.Context) error {
	if err := a.vault.Ensure(ctx, clientIDKey, keys.RandomKey()); err != nil {
		return fmt.Errorf("making the key of client ids: %w", err)
	}
	return nil
}

// newClientID returns an id that no client has.
//
// A live id follows from the company's tax number and the client's name, because orders
// are named to an upstream after it. A client that a restore has lost gets the same id
// when it is approved again, so the orders that it repeats are not paid twice.
func (a *Access) newClientID(
	tx *store.Tx,
	partner models.Partner,
	ref models.ClientRef,
) (string, error) {
	if ref.Mode == models.Sandbox {
		return "test_" + strings.ToLower(rand.Text()[:clientIDLength]), nil
	}
	key, err := a.vault.Get(tx.DB, clientIDKey)
	if err != nil {
		return "", err
	}
	npwp := models.LongNPWP(partner.Dossier.Company.NPWP)
	for serial := 0; ; serial++ { // a company can be a partner more than once
		text := strings.TrimSpace(fmt.Sprintf("%s\n%d\n%s", npwp, serial, strings.ToLower(ref.Name)))
		sum := keys.MAC(key, []byte(text))
		id := "live_" + strings.ToLower(base32.StdEncoding.EncodeToString(sum)[:clientIDLength])
		taken, err := store.Exists(tx.Table("clients").Where("public_id = ?", id))
		if err != nil {
			return "", fmt.Errorf("looking for a free client id: %w", err)
		}
		if !taken {
			return id, nil
		}
	}
}
