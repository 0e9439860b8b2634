package approvals

import (
	"context"
	"errors"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
)

// UpstreamCredentials is what an upstream has issued to the provider. One that is zero keeps the one in force.
type UpstreamCredentials struct{ Secret, PrivateKey keys.Secret }

// ProposeUpstream asks for a new upstream, or for other settings of the one with that code, which also ends any pause.
// The form has the fields of models.ReadUpstream, a reason and, for a new one, wallet.
func (a *Approvals) ProposeUpstream(ctx context.Context, actor models.Actor, code string, form models.Form, given UpstreamCredentials) (int64, error) {
	if err := actor.Require(models.Administer); err != nil {
		return 0, err
	}
	key, keyErr := keys.ParsePrivateKey(given.PrivateKey)
	return a.propose(ctx, actor, func(tx *store.Tx) (change, error) {
		var problems models.Problems
		current, err := upstreamFor(tx, &problems, code, form["wallet"])
		if err != nil {
			return change{}, err
		}
		next := current.Settings
		if !current.Plugged {
			next = models.ReadUpstream(&problems, form)
			next.KeyName, next.KeyFingerprint, next.SecretName = current.Settings.KeyName, current.Settings.KeyFingerprint, current.Settings.SecretName
			checkUpstream(tx, &problems, current, next, given, keyErr)
		}
		c := change{Payload: payload{Upstream: &next}}
		problems.Add("", c.explain(form["reason"]))
		if len(problems) > 0 {
			return c, problems.Err()
		}

		var keyKept, secretKept error
		if !given.PrivateKey.IsZero() && !current.Plugged {
			next.KeyFingerprint = key.Public().Fingerprint()
			next.KeyName, keyKept = a.upstreams.Keep(tx, key.PEM())
		}
		if !given.Secret.IsZero() && !current.Plugged {
			next.SecretName, secretKept = a.upstreams.Keep(tx, keys.SecretText(strings.TrimSpace(given.Secret.RevealText())))
		}
		c.Kind, c.Subject, c.After = models.ChangeUpstream, current.Object(), next.Facts()
		if current.ID != 0 {
			c.Before = current.Settings.Facts()
			c.Before["status"], c.After["status"] = current.Standing(), models.Upstream{}.Standing()
		}
		if current.Settings.SecretName != "" && next.SecretName != current.Settings.SecretName {
			c.After["upstream_secret"] = "replaced"
		}
		if maps.Equal(c.Before, c.After) {
			return c, errUnchanged
		}
		return c, errors.Join(keyKept, secretKept)
	})
}

// upstreamFor returns the upstream with that code or, with none, one that does not exist yet under the code that was typed.
func upstreamFor(tx *store.Tx, problems *models.Problems, code, typed string) (models.Upstream, error) {
	if code != "" {
		return upstream.Find(tx.DB, code)
	}
	code = models.Read(problems, "wallet", typed, models.ParseWalletCode)
	taken, err := upstream.Codes(tx.DB)
	if slices.Contains(taken, code) {
		problems.Add("wallet", models.Refuse(models.Conflict, "error.wallet_code_taken"))
	}
	return models.Upstream{Code: code}, err
}

func checkUpstream(tx *store.Tx, problems *models.Problems, current models.Upstream, next models.UpstreamSettings, given UpstreamCredentials, keyErr error) {
	if next.URL != "" {
		problems.Add("base_url", egress.CheckURL(tx.DB, next.URL, models.Live))
	}
	problems.Add("", upstream.CheckMove(tx.DB, current, next))
	if next.Signature == models.Symmetric && next.SecretName == "" && given.Secret.IsZero() {
		problems.Add("upstream_secret", models.ErrRequired)
	}
	switch {
	case given.PrivateKey.IsZero() && next.KeyName == "":
		problems.Add("upstream_key", models.ErrRequired)
	case !given.PrivateKey.IsZero() && keyErr != nil:
		problems.Add("upstream_key", models.Refuse(models.Invalid, "error.upstream_key"))
	}
}

func (a *Approvals) setUpstream(tx *store.Tx, by models.Agent, c change) error {
	return a.upstreams.Set(tx, by, models.Upstream{Code: c.Subject.ID, Settings: *c.Payload.Upstream}, c.Reason)
}

func (a *Approvals) forgetUpstream(tx *store.Tx, c change) error {
	return a.upstreams.Forget(tx, c.Subject.ID, *c.Payload.Upstream)
}

// TestUpstream tries the settings that a waiting change proposes, so that the second person can see that they work.
func (a *Approvals) TestUpstream(ctx context.Context, actor models.Actor, id int64) ([]models.Probe, error) {
	c, err := find(a.db.Read(ctx), actor, id)
	switch {
	case err != nil:
		return nil, err
	case c.Payload.Upstream == nil || c.Payload.Upstream.URL == "":
		return nil, models.ErrNotFound
	case !c.Open():
		return nil, errDecided
	}
	return a.upstreams.Test(ctx, actor, models.Upstream{Code: c.Subject.ID, Settings: *c.Payload.Upstream})
}

// Ranges returns those that the provider lets Gerbang call although they are private, or over plain HTTP.
func (a *Approvals) Ranges(ctx context.Context, actor models.Actor) (models.Whitelist, error) {
	if err := actor.Require(models.ViewUpstreams); err != nil {
		return nil, err
	}
	return egress.Allowed(a.db.Read(ctx))
}

// SetRanges replaces them, from the fields allowed_ranges and reason, and returns the change that then waits.
// If it only takes some away, that needs no second person, and there is none.
func (a *Approvals) SetRanges(ctx context.Context, actor models.Actor, form models.Form) (int64, error) {
	var problems models.Problems
	c := change{Payload: payload{Ranges: models.Read(&problems, "allowed_ranges", form["allowed_ranges"], models.Optional(models.ParseWhitelist))}}
	if err := errors.Join(actor.Require(models.Administer), problems.Err(), c.explain(form["reason"])); err != nil {
		return 0, err
	}
	var grants bool
	draft := func(tx *store.Tx) (change, error) {
		current, err := egress.Allowed(tx.DB)
		if err == nil && slices.Equal(current, c.Payload.Ranges) {
			err = errUnchanged
		}
		grants = slices.ContainsFunc(c.Payload.Ranges, func(entry netip.Prefix) bool { return !slices.Contains(current, entry) })
		c.Kind, c.Subject = models.ChangeRanges, models.RangesSetting
		c.Before, c.After = models.Facts{"allowed_ranges": current.String()}, models.Facts{"allowed_ranges": c.Payload.Ranges.String()}
		return c, err
	}
	err := a.db.Govern(ctx, actor, func(tx *store.Tx) error {
		c, err := draft(tx)
		if err != nil || grants {
			return err
		}
		return errors.Join(allowRanges(tx, actor.Agent(), c), a.overtakeRivals(tx, actor.Agent(), c))
	})
	if err != nil || !grants {
		return 0, err
	}
	return a.propose(ctx, actor, draft)
}

func allowRanges(tx *store.Tx, by models.Agent, c change) error {
	return errors.Join(egress.Allow(tx, c.Payload.Ranges), recordSetting(tx, by, c))
}
