// Package balances is the money that partners have paid in advance: funding it,
// its statements, and warnings when it runs low.
package balances

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/money/walletpolicy"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/users"
)

// Balances is every client's.
type Balances struct {
	db        *store.DB
	ledger    *ledger.Ledger
	users     *users.Users
	access    *access.Access
	approvals *approvals.Approvals
}

// New returns the balances in db. From now on each new client gets one.
func New(
	db *store.DB,
	books *ledger.Ledger,
	users *users.Users,
	clients *access.Access,
	changes *approvals.Approvals,
) *Balances {
	b := &Balances{db: db, ledger: books, users: users, access: clients, approvals: changes}
	clients.UseAccounts(accounts{ledger: books})

	// Each change is a transfer of its own, so several may wait at once.
	move := approvals.Effect{Apply: b.fund, Warn: warnIfUnused, NoRivals: true}
	changes.Register(models.ChangeFunding, move)
	changes.Register(models.ChangeWithdrawal, move)
	changes.Register(models.ChangeCorrection, move)

	db.Every(2*time.Second, "watching balances", b.warnOfLowBalances)
	return b
}

// accounts is the ledger as an access.Accounts.
type accounts struct{ ledger *ledger.Ledger }

func (accounts) Open(tx *store.Tx, client *models.Client) (err error) {
	client.PrefundAccount, err = ledger.OpenAccount(tx, models.AccountPrefund)
	if err != nil {
		return err
	}
	client.FeeAccount, err = ledger.OpenAccount(tx, models.AccountFees)
	if err != nil {
		return err
	}
	source := models.AccountBank
	if client.Mode == models.Sandbox {
		source = models.AccountTestMoney
	}
	client.SourceAccount, err = ledger.OpenAccount(tx, source)
	return err
}

func (a accounts) GiveTestMoney(tx *store.Tx, by models.Agent, client models.Client) error {
	// Without top-ups nothing would spend it, and its entry would start the closing of days.
	used, err := walletpolicy.Uses(tx.DB, models.FeatureTopups)
	if err != nil || !used {
		return err
	}
	return a.ledger.Fund(tx, by, client, models.Funding{Amount: TestMoney})
}

// findClient is access.FindClient, with the client's balance.
func findClient(db *gorm.DB, ref models.ClientRef) (models.Client, error) {
	client, err := access.FindClient(db, ref)
	if err != nil {
		return models.Client{}, err
	}
	client.Balance, err = ledger.BalanceOf(db, client)
	return client, err
}

// holderOf names the client that holds a partner's live balance.
func holderOf(partnerID int64) models.ClientRef {
	return models.ClientRef{PartnerID: partnerID, Mode: models.Live}
}

// Clients returns a partner's clients, the live one first. They have their
// balances if the actor may see those.
func (b *Balances) Clients(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
) ([]models.Client, error) {
	clients, err := b.access.Clients(ctx, actor, partnerID)
	if err != nil {
		return nil, err
	}
	for i, client := range clients {
		seesTestMoney := client.Mode == models.Sandbox && actor.CanFor(models.ViewSandbox, partnerID)
		if !seesTestMoney && !actor.CanFor(models.ViewMoney, partnerID) {
			continue
		}
		clients[i].Balance, err = ledger.BalanceOf(b.db.Session(ctx), client)
		if err != nil {
			return nil, err
		}
	}
	return clients, nil
}

// EverFunded returns the live clients whose balances have a statement to read, the
// richest first.
func (b *Balances) EverFunded(ctx context.Context, actor models.Actor) ([]models.Client, error) {
	if err := actor.Require(models.ViewMoney); err != nil {
		return nil, err
	}
	return store.All[models.Client](b.db.Session(ctx).
		Table("clients").
		Select("clients.*, balance, p.name as partner_name").
		Joins("join accounts on accounts.id = prefund_account").
		Joins("join partners p on p.id = clients.partner_id").
		Where("mode = ? and clients.id in (select client_id from fundings)", models.Live).
		Scopes(store.Visible(actor, models.ViewMoney, "p.id")).
		Order("balance desc, p.name"))
}

// Sandbox is access.Sandbox, with the client's test money.
func (b *Balances) Sandbox(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	name string,
) (models.Partner, models.Client, error) {
	partner, client, err := b.access.Sandbox(ctx, actor, partnerID, name)
	if err != nil {
		return partner, client, err
	}
	client.Balance, err = ledger.BalanceOf(b.db.Session(ctx), client)
	return partner, client, err
}

// Refill brings a sandbox's test money back to what it started with.
func (b *Balances) Refill(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	name string,
) error {
	if err := actor.RequireFor(models.ManageSandbox, partnerID); err != nil {
		return err
	}
	return b.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		if err := walletpolicy.Require(tx.DB, models.FeatureTopups); err != nil {
			return err
		}
		_, client, err := access.FindSandbox(tx.DB, partnerID, name)
		if err != nil {
			return err
		}
		balance, err := ledger.BalanceOf(tx.DB, client)
		if err != nil || balance >= TestMoney {
			return err
		}
		refill := models.Funding{Amount: TestMoney - balance}
		return b.ledger.Fund(tx, actor.Agent(), client, refill)
	})
}

// TestMoney is what a sandbox client starts with, and is refilled to.
const TestMoney = 10_000_000_000 * models.Rupiah
