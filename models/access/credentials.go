package access

import (
	"context"
	"errors"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partners"
)

// credentials is all that checking a client's request needs.
type credentials struct {
	client  models.Client
	partner models.Partner
	key     keys.PublicKey
	secrets []clientSecret

	readAt  time.Time // by the machine's monotonic clock, from before the read began
	changes int64     // the store's count of changes to authority, from then too
}

// A suspension must bite on every node within a second, so nothing older than that is ever trusted.
// A node that cannot read the database any more stops serving.
const (
	refreshAfter = 500 * time.Millisecond
	trustFor     = 900 * time.Millisecond
)

func (a *Access) credentialsOf(ctx context.Context, clientID string) (*credentials, error) {
	changes := a.db.AuthorityChanges()
	current := func(c *credentials, age time.Duration) bool {
		return c.changes >= changes && time.Since(c.readAt) < age
	}
	if cached, ok := a.cache.Load(clientID); ok && current(cached.(*credentials), refreshAfter) {
		return cached.(*credentials), nil
	}
	for {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case read := <-a.loading.DoChan(clientID, func() (any, error) { return a.read(context.WithoutCancel(ctx), clientID) }):
			if read.Err != nil {
				return nil, read.Err
			}
			if fresh := read.Val.(*credentials); current(fresh, trustFor) {
				return fresh, nil
			}
		}
	}
}

func (a *Access) read(ctx context.Context, clientID string) (*credentials, error) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	c := &credentials{readAt: time.Now(), changes: a.db.AuthorityChanges()}
	db := a.db.Read(ctx)
	row, err := store.One[struct {
		models.Client
		PEM string
	}](clients(db).Select("clients.*, fingerprint as key_fingerprint, pem").Where("public_id = ?", clientID))
	if errors.Is(err, models.ErrNotFound) {
		return nil, models.ErrUnknownClient
	}
	if err != nil {
		return nil, err
	}
	var errs [3]error
	c.client = row.Client
	c.key, errs[0] = keys.ParsePublicKey([]byte(row.PEM))
	c.partner, errs[1] = partners.Find(db, row.PartnerID)
	c.secrets, errs[2] = a.secretsOf(db, row.Client)
	if err := errors.Join(errs[:]...); err != nil {
		return nil, err
	}
	granted := true
	if !c.partner.Approved() {
		if c.partner.Dossier, granted, err = provisional(db, row.PartnerID); err != nil {
			return nil, err
		}
	}
	if !granted || c.partner.Ended() {
		return nil, models.ErrUnknownClient
	}
	a.cache.Store(clientID, c)
	return c, nil
}
