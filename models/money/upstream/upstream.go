// Package upstream keeps the wallets that other systems hold: SNAP providers
// that an admin has set up, and the provider's own code.
package upstream

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/money/walletpolicy"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// Upstreams is the wallets that other systems hold. None is ever deleted, since its top-ups name it.
type Upstreams struct {
	db        *store.DB
	vault     *vault.Vault
	egress    *egress.Client
	approvals *approvals.Approvals
	plugged   map[string]wallet.Wallet

	// connectors holds a *connector for each code, which keeps its token for as long
	// as its settings do not change.
	connectors sync.Map
}

var table = store.Seal[models.Upstream]()

// Open returns the upstreams in db, and gives each plugged wallet its account
// the first time.
func Open(
	ctx context.Context,
	db *store.DB,
	secrets *vault.Vault,
	egress *egress.Client,
	changes *approvals.Approvals,
	plugged map[string]wallet.Wallet,
) (*Upstreams, error) {
	u := &Upstreams{db: db, vault: secrets, egress: egress, approvals: changes, plugged: plugged}
	effect := approvals.Effect{Apply: u.setUpstream, Discard: u.forgetUpstream}
	changes.Register(models.ChangeUpstream, effect)
	for code := range plugged {
		if err := u.registerPlugged(ctx, code); err != nil {
			return nil, err
		}
	}
	return u, nil
}

// registerPlugged stores a plugged wallet as an upstream, unless it is one already.
func (u *Upstreams) registerPlugged(ctx context.Context, code string) error {
	parsed, err := models.ParseWalletCode(code)
	if err != nil || parsed != code || code == models.BuiltInWallet {
		return fmt.Errorf("%q cannot be a wallet's code: "+
			"use 2 to 20 capital letters, digits and _, other than %s", code, models.BuiltInWallet)
	}
	return u.db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		known, err := find(tx.DB, code)
		if errors.Is(err, models.ErrNotFound) {
			settings := models.UpstreamSettings{Name: code}
			upstream := models.Upstream{Code: code, Plugged: true, Settings: settings}
			return u.save(tx, models.System, upstream, "")
		}
		if err != nil {
			return err
		}
		if !known.Plugged {
			return fmt.Errorf("the wallet %s is a SNAP provider that was set up in the console: "+
				"give yours another code", code)
		}
		return nil
	})
}

// find returns an upstream. The caller has checked who asks.
func find(db *gorm.DB, code string) (models.Upstream, error) {
	return table.One(db.Where("code = ?", code))
}

var columns = store.Columns[models.Upstream]("upstreams")

// ByCode returns the upstreams that have those codes, by code.
func ByCode(db *gorm.DB, codes []string) (map[string]models.Upstream, error) {
	named := map[string]models.Upstream{}
	if len(codes) == 0 {
		return named, nil
	}
	found, err := table.All(db.Select(columns).Where("code in ?", codes))
	if err != nil {
		return nil, fmt.Errorf("finding upstreams: %w", err)
	}
	for _, upstream := range found {
		named[upstream.Code] = upstream
	}
	return named, nil
}

// Codes returns the wallets that an order can name. They are no secret: the API's
// reference lists them.
func (u *Upstreams) Codes(ctx context.Context) ([]string, error) {
	return walletpolicy.OfferedCodes(u.db.Session(ctx))
}

// isPending is true of a top-up that is on its way to an upstream.
const isPending = "status = 'pending' and id in (select topup_id from transfers)"

func withPending(db *gorm.DB) *gorm.DB {
	const pending = "select count(*) from topups where wallet = code and " + isPending
	return db.Select("*, (" + pending + ") as pending")
}

// List returns every upstream, by code.
func (u *Upstreams) List(ctx context.Context, actor models.Actor) ([]models.Upstream, error) {
	if err := actor.Require(models.ViewUpstreams); err != nil {
		return nil, err
	}
	return store.All[models.Upstream](withPending(u.db.Session(ctx)).Order("code"))
}

// Get returns the upstream with that code.
func (u *Upstreams) Get(
	ctx context.Context,
	actor models.Actor,
	code string,
) (models.Upstream, error) {
	if err := actor.Require(models.ViewUpstreams); err != nil {
		return models.Upstream{}, err
	}
	return find(withPending(u.db.Session(ctx)), code)
}

// storeCredential puts a proposed upstream's secret or private key in the vault,
// and returns its name there.
func (u *Upstreams) storeCredential(tx *store.Tx, credential keys.Secret) (string, error) {
	name := "upstream/" + rand.Text()
	if err := u.vault.Put(tx, name, credential); err != nil {
		return "", fmt.Errorf("storing an upstream's credential: %w", err)
	}
	return name, nil
}

// deleteCredentials deletes the credentials of settings that will not be used,
// except those that the upstream in force has too.
func (u *Upstreams) deleteCredentials(
	tx *store.Tx,
	code string,
	settings models.UpstreamSettings,
) error {
	current, err := find(tx.DB, code)
	if err != nil && !errors.Is(err, models.ErrNotFound) {
		return err
	}
	inUse := func(name string) bool {
		return name == current.Settings.KeyName || name == current.Settings.SecretName
	}
	unused := slices.DeleteFunc([]string{settings.KeyName, settings.SecretName}, inUse)
	return u.vault.Delete(tx, unused...)
}

// checkAccountChange refuses to turn to another account while top-ups are
// pending: it would not know of them, and they would be paid again.
func checkAccountChange(db *gorm.DB, current models.Upstream, next models.UpstreamSettings) error {
	sameClient := current.Settings.ClientID == next.ClientID
	sameAccount := sameClient && current.Settings.Account() == next.Account()
	if current.ID == 0 || sameAccount {
		return nil
	}
	query := db.Table("topups").Where("wallet = ? and "+isPending, current.Code)
	pending, err := store.Exists(query)
	if err != nil {
		return fmt.Errorf("looking for pending top-ups: %w", err)
	}
	if !pending {
		return nil
	}
	refusal := models.Refuse(models.Conflict, "error.upstream_pending")
	if sameClient {
		return refusal.At("upstream_partner_id")
	}
	return refusal.At("client_id")
}

// save makes an upstream, or gives one new settings and ends any pause.
func (u *Upstreams) save(tx *store.Tx, by models.Agent, next models.Upstream, reason string) error {
	former, err := find(tx.DB, next.Code)
	if errors.Is(err, models.ErrNotFound) {
		former.CreatedAt = tx.Now
		former.Plugged = next.Plugged
		former.AccountID, err = ledger.OpenAccount(tx, models.AccountUpstream)
	}
	if err != nil {
		return err
	}
	if err := checkAccountChange(tx.DB, former, next.Settings); err != nil {
		return err
	}
	next.ID = former.ID
	next.AccountID = former.AccountID
	next.CreatedAt = former.CreatedAt
	next.Plugged = former.Plugged
	if next.ID == 0 {
		err = table.Insert(tx, &next)
	} else {
		err = table.Edit(tx, next.ID, func(stored *models.Upstream) { *stored = next })
	}
	if err != nil {
		return fmt.Errorf("saving the upstream: %w", err)
	}
	if err := u.deleteCredentials(tx, next.Code, former.Settings); err != nil {
		return err
	}
	before, after := models.Differences(former.Settings.Facts(), next.Settings.Facts())
	return audit.Record(tx, models.Event{
		Action: actionUpstreamSet,
		Actor:  by,
		Object: next.Object(),
		Reason: reason,
		Before: before,
		After:  after,
	})
}

// Pause stops all orders to an upstream, until two people agree to go on. It is
// still asked about those that it may have.
func (u *Upstreams) Pause(ctx context.Context, actor models.Actor, code, reason string) error {
	if err := actor.Require(models.OperateUpstreams); err != nil {
		return err
	}
	reason, err := models.ReadOne("reason", reason, models.ParseReason)
	if err != nil {
		return err
	}
	return u.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		upstream, err := find(tx.DB, code)
		if err != nil {
			return err
		}
		if upstream.Paused {
			return nil
		}
		err = table.Edit(tx, upstream.ID, func(stored *models.Upstream) { stored.Paused = true })
		if err != nil {
			return fmt.Errorf("pausing the upstream: %w", err)
		}
		return audit.Record(tx, models.Event{
			Action: actionUpstreamPaused,
			Actor:  actor.Agent(),
			Object: upstream.Object(),
			Reason: reason,
		})
	})
}
