package topups

import (
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/emoney"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/partner/access"
)

// lockedTopup is a top-up whose accounts are locked. Every change to a top-up
// is made through one, which is why each is made once among all nodes.
type lockedTopup struct {
	models.Topup
	client        models.Client
	walletAccount int64
	heldAccount   int64
	book          *ledger.Book
}

// lockTopup locks a top-up's accounts, and reads again what may have changed.
// It takes every account from a sealed row, and verifies the top-up against its
// events.
func (t *Topups) lockTopup(tx *store.Tx, topup models.Topup) (*lockedTopup, error) {
	client, err := access.ClientByID(tx.DB, topup.ClientID)
	if err != nil {
		return nil, err
	}
	locked := &lockedTopup{Topup: topup, client: client}
	if err := locked.lockAccounts(tx); err != nil {
		return nil, err
	}

	current, err := store.One[models.Topup](tx.Select(columns).Where("id = ?", topup.ID))
	if err != nil {
		return nil, fmt.Errorf("reading the locked top-up: %w", err)
	}
	locked.Status = current.Status
	locked.Refusal = current.Refusal
	locked.BalanceAfter = current.BalanceAfter
	locked.WalletReference = current.WalletReference
	locked.SettledAt = current.SettledAt
	locked.RefundedAt = current.RefundedAt
	locked.HeldUntil = current.HeldUntil

	logged, err := t.loggedProgress(tx, locked.Topup)
	if err != nil {
		return nil, err
	}
	if logged != progressOf(locked.Topup) {
		return nil, t.reportTampered(models.FaultTopupEdited, topup, "status")
	}
	return locked, nil
}

// lockAccounts fills in the book with every account that settling the top-up
// can move.
func (l *lockedTopup) lockAccounts(tx *store.Tx) error {
	locks := accountsToLock{ids: []int64{l.client.PrefundAccount, l.client.FeeAccount}}
	var err error
	l.walletAccount, err = l.addWalletAccount(tx, &locks)
	if err != nil {
		return err
	}
	if l.Held() { // a hold only ever ends, so an old copy errs on the safe side
		own := ledger.HeldAccountOf(l.client.ID)
		l.heldAccount, err = locks.addUsed(tx, l.ID, ledger.SharedHeldAccount, own)
		if err != nil {
			return err
		}
	}
	l.book, err = ledger.Lock(tx, ledger.AccountSet{IDs: locks.ids, OfClients: locks.ofClients})
	if err != nil {
		return fmt.Errorf("locking the top-up's accounts: %w", err)
	}
	if l.Mode == models.Sandbox {
		l.book.AllowOverdraft(l.walletAccount)
	}
	return nil
}

// addWalletAccount adds the account that receives the net to locks, and returns
// its id.
func (l *lockedTopup) addWalletAccount(tx *store.Tx, locks *accountsToLock) (int64, error) {
	if l.Mode == models.Sandbox {
		return locks.add(l.client.SourceAccount), nil
	}
	if l.AtUpstream() {
		at, err := trustedUpstream(tx, l.Wallet)
		if err != nil {
			return 0, err
		}
		own := ledger.UpstreamAccountOf(l.client.ID, at.ID)
		return locks.addUsed(tx, l.ID, at.AccountID, own)
	}
	id, err := builtInAccount(tx, l.Topup)
	if err != nil {
		return 0, err
	}
	return locks.add(id), nil
}

// trustedUpstream returns an upstream whose row matches its seal.
func trustedUpstream(tx *store.Tx, code string) (models.Upstream, error) {
	named, err := upstream.ByCode(tx.DB, []string{code})
	if err != nil {
		return models.Upstream{}, fmt.Errorf("reading the upstream %s: %w", code, err)
	}
	at, trusted := named[code]
	if !trusted {
		return models.Upstream{}, models.ErrTampered.With("Record", "upstreams/"+code)
	}
	return at, nil
}

// builtInAccount returns the account of the wallet that a top-up names.
func builtInAccount(tx *store.Tx, topup models.Topup) (int64, error) {
	wallets, err := emoney.ByNumber(tx, topup.Customer)
	if err != nil {
		return 0, fmt.Errorf("reading the top-up's wallet: %w", err)
	}
	found, trusted := wallets[topup.Customer]
	// A failed top-up may have named no wallet.
	if !trusted && topup.Status != models.TopupFailed {
		return 0, models.ErrTampered.With("Record", "wallets")
	}
	return found.AccountID, nil
}

// accountsToLock is the accounts to ask ledger.Lock for.
type accountsToLock struct {
	ids       []int64
	ofClients []ledger.ClientAccount
}

func (s *accountsToLock) add(id int64) int64 {
	s.ids = append(s.ids, id)
	return id
}

// addUsed adds the shared account if the top-up is old enough to have gone
// through it, and else the client's own. It returns the id of that account.
func (s *accountsToLock) addUsed(
	tx *store.Tx,
	topupID, shared int64,
	own ledger.ClientAccount,
) (int64, error) {
	usedShared, err := ledger.HasEntry(tx, topupID, shared)
	if err != nil {
		return 0, err
	}
	if usedShared {
		return s.add(shared), nil
	}
	s.ofClients = append(s.ofClients, own)
	return own.ID, nil
}
