// Package upstream keeps the wallets that other systems hold: SNAP providers that an admin has set up, and the provider's own code.
package upstream

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// Upstreams is all of them. None is ever deleted, since its top-ups name it.
type Upstreams struct {
	db         *store.DB
	vault      *vault.Vault
	egress     *egress.Client
	approvals  *approvals.Approvals
	plugged    map[string]wallet.Wallet
	connectors sync.Map // code → *connector, which keeps its token for as long as its settings stand
}

var table = store.Seal[models.Upstream]()

// Open returns the upstreams in db, and gives each plugged wallet its account the first time.
func Open(
	ctx context.Context,
	db *store.DB,
	secrets *vault.Vault,
	egress *egress.Client,
	changes *approvals.Approvals,
	plugged map[string]wallet.Wallet,
) (*Upstreams, error) {
	u := &Upstreams{db: db, vault: secrets, egress: egress, approvals: changes, plugged: plugged}
	changes.Register(
		models.ChangeUpstream,
		approvals.Effect{Apply: u.setUpstream, Discard: u.forgetUpstream},
	)
	changes.CheckDossiers(checkDefaultWallet)
	for code := range plugged {
		if read, _ := models.ParseWalletCode(
			code,
		); read != code || code == "" ||
			code == models.BuiltInWallet {
			return nil, fmt.Errorf(
				"%q cannot be a wallet's code: use 2 to 20 capital letters, digits and _, other than %s",
				code,
				models.BuiltInWallet,
			)
		}
		err := db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
			known, err := Find(tx.DB, code)
			if errors.Is(err, models.ErrNotFound) {
				return u.Set(
					tx,
					models.System,
					models.Upstream{
						Code:     code,
						Plugged:  true,
						Settings: models.UpstreamSettings{Name: code},
					},
					"",
				)
			}
			if err == nil && !known.Plugged {
				err = fmt.Errorf(
					"the wallet %s is a SNAP provider that was set up in the console: give yours another code",
					code,
				)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return u, nil
}

// Find returns an upstream. The caller has checked who asks.
func Find(db *gorm.DB, code string) (models.Upstream, error) {
	return table.One(db.Where("code = ?", code))
}

var columns = store.Columns[models.Upstream]("upstreams")

// Named returns those of codes that exist.
func Named(db *gorm.DB, codes []string) (map[string]models.Upstream, error) {
	named := map[string]models.Upstream{}
	if len(codes) == 0 {
		return named, nil
	}
	found, err := table.All(db.Select(columns).Where("code in ?", codes))
	for _, upstream := range found {
		named[upstream.Code] = upstream
	}
	return named, err
}

// Codes returns every code that a request can pick, the built-in wallet's first.
func Codes(db *gorm.DB) (codes []string, err error) {
	err = db.Table("upstreams").Order("code").Pluck("code", &codes).Error
	return slices.Insert(codes, 0, models.BuiltInWallet), err
}

// Codes is no secret: the API's reference lists them.
func (u *Upstreams) Codes(ctx context.Context) ([]string, error) { return Codes(u.db.Session(ctx)) }

// isPending is true of a top-up that is on its way to an upstream.
const isPending = "status = 'pending' and id in (select topup_id from transfers)"

func withPending(db *gorm.DB) *gorm.DB {
	return db.Select(
		"*, (select count(*) from topups where wallet = code and " + isPending + ") as pending",
	)
}

// List returns them all.
func (u *Upstreams) List(ctx context.Context, actor models.Actor) ([]models.Upstream, error) {
	if err := actor.Require(models.ViewUpstreams); err != nil {
		return nil, err
	}
	return store.All[models.Upstream](withPending(u.db.Session(ctx)).Order("code"))
}

// Get returns one.
func (u *Upstreams) Get(
	ctx context.Context,
	actor models.Actor,
	code string,
) (models.Upstream, error) {
	if err := actor.Require(models.ViewUpstreams); err != nil {
		return models.Upstream{}, err
	}
	return Find(withPending(u.db.Session(ctx)), code)
}

// Keep puts a proposed upstream's secret or private key in the vault, and returns its name there.
func (u *Upstreams) Keep(tx *store.Tx, credential keys.Secret) (string, error) {
	name := "upstream/" + rand.Text()
	return name, u.vault.Put(tx, name, credential)
}

// Forget deletes the credentials of settings that will not be used, but for those that the upstream in force has too.
func (u *Upstreams) Forget(tx *store.Tx, code string, settings models.UpstreamSettings) error {
	current, err := Find(tx.DB, code)
	if err != nil && !errors.Is(err, models.ErrNotFound) {
		return err
	}
	return u.vault.Delete(
		tx,
		slices.DeleteFunc([]string{settings.KeyName, settings.SecretName}, func(name string) bool {
			return name == current.Settings.KeyName || name == current.Settings.SecretName
		})...)
}

// CheckMove refuses to turn to another account while top-ups are pending: it would not know of them, and they would be paid again.
func CheckMove(db *gorm.DB, current models.Upstream, next models.UpstreamSettings) error {
	was := current.Settings
	if current.ID == 0 || was.ClientID == next.ClientID && was.Account() == next.Account() {
		return nil
	}
	pending, err := store.Exists(
		db.Table("topups").Where("wallet = ? and "+isPending, current.Code),
	)
	if err != nil || !pending {
		return err
	}
	refusal := models.Refuse(models.Conflict, "error.upstream_pending")
	if was.ClientID == next.ClientID {
		return refusal.At("upstream_partner_id")
	}
	return refusal.At("client_id")
}

// Set makes an upstream, or gives one new settings and ends any pause.
func (u *Upstreams) Set(tx *store.Tx, by models.Agent, next models.Upstream, reason string) error {
	former, err := Find(tx.DB, next.Code)
	if errors.Is(err, models.ErrNotFound) {
		former.CreatedAt, former.Plugged = tx.Now, next.Plugged
		former.AccountID, err = ledger.OpenAccount(tx, models.AccountUpstream)
	}
	if err := errors.Join(err, CheckMove(tx.DB, former, next.Settings)); err != nil {
		return err
	}
	next.ID, next.AccountID, next.CreatedAt, next.Plugged = former.ID, former.AccountID, former.CreatedAt, former.Plugged
	before, after := models.Differences(former.Settings.Facts(), next.Settings.Facts())
	if next.ID == 0 {
		err = table.Insert(tx, &next)
	} else {
		err = table.Edit(tx, next.ID, func(stored *models.Upstream) { *stored = next })
	}
	return errors.Join(
		err,
		u.Forget(tx, next.Code, former.Settings),
		audit.Record(
			tx,
			models.Event{
				Action: actionUpstreamSet,
				Actor:  by,
				Object: next.Object(),
				Reason: reason,
				Before: before,
				After:  after,
			},
		),
	)
}

// Pause stops all orders to an upstream, until two people agree to go on. It is still asked about those that it may have.
func (u *Upstreams) Pause(ctx context.Context, actor models.Actor, code, reason string) error {
	reason, err := models.ReadOne("reason", reason, models.ParseReason)
	if err := errors.Join(actor.Require(models.OperateUpstreams), err); err != nil {
		return err
	}
	return u.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		upstream, err := Find(tx.DB, code)
		if err != nil || upstream.Paused {
			return err
		}
		return errors.Join(
			table.Edit(tx, upstream.ID, func(stored *models.Upstream) { stored.Paused = true }),
			audit.Record(tx, models.Event{
				Action: actionUpstreamPaused,
				Actor:  actor.Agent(),
				Object: upstream.Object(),
				Reason: reason,
			}),
		)
	})
}

// Reaches reports whether this node can call an upstream. Another node may have a plugged wallet that it lacks.
func (u *Upstreams) Reaches(upstream models.Upstream) bool {
	return !upstream.Plugged || u.plugged[upstream.Code] != nil
}

// Wallet returns an upstream as it stands now, and the way to call it.
func (u *Upstreams) Wallet(
	ctx context.Context,
	code string,
) (models.Upstream, wallet.Wallet, error) {
	upstream, err := Find(u.db.Session(ctx).Select(columns), code)
	if err != nil {
		return upstream, nil, err
	}
	if !u.Reaches(upstream) {
		return upstream, nil, fmt.Errorf(
			"this node's program has not plugged in the wallet %s",
			code,
		)
	}
	if upstream.Plugged {
		return upstream, u.plugged[code], nil
	}
	connector, err := u.connector(ctx, upstream)
	return upstream, connector, err
}

func (u *Upstreams) connector(ctx context.Context, upstream models.Upstream) (*connector, error) {
	code := upstream.Code
	if known, ok := u.connectors.Load(
		code,
	); ok &&
		reflect.DeepEqual(known.(*connector).UpstreamSettings, upstream.Settings) {
		return known.(*connector), nil
	}
	c, err := u.connect(ctx, upstream.Settings)
	if err == nil {
		u.connectors.Store(code, c)
	}
	return c, err
}

func (u *Upstreams) connect(
	ctx context.Context,
	settings models.UpstreamSettings,
) (*connector, error) {
	c := &connector{
		UpstreamSettings: settings,
		egress:           u.egress,
		now:              u.db.Now,
		asking:           make(chan struct{}, 1),
	}
	pem, err := u.vault.Get(u.db.Session(ctx), settings.KeyName)
	if err == nil {
		c.key, err = keys.ParsePrivateKey(pem)
	}
	if err == nil && settings.SecretName != "" {
		c.secret, err = u.vault.Get(u.db.Session(ctx), settings.SecretName)
	}
	return c, err
}

// Test asks an upstream, or one that is proposed, for a token and for the status of an order that does not exist. It moves no money.
func (u *Upstreams) Test(
	ctx context.Context,
	actor models.Actor,
	upstream models.Upstream,
) ([]models.Probe, error) {
	if err := actor.Require(models.OperateUpstreams); err != nil {
		return nil, err
	}
	if upstream.Plugged {
		return nil, models.ErrNotFound
	}
	c, err := u.connect(ctx, upstream.Settings)
	if err == nil {
		err = u.db.Write(ctx, func(tx *store.Tx) error {
			return audit.Record(
				tx,
				models.Event{
					Action: actionUpstreamTested,
					Actor:  actor.Agent(),
					Object: upstream.Object(),
					After:  models.Facts{"base_url": c.URL},
				},
			)
		})
	}
	if err != nil {
		return nil, err
	}
	return c.probe(ctx), nil
}
