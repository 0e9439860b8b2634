package upstream

import (
	"context"
	"fmt"
	"reflect"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// CanCall reports whether this node can call an upstream. Another node may have
// a plugged wallet that it lacks.
func (u *Upstreams) CanCall(upstream models.Upstream) bool {
	return !upstream.Plugged || u.plugged[upstream.Code] != nil
}

// Wallet returns an upstream as it stands now, and the way to call it.
func (u *Upstreams) Wallet(
	ctx context.Context,
	code string,
) (models.Upstream, wallet.Wallet, error) {
	upstream, err := find(u.db.Session(ctx).Select(columns), code)
	if err != nil {
		return upstream, nil, err
	}
	if !u.CanCall(upstream) {
		err := fmt.Errorf("this node's program has not plugged in the wallet %s", code)
		return upstream, nil, err
	}
	if upstream.Plugged {
		return upstream, u.plugged[code], nil
	}
	connector, err := u.connector(ctx, upstream)
	return upstream, connector, err
}

func (u *Upstreams) connector(ctx context.Context, upstream models.Upstream) (*connector, error) {
	if cached, ok := u.connectors.Load(upstream.Code); ok {
		known := cached.(*connector)
		if reflect.DeepEqual(known.UpstreamSettings, upstream.Settings) {
			return known, nil
		}
	}
	c, err := u.connect(ctx, upstream.Settings)
	if err != nil {
		return nil, err
	}
	u.connectors.Store(upstream.Code, c)
	return c, nil
}

func (u *Upstreams) connect(
	ctx context.Context,
	settings models.UpstreamSettings,
) (*connector, error) {
	pem, err := u.vault.Get(u.db.Session(ctx), settings.KeyName)
	if err != nil {
		return nil, err
	}
	key, err := keys.ParsePrivateKey(pem)
	if err != nil {
		return nil, err
	}
	c := &connector{
		UpstreamSettings: settings,
		key:              key,
		egress:           u.egress,
		now:              u.db.Now,
		tokenLock:        make(chan struct{}, 1),
	}
	if settings.SecretName != "" {
		c.secret, err = u.vault.Get(u.db.Session(ctx), settings.SecretName)
		if err != nil {
			return nil, err
		}
	}
	return c, nil
}

// Test asks an upstream, or one that is proposed, for a token and for the status
// of an order that does not exist. It moves no money.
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
	if err != nil {
		return nil, err
	}
	err = u.db.Write(ctx, func(tx *store.Tx) error {
		return audit.Record(tx, models.Event{
			Action: actionUpstreamTested,
			Actor:  actor.Agent(),
			Object: upstream.Object(),
			After:  models.Facts{"base_url": c.URL},
		})
	})
	if err != nil {
		return nil, err
	}
	return c.probe(ctx), nil
}
