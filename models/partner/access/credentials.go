package access

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"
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
	verifiers []verifier // the newest first, with those that have lately ended
	lastToken *atomic.Pointer[verifiedToken]

	floor   int       // the oldest signing key that its rows' seals could be under
	stamp   string    // of the rows that all this was read from
	readAt  time.Time // by the machine's monotonic clock, from before the read began
	changes int64     // the store's count of changes to authority, from then too
}

// live returns the keys, or the secrets, that work now.
func (c *credentials) live(kind models.CredentialKind, now time.Time) []verifier {
	var found []verifier
	for _, v := range c.verifiers {
		if v.Kind == kind && v.LiveAt(now) {
			found = append(found, v)
		}
	}
	return found
}

// A verifier is a key or a secret, ready to check signatures with.
type verifier struct {
	models.Credential
	key    keys.PublicKey
	secret keys.Secret
}

func (v verifier) signed(text, signature string) bool {
	if v.Kind == models.KeyCredential {
		return v.key.Verify(text, signature)
	}
	return keys.VerifyHMAC(v.secret, text, signature)
}

// A suspension must take effect on every node within a second, so nothing older
// than that is ever trusted. A node that cannot read the database stops serving.
const (
	refreshAfter = 500 * time.Millisecond
	trustFor     = 900 * time.Millisecond
)

const (
	loadTimeout  = 5 * time.Second
	maxVerifiers = 20
)

// credentialsOf returns a client's credentials, from the cache if they are fresh.
func (a *Access) credentialsOf(ctx context.Context, clientID string) (*credentials, error) {
	changes := a.db.AuthorityChanges()
	floor := a.db.Keys().Floor()
	isFresh := func(c *credentials, age time.Duration) bool {
		return c.changes >= changes && c.floor >= floor && time.Since(c.readAt) < age
	}
	if cached, ok := a.cached(clientID); ok {
		if isFresh(cached, refreshAfter) {
			return cached, nil
		}
		// A flood of made-up ids must not keep a real client waiting.
		ctx = models.WithoutShare(ctx)
		if isFresh(cached, trustFor) {
			a.startLoad(ctx, clientID) // for the client's next requests
			return cached, nil
		}
	}
	for {
		loaded, err := a.loadShared(ctx, clientID)
		if err != nil {
			return nil, err
		}
		if isFresh(loaded, trustFor) {
			return loaded, nil
		}
	}
}

func (a *Access) cached(clientID string) (*credentials, bool) {
	cached, ok := a.cache.Load(clientID)
	if !ok {
		return nil, false
	}
	return cached.(*credentials), true
}

// startLoad has all the requests of one client share the same load.
func (a *Access) startLoad(ctx context.Context, clientID string) <-chan singleflight.Result {
	return a.loading.DoChan(clientID, func() (any, error) {
		return a.load(context.WithoutCancel(ctx), clientID)
	})
}

func (a *Access) loadShared(ctx context.Context, clientID string) (*credentials, error) {
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case loaded := <-a.startLoad(ctx, clientID):
		if loaded.Err != nil {
			return nil, loaded.Err
		}
		return loaded.Val.(*credentials), nil
	}
}

// load brings the cache up to date. It reads the rows only if their stamp has changed.
func (a *Access) load(ctx context.Context, clientID string) (*credentials, error) {
	ctx, cancel := context.WithTimeout(ctx, loadTimeout)
	defer cancel()
	c := &credentials{
		readAt:    time.Now(),
		changes:   a.db.AuthorityChanges(),
		floor:     a.db.Keys().Floor(),
		lastToken: new(atomic.Pointer[verifiedToken]),
	}
	var err error
	c.stamp, err = a.stamps.Call(ctx, clientID)
	if err != nil {
		return nil, err
	}
	cached, ok := a.cached(clientID)
	if ok && cached.stamp == c.stamp && cached.floor == c.floor {
		renewed := *cached
		renewed.readAt = c.readAt
		renewed.changes = c.changes
		a.cache.Store(clientID, &renewed)
		return &renewed, nil
	}
	if c.stamp == "" {
		return nil, models.ErrUnknownClient
	}

	db := a.db.Session(ctx)
	c.client, c.partner, err = Identify(db, clientID)
	if err != nil {
		return nil, err
	}
	c.verifiers, err = a.loadVerifiers(db, c.client.ID, models.TokenLifetime)
	if err != nil {
		return nil, err
	}
	a.cache.Store(clientID, c)
	return c, nil
}

const selectStamps = `
	select coalesce((
		select concat_ws(' ', c.xmin, c.seal, p.xmin, p.seal,
			(select xmin from dossiers where partner_id = p.id and version = p.version),
			array(
				select xmin from client_credentials
				where client_id = c.id and destroyed_at is null order by id))
		from clients c join partners p on p.id = partner_id where public_id = asked
	), '')
	from unnest($1::text[]) with ordinality given (asked, place) order by place`

// stampsOf returns, for each client, a text that changes with any row that its
// credentials are read from. It is empty if there is no such client. Comparing it
// costs far less than reading the rows, checking their seals and opening their keys.
func (a *Access) stampsOf(ctx context.Context, clientIDs []string) ([]string, error) {
	stamps := make([]string, 0, len(clientIDs))
	scanStamp := func(scan store.Scan) error {
		stamps = append(stamps, "")
		return scan(&stamps[len(stamps)-1])
	}
	err := store.Each(a.db.Session(ctx), scanStamp, selectStamps, clientIDs)
	if err != nil {
		return nil, fmt.Errorf("checking whether clients have changed: %w", err)
	}
	return stamps, nil
}

// Identify returns the client with that id, and its partner with the settings that
// it runs on. One that may not call is returned beside ErrUnknownClient.
func Identify(db *gorm.DB, clientID string) (models.Client, models.Partner, error) {
	client, err := clientTable.One(db.Where("public_id = ?", clientID))
	if err != nil {
		return client, models.Partner{}, asUnknownClient(err)
	}
	partner, err := partners.Find(db, client.PartnerID)
	if err != nil {
		return client, partner.For(client), asUnknownClient(err)
	}
	if !partner.Callable() || client.Ended() {
		return client, partner.For(client), models.ErrUnknownClient
	}
	return client, partner.For(client), nil
}

// asUnknownClient gives a caller one answer for a missing row and a tampered one.
func asUnknownClient(err error) error {
	switch {
	case errors.Is(err, models.ErrTampered):
		return models.ErrUnknownClient.With("Mistake", "tampered")
	case errors.Is(err, models.ErrNotFound):
		return models.ErrUnknownClient
	}
	return err
}

// loadVerifiers opens a client's keys and secrets, but for those that ended longer
// ago than endedWithin.
func (a *Access) loadVerifiers(
	db *gorm.DB,
	clientID int64,
	endedWithin time.Duration,
) ([]verifier, error) {
	query := db.Where("client_id = ? and destroyed_at is null", clientID).
		Where("ended_at is null or ended_at > ?", a.db.Now().Add(-endedWithin)).
		Order("ended_at desc nulls first, id desc").
		Limit(maxVerifiers)
	rows, err := credentialTable.All(query)
	if err != nil {
		return nil, fmt.Errorf("reading the client's credentials: %w", err)
	}
	verifiers := make([]verifier, len(rows))
	for i, row := range rows {
		verifiers[i].Credential = row
		if row.Kind == models.KeyCredential {
			verifiers[i].key, err = keys.ParsePublicKey([]byte(row.PEM))
		} else {
			verifiers[i].secret, err = a.vault.Get(db, secretName(row))
		}
		if err != nil {
			return nil, fmt.Errorf("opening credential %d: %w", row.ID, err)
		}
	}
	return verifiers, nil
}
