package ledger

import (
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// A ClientAccount is moved by one client's top-ups only, so that no partner
// waits for another's lock. Its id follows from its client, so no edit of a row
// can send money elsewhere. It is negative, which no other account's is. Its
// row is made with its first entry, and is guarded by the lock on its client's
// balance.
type ClientAccount struct {
	ID   int64
	Kind models.AccountKind
}

// clientShift leaves room in a ClientAccount's id for the id of an upstream.
// The queries in faults.go have it too.
const clientShift = 20

// HeldAccountOf returns the account in which the net of a client's held top-ups
// waits.
func HeldAccountOf(clientID int64) ClientAccount {
	return ClientAccount{ID: -(clientID << clientShift), Kind: models.AccountHeld}
}

// UpstreamAccountOf returns the account of all that a client has sent to an
// upstream, and that has not come back.
func UpstreamAccountOf(clientID, upstreamID int64) ClientAccount {
	return ClientAccount{ID: -(clientID<<clientShift + upstreamID), Kind: models.AccountUpstream}
}

// queueClientAccounts is a statement of its own after the lock, so that it sees
// a row which the lock's last holder has made.
func (b *Book) queueClientAccounts(batch *store.Batch, accounts []ClientAccount) {
	if len(accounts) == 0 {
		return
	}
	ids := make([]int64, len(accounts))
	for i, account := range accounts {
		ids[i] = account.ID
		b.Accounts[account.ID] = &Account{ID: account.ID, opensAs: account.Kind}
	}
	batch.Each(b.scanAccount, selectAccounts, ids, []string{})
}

var insertAccounts = store.NewSet(
	`insert into accounts (id, kind) overriding system value select * from given`,
	store.Col("id", "bigint", func(a *Account) int64 { return a.ID }),
	store.Col("kind", "text", func(a *Account) string { return string(a.opensAs) }),
)

// HasEntry reports whether a top-up has moved an account.
func HasEntry(tx *store.Tx, topupID, accountID int64) (bool, error) {
	// The offset keeps the lookup on the top-up's few entries, and off the
	// account's many.
	const query = `
		select $2 in (select account_id from ledger_entries where topup_id = $1 offset 0)`
	var moved bool
	read := func(scan store.Scan) error { return scan(&moved) }
	if err := tx.Each(read, query, topupID, accountID); err != nil {
		return false, fmt.Errorf("looking for a top-up's entry: %w", err)
	}
	return moved, nil
}
