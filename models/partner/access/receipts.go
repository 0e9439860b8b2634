package access

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// A receipt says that Gerbang issued a token. After a rotation it tells the tokens
// that partners still hold from those that someone has made with the old key. Until
// then nothing reads it.
type receipt struct {
	Digest    []byte
	ExpiresAt time.Time
	MAC       []byte
}

func (receipt) TableName() string { return "token_receipts" }

func (r receipt) macUnder(key *store.SigningKey) []byte {
	message := binary.BigEndian.AppendUint64(nil, uint64(r.ExpiresAt.Unix()))
	sum := key.Receipt.Sum(append(message, r.Digest...))
	return sum[:16]
}

func (r receipt) trusted(signing *store.SigningKeys) bool {
	for _, key := range signing.Trusted() {
		if hmac.Equal(r.MAC, r.macUnder(key)) {
			return true
		}
	}
	return false
}

// pendingReceipts is the receipts that this node has yet to store.
type pendingReceipts struct {
	mu      sync.Mutex
	waiting []receipt
}

func (p *pendingReceipts) add(receipts ...receipt) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.waiting = append(p.waiting, receipts...)
}

func (p *pendingReceipts) take() []receipt {
	p.mu.Lock()
	defer p.mu.Unlock()
	taken := p.waiting
	p.waiting = nil
	return taken
}

var putReceipts = store.NewSet(`
	insert into token_receipts select * from given
	on conflict (digest) do update set mac = excluded.mac`,
	store.Col("digest", "bytea", func(r receipt) []byte { return r.Digest }),
	store.Col("expires_at", "timestamptz", func(r receipt) time.Time { return r.ExpiresAt }),
	store.Col("mac", "bytea", func(r receipt) []byte { return r.MAC }),
)

func storeReceipts(tx *store.Tx, receipts []receipt) error {
	for i, r := range receipts {
		receipts[i].MAC = r.macUnder(tx.Keys().Current())
	}
	return putReceipts.Run(tx, receipts)
}

func (a *Access) flushReceipts(ctx context.Context) error {
	receipts := a.receipts.take()
	if len(receipts) == 0 {
		return nil
	}
	err := a.db.Write(ctx, func(tx *store.Tx) error { return storeReceipts(tx, receipts) })
	if err != nil {
		a.receipts.add(receipts...)
	}
	return err
}

// RenewReceipts moves the receipts of unexpired tokens to the current key.
func RenewReceipts(tx *store.Tx) error {
	stored, err := store.All[receipt](tx.Where("expires_at > ?", tx.Now))
	if err != nil {
		return err
	}
	latest := tx.Now.Add(models.TokenLifetime + ClockSkew)
	var good []receipt
	for _, r := range stored {
		if r.trusted(tx.Keys()) && r.ExpiresAt.Before(latest) {
			good = append(good, r)
		}
	}
	return storeReceipts(tx, good)
}

type sweepReceiptsJob struct{}

func (sweepReceiptsJob) Kind() string { return "sweep_token_receipts" }

func (a *Access) sweepReceipts(ctx context.Context, _ sweepReceiptsJob) error {
	return a.db.Session(ctx).
		Exec(`delete from token_receipts where expires_at < ?`, a.db.Now().Add(-ClockSkew)).
		Error
}

// checkReceipt refuses a token under a retired key, unless Gerbang issued it. It
// comes after the signature's check, so that a stranger causes no query.
func (a *Access) checkReceipt(ctx context.Context, c *credentials, token string) error {
	signing := a.db.Keys()
	if token == "" || signing.Floor() == 0 {
		return nil
	}
	read, err := a.readToken(c, token)
	if err != nil {
		return models.ErrToken
	}
	if read.KeyVersion >= signing.Floor() {
		return nil
	}
	digest := sha256.Sum256([]byte(token))
	r, err := store.One[receipt](a.db.Session(ctx).Where("digest = ?", digest[:]))
	if errors.Is(err, models.ErrNotFound) {
		return models.ErrToken
	}
	if err != nil {
		return fmt.Errorf("finding the token's receipt: %w", err)
	}
	if !r.trusted(signing) || !a.db.Now().Before(r.ExpiresAt) {
		return models.ErrToken
	}
	return nil
}
