// Package emoney keeps the provider's own wallets.
package emoney

import (
	"context"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/fraud"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/money/walletpolicy"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/watchlist"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Wallets is the built-in e-money accounts.
type Wallets struct {
	db        *store.DB
	approvals *approvals.Approvals
}

var table = store.Seal[models.Wallet]()

// New returns the wallets in db.
func New(db *store.DB, changes *approvals.Approvals) *Wallets {
	changes.Register(models.ChangeWallet, approvals.Effect{Apply: reactivateWallet})
	changes.Register(models.ChangeWalletCaps, approvals.Effect{Apply: setWalletCaps})
	return &Wallets{db: db, approvals: changes}
}

// OpenInput describes a new wallet.
type OpenInput struct {
	Number string
	Name   string
	Tier   models.WalletTier
}

// Open makes an empty, active wallet. One that the watch list names opens frozen,
// with a case.
func (w *Wallets) Open(
	ctx context.Context,
	actor models.Actor,
	input OpenInput,
) (models.Wallet, error) {
	if err := actor.Require(models.OpenWallet); err != nil {
		return models.Wallet{}, err
	}
	var problems models.Problems
	wallet := models.Wallet{
		Number: models.Read(&problems, "number", input.Number, models.ParseWalletNumber),
		Name:   models.Read(&problems, "name", input.Name, models.ParseName),
		Tier:   models.Choice(&problems, "tier", input.Tier, models.WalletTiers),
		Status: models.WalletActive,
	}
	if err := problems.Err(); err != nil {
		return models.Wallet{}, err
	}
	err := w.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		return openWallet(tx, actor.Agent(), &wallet)
	})
	if err != nil {
		return models.Wallet{}, err
	}
	return wallet, nil
}

func openWallet(tx *store.Tx, by models.Agent, wallet *models.Wallet) error {
	if err := walletpolicy.Require(tx.DB, models.FeatureWallets); err != nil {
		return err
	}
	taken, err := store.Exists(tx.Table("wallets").Where("number = ?", wallet.Number))
	if err != nil {
		return fmt.Errorf("looking for a wallet with that number: %w", err)
	}
	if taken {
		return models.Refuse(models.Conflict, "error.wallet_exists").At("number")
	}
	hits, err := watchlist.Screen(tx.DB, wallet.Suspects())
	if err != nil {
		return err
	}
	facts := models.Facts{
		"number": wallet.Number,
		"name":   wallet.Name,
		"tier":   string(wallet.Tier),
	}
	if len(hits) > 0 {
		wallet.Status = models.WalletFrozen
		facts["status"] = string(models.WalletFrozen)
	}
	wallet.AccountID, err = ledger.OpenAccount(tx, models.AccountWallet)
	if err != nil {
		return err
	}
	if err := table.Insert(tx, wallet); err != nil {
		return fmt.Errorf("storing the wallet: %w", err)
	}
	err = audit.Record(tx, models.Event{
		Action: actionWalletOpened,
		Actor:  by,
		Object: wallet.Object(),
		After:  facts,
	})
	if err != nil {
		return err
	}
	return fraud.RaiseHits(tx, models.CustomerObject(wallet.Number), hits)
}

// RestrictInput is a wallet's next status, and why.
type RestrictInput struct {
	Status models.WalletStatus
	Reason string
}

// Restrict freezes a wallet, marks it dormant or closes it.
func (w *Wallets) Restrict(
	ctx context.Context,
	actor models.Actor,
	id int64,
	input RestrictInput,
) error {
	if err := actor.Require(models.RestrictWallet); err != nil {
		return err
	}
	return w.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		wallet, err := Find(tx.DB, id)
		if err != nil {
			return err
		}
		var problems models.Problems
		status := models.Choice(&problems, "status", input.Status, wallet.Restrictions())
		reason := models.Read(&problems, "reason", input.Reason, models.ParseReason)
		if err := problems.Err(); err != nil {
			return err
		}
		return setStatus(tx, actor.Agent(), wallet, status, reason)
	})
}

// setStatus moves a wallet to another state. It waits for any top-up that has
// already seen the old one.
func setStatus(
	tx *store.Tx,
	by models.Agent,
	wallet models.Wallet,
	status models.WalletStatus,
	reason string,
) error {
	if err := table.Edit(tx, wallet.ID, func(w *models.Wallet) { w.Status = status }); err != nil {
		return err
	}
	return audit.Record(tx, models.Event{
		Action: actionWalletChanged,
		Actor:  by,
		Object: wallet.Object(),
		Reason: reason,
		Before: models.Facts{"status": string(wallet.Status)},
		After:  models.Facts{"status": string(status)},
	})
}

const selectByNumber = `
	select id, number, name, tier, status, account_id, created_at, seal
	from wallets where number = any($1)`

// LockByNumber returns the wallets that have those numbers, and keeps each in its state
// until the transaction ends.
func LockByNumber(tx *store.Tx, numbers ...string) (map[string]models.Wallet, error) {
	return QueueLockByNumber(tx.NewBatch(), numbers...).Fetch()
}

// QueueLockByNumber is LockByNumber in a batch.
func QueueLockByNumber(
	batch *store.Batch,
	numbers ...string,
) store.Result[map[string]models.Wallet] {
	return queueByNumber(batch, selectByNumber+` for share`, numbers)
}

// ByNumber is LockByNumber without the lock.
func ByNumber(tx *store.Tx, numbers ...string) (map[string]models.Wallet, error) {
	return queueByNumber(tx.NewBatch(), selectByNumber, numbers).Fetch()
}

// queueByNumber leaves out a wallet that does not match its seal.
func queueByNumber(
	batch *store.Batch,
	query string,
	numbers []string,
) store.Result[map[string]models.Wallet] {
	wallets := map[string]models.Wallet{}
	batch.Each(func(scan store.Scan) error {
		var w models.Wallet
		err := scan(
			&w.ID,
			&w.Number,
			&w.Name,
			&w.Tier,
			&w.Status,
			&w.AccountID,
			&w.CreatedAt,
			&w.Seal,
		)
		if err != nil {
			return err
		}
		if table.Check(batch.Tx.DB, w) == nil {
			wallets[w.Number] = w
		}
		return nil
	}, query, numbers)
	return store.ResultOf(batch, wallets)
}

// Find returns a wallet. The caller has checked who asks.
func Find(db *gorm.DB, id int64) (models.Wallet, error) {
	return table.One(withBalances(db).Where("wallets.id = ?", id))
}

// Get returns a wallet.
func (w *Wallets) Get(ctx context.Context, actor models.Actor, id int64) (models.Wallet, error) {
	if err := actor.Require(models.ViewWallets); err != nil {
		return models.Wallet{}, err
	}
	return Find(w.db.Session(ctx), id)
}

// Statement returns a page of what has moved a wallet's balance.
func (w *Wallets) Statement(
	ctx context.Context,
	actor models.Actor,
	id int64,
	cursor string,
) (models.Page[models.Entry], error) {
	wallet, err := w.Get(ctx, actor, id)
	if err != nil {
		return models.Page[models.Entry]{}, err
	}
	return ledger.AccountEntries(w.db.Session(ctx), wallet.AccountID, cursor)
}

var newestFirst = store.Order[models.Wallet]{
	Time: "wallets.created_at", ID: "wallets.id",
	Key: func(w models.Wallet) (time.Time, int64) { return w.CreatedAt, w.ID },
}

// Filter narrows the list of wallets. Search is a number, or part of a name.
type Filter struct {
	Search string
	Status models.WalletStatus
	Page   string // a cursor of models.Page
}

// check normalises the filter, and returns what is wrong with it.
func (f *Filter) check() models.Problems {
	var problems models.Problems
	f.Search = models.Read(&problems, "search", f.Search, models.Optional(models.ParseName))
	f.Status = models.OptionalChoice(&problems, "status", f.Status, models.WalletStatuses)
	return problems
}

// List returns the wallets that match filter.
func (w *Wallets) List(
	ctx context.Context,
	actor models.Actor,
	filter Filter,
) (models.Page[models.Wallet], error) {
	if err := actor.Require(models.ViewWallets); err != nil {
		return models.Page[models.Wallet]{}, err
	}
	problems := filter.check()
	if err := problems.Err(); err != nil {
		return models.Page[models.Wallet]{}, err
	}
	matches := store.If("name ilike ? or number like ?", store.Containing(filter.Search))
	if start, err := models.ParseTypedNumber(filter.Search); err == nil {
		typed := store.Containing(filter.Search)
		matches = func(db *gorm.DB) *gorm.DB {
			return db.Where("(number like ? or number like ?)", typed, store.Containing(start))
		}
	}
	if number, err := models.ParseWalletNumber(filter.Search); err == nil {
		matches = store.If("number = ?", number)
	}
	hasStatus := store.If("status = ?", filter.Status)
	query := withBalances(w.db.Session(ctx)).Scopes(matches, hasStatus)
	return newestFirst.Page(query, filter.Page)
}

func withBalances(db *gorm.DB) *gorm.DB {
	return db.Table("wallets").
		Select("wallets.*, accounts.balance").
		Joins("join accounts on accounts.id = account_id")
}
