// Package ledger keeps the books: double-entry, append-only, and sealed.
package ledger

import (
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Ledger reads and writes the books.
type Ledger struct{ db *store.DB }

// New returns the ledger in db.
func New(db *store.DB) *Ledger { return &Ledger{db: db} }

// OpenAccount makes an empty account, and returns its id.
func OpenAccount(tx *store.Tx, kind models.AccountKind) (int64, error) {
	var id int64
	err := tx.Raw(`insert into accounts (kind) values (?) returning id`, kind).Scan(&id).Error
	if err != nil {
		return 0, fmt.Errorf("opening a %s account: %w", kind, err)
	}
	return id, nil
}

// BalanceOf returns what a client has left to spend.
func BalanceOf(db *gorm.DB, client models.Client) (models.Money, error) {
	var balance models.Money
	query := db.Raw(`select balance from accounts where id = ?`, client.PrefundAccount)
	if err := query.Scan(&balance).Error; err != nil {
		return 0, fmt.Errorf("reading the balance of %s: %w", client.PublicID, err)
	}
	return balance, nil
}

// selectAccounts takes ids, and the numbers of wallets.
const selectAccounts = `
	select id, balance, day, daily, monthly from accounts
	where id = any($1::bigint[] || array(select account_id from wallets where number = any($2)))`

// lockAccounts locks in the order of ids, as everyone does, so that nobody deadlocks.
const lockAccounts = selectAccounts + ` order by id for no key update`

// AccountSet names the accounts of a book.
type AccountSet struct {
	IDs []int64

	// Wallets has the numbers of built-in wallets. The rows that they name are not checked
	// here: an account that is posted to comes from a wallet that matches its seal.
	Wallets []string

	// OfClients needs each client's balance in IDs, since its lock guards them.
	OfClients []ClientAccount
}

// Lock returns a book of accounts that nobody else can move until the
// transaction ends.
func Lock(tx *store.Tx, accounts AccountSet) (*Book, error) {
	return QueueLock(tx.NewBatch(), accounts).Fetch()
}

// QueueLock is Lock in a batch.
func QueueLock(batch *store.Batch, accounts AccountSet) store.Result[*Book] {
	return queueBook(batch, lockAccounts, accounts)
}

// Peek returns a book of accounts as they stand, to try something in that will
// not be saved.
func Peek(tx *store.Tx, accounts AccountSet) (*Book, error) {
	return queueBook(tx.NewBatch(), selectAccounts, accounts).Fetch()
}

// WaitForUnlock returns once no transaction that was moving the account still is.
func WaitForUnlock(tx *store.Tx, id int64) error {
	return tx.Run(`select from accounts where id = $1 for share`, id)
}

func queueBook(batch *store.Batch, query string, accounts AccountSet) store.Result[*Book] {
	book := &Book{Accounts: map[int64]*Account{}}
	distinct := slices.Compact(slices.Sorted(slices.Values(accounts.IDs)))
	batch.Each(book.scanAccount, query, distinct, accounts.Wallets)
	book.queueClientAccounts(batch, accounts.OfClients)
	return store.ResultOf(batch, book)
}

func (b *Book) scanAccount(scan store.Scan) error {
	a := new(Account)
	err := scan(&a.ID, &a.Balance, &a.Turnover.Day, &a.Turnover.Daily, &a.Turnover.Monthly)
	if err != nil {
		return err
	}
	b.Accounts[a.ID] = a
	return nil
}

type sealedEntry struct {
	models.Entry
	seal []byte
}

var (
	insertEntries = store.NewInsert(
		"ledger_entries",
		store.Col("at", "timestamptz", func(e sealedEntry) time.Time { return e.At }),
		store.Col("account_id", "bigint", func(e sealedEntry) int64 { return e.AccountID }),
		store.Col("amount", "bigint", func(e sealedEntry) int64 { return int64(e.Amount) }),
		store.Col("balance_after", "bigint", func(e sealedEntry) int64 {
			return int64(e.BalanceAfter)
		}),
		store.Col("topup_id", "bigint", func(e sealedEntry) *int64 {
			return store.OrNull(e.TopupID)
		}),
		store.Col("funding_id", "bigint", func(e sealedEntry) *int64 {
			return store.OrNull(e.FundingID)
		}),
		store.Col("seal", "bytea", func(e sealedEntry) []byte { return e.seal }),
	)
	updateAccounts = store.NewSet(`
		update accounts
		set balance = given.balance, day = given.day, daily = given.daily, monthly = given.monthly
		from given where accounts.id = given.id`,
		store.Col("id", "bigint", func(a *Account) int64 { return a.ID }),
		store.Col("balance", "bigint", func(a *Account) int64 { return int64(a.Balance) }),
		store.Col("day", "text", func(a *Account) string { return a.Turnover.Day }),
		store.Col("daily", "bigint", func(a *Account) int64 { return int64(a.Turnover.Daily) }),
		store.Col("monthly", "bigint", func(a *Account) int64 { return int64(a.Turnover.Monthly) }),
	)
)

// Save writes what has been posted to a book that Lock returned.
func (l *Ledger) Save(tx *store.Tx, book *Book) error {
	batch := tx.NewBatch()
	l.QueueSave(batch, book)
	if err := batch.Send(); err != nil {
		return fmt.Errorf("saving ledger entries: %w", err)
	}
	return nil
}

// QueueSave is Save in a batch.
func (l *Ledger) QueueSave(batch *store.Batch, book *Book) {
	entries := make([]sealedEntry, len(book.Entries))
	for i, entry := range book.Entries {
		entry.At = batch.Tx.Now
		entries[i] = sealedEntry{Entry: entry, seal: sealOf(batch.Tx.Keys().Current(), entry)}
	}
	var moved, opened []*Account
	for _, account := range book.Accounts {
		if !account.moved {
			continue
		}
		moved = append(moved, account)
		if account.opensAs != "" {
			opened = append(opened, account)
		}
	}
	insertAccounts.Queue(batch, opened)
	insertEntries.Queue(batch, entries)
	updateAccounts.Queue(batch, moved)
}

// sealOf is a MAC that someone with the database, but not the master key,
// cannot make. It covers the running balance, so an entry cannot be dropped
// from the middle of an account either.
func sealOf(key *store.SigningKey, e models.Entry) []byte {
	sum := key.Entry.Sum(contentOf(e))
	return sum[:16]
}

func contentOf(e models.Entry) []byte {
	fields := []int64{
		e.At.UnixMicro(),
		e.AccountID,
		int64(e.Amount),
		int64(e.BalanceAfter),
		e.TopupID,
		e.FundingID,
	}
	content := make([]byte, 0, 56) // with room for the id, which addTo appends
	for _, field := range fields {
		content = binary.BigEndian.AppendUint64(content, uint64(field))
	}
	return content
}
