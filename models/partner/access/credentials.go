package access

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// credentials is all that checking a client's request needs.
type credentials struct {
	client    models.Client
	partner   models.Partner
	held      []held // the newest first, and with those that have lately ended
	lastToken *atomic.Pointer[goodToken]

	floor   int       // the oldest signing key that its rows' seals could be under
	stamp   string    // of the rows that all this was read from
	readAt  time.Time // by the machine's monotonic clock, from before the read began
	changes int64     // the store's count of changes to authority, from then too
}

// held is a key or a secret, ready to check signatures with.
type held struct {
	models.Credential
	key    keys.PublicKey
	secret keys.Secret
}

func (h held) signed(text, signature string) bool {
	if h.Kind == models.KeyCredential {
		return h.key.Verify(text, signature)
	}
	return keys.VerifyHMAC(h.secret, text, signature)
}

// A suspension must bite on every node within a second, so nothing older than that is ever trusted.
// A node that cannot read the database any more stops serving.
const (
	refreshAfter = 500 * time.Millisecond
	trustFor     = 900 * time.Millisecond
)

func (a *Access) credentialsOf(ctx context.Context, clientID string) (*credentials, error) {
	changes := a.db.AuthorityChanges()
	floor := a.db.Keys().Floor()
	current := func(c *credentials, age time.Duration) bool {
		return c.changes >= changes && c.floor >= floor && time.Since(c.readAt) < age
	}
	if cached, ok := a.cache.Load(clientID); ok && current(cached.(*credentials), refreshAfter) {
		return cached.(*credentials), nil
	} else if ok {
		ctx = models.WithoutShare(ctx) // or a flood of made-up ids would keep a real client waiting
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
	c := &credentials{
		readAt:    time.Now(),
		changes:   a.db.AuthorityChanges(),
		lastToken: new(atomic.Pointer[goodToken]),
	}
	c.floor = a.db.Keys().Floor()
	var err error
	if c.stamp, err = a.stamps.Call(ctx, clientID); err != nil {
		return nil, err
	}
	if cached, ok := a.cache.Load(
		clientID,
	); ok && cached.(*credentials).stamp == c.stamp &&
		cached.(*credentials).floor == c.floor {
		same := *cached.(*credentials)
		same.readAt, same.changes = c.readAt, c.changes
		a.cache.Store(clientID, &same)
		return &same, nil
	}
	if c.stamp == "" {
		return nil, models.ErrUnknownClient
	}
	db := a.db.Session(ctx)
	if c.client, c.partner, err = Identify(db, clientID); err != nil {
		return nil, err
	}
	if c.held, err = a.hold(db, c.client.ID, models.TokenLifetime); err != nil {
		return nil, err
	}
	a.cache.Store(clientID, c)
	return c, nil
}

// stampsOf returns, for each client, a text that changes with any row that its credentials are read from, or none if there is no such client.
// Comparing that costs far less than reading the rows, checking their seals and opening their keys.
func (a *Access) stampsOf(ctx context.Context, clientIDs []string) ([]string, error) {
	stamps := make([]string, 0, len(clientIDs))
	err := store.Each(a.db.Session(ctx), func(scan store.Scan) error {
		stamps = append(stamps, "")
		return scan(&stamps[len(stamps)-1])
	}, `select coalesce((
			select concat_ws(' ', c.xmin, c.seal, p.xmin, p.seal, (select xmin from dossiers where partner_id = p.id and version = p.version),
				array(select xmin from client_credentials where client_id = c.id and destroyed_at is null order by id))
			from clients c join partners p on p.id = partner_id where public_id = asked
		), '') from unnest($1::text[]) with ordinality given (asked, place) order by place`, clientIDs)
	return stamps, err
}

// Identify returns the client with that id, and its partner with the settings that it runs on.
func Identify(
	db *gorm.DB,
	clientID string,
) (client models.Client, partner models.Partner, err error) {
	if client, err = clientTable.One(db.Where("public_id = ?", clientID)); err == nil {
		partner, err = partners.Find(db, client.PartnerID)
	}
	switch {
	case errors.Is(err, models.ErrTampered):
		err = models.ErrUnknownClient.With("Mistake", "tampered")
	case errors.Is(err, models.ErrNotFound), err == nil && !partner.Callable():
		err = models.ErrUnknownClient
	}
	return client, partner.AsItRuns(), err
}

// hold opens a client's keys and secrets, but for those that ended longer ago than that.
func (a *Access) hold(db *gorm.DB, clientID int64, endedWithin time.Duration) ([]held, error) {
	rows, err := credentialTable.All(
		db.Where("client_id = ? and destroyed_at is null and (ended_at is null or ended_at > ?)", clientID, a.db.Now().Add(-endedWithin)).
			Order("ended_at desc nulls first, id desc").
			Limit(20),
	)
	all := make([]held, len(rows))
	for i, row := range rows {
		var openErr error
		if all[i].Credential = row; row.Kind == models.KeyCredential {
			all[i].key, openErr = keys.ParsePublicKey([]byte(row.PEM))
		} else {
			all[i].secret, openErr = a.vault.Get(db, secretName(row))
		}
		err = errors.Join(err, openErr)
	}
	return all, err
}

// live returns the keys, or the secrets, that work now.
func (c *credentials) live(kind models.CredentialKind, now time.Time) []held {
	var found []held
	for _, h := range c.held {
		if h.Kind == kind && h.LiveAt(now) {
			found = append(found, h)
		}
	}
	return found
}
