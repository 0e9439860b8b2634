package upstream

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/walletpolicy"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// Credentials is what an upstream has issued to the provider. One that is zero
// keeps the one in force.
type Credentials struct{ Secret, PrivateKey keys.Secret }

// SettingsInput is an upstream's settings, and why they are proposed.
type SettingsInput struct {
	models.Input

	Code     string // of a new upstream
	Settings models.UpstreamSettings
	Reason   string
}

// Propose asks for a new upstream, or for other settings of the one with that
// code, which also ends any pause.
func (u *Upstreams) Propose(
	ctx context.Context,
	actor models.Actor,
	code string,
	input SettingsInput,
	given Credentials,
) (int64, error) {
	if err := actor.Require(models.Administer); err != nil {
		return 0, err
	}
	key, keyErr := keys.ParsePrivateKey(given.PrivateKey)
	return u.approvals.Propose(ctx, actor, func(tx *store.Tx) (approvals.Proposal, error) {
		var problems models.Problems
		current, err := upstreamFor(tx, &problems, code, input.Code)
		if err != nil {
			return approvals.Proposal{}, err
		}
		next := current.Settings
		if !current.Plugged {
			problems = append(problems, input.ParseErrors...)
			next = input.Settings.Checked(&problems)
			next.KeyName = current.Settings.KeyName
			next.KeyFingerprint = current.Settings.KeyFingerprint
			next.SecretName = current.Settings.SecretName
			checkUpstream(tx, &problems, current, next, given, keyErr)
		}
		c := approvals.Proposal{Payload: approvals.Payload{Upstream: &next}}
		problems.Add("", c.SetReason(input.Reason))
		if err := problems.Err(); err != nil {
			return approvals.Proposal{}, err
		}
		if !current.Plugged {
			if err := u.storeCredentials(tx, &next, given, key); err != nil {
				return approvals.Proposal{}, err
			}
		}
		describeChange(&c, current, next)
		if maps.Equal(c.Before, c.After) {
			return approvals.Proposal{}, approvals.ErrUnchanged
		}
		return c, nil
	})
}

// storeCredentials puts the credentials that were given in the vault, and names
// them in settings. Key is given.PrivateKey, parsed.
func (u *Upstreams) storeCredentials(
	tx *store.Tx,
	settings *models.UpstreamSettings,
	given Credentials,
	key keys.PrivateKey,
) error {
	if !given.PrivateKey.IsZero() {
		name, err := u.storeCredential(tx, key.PEM())
		if err != nil {
			return err
		}
		settings.KeyName = name
		settings.KeyFingerprint = key.Public().Fingerprint()
	}
	if !given.Secret.IsZero() {
		secret := keys.SecretText(strings.TrimSpace(given.Secret.RevealText()))
		name, err := u.storeCredential(tx, secret)
		if err != nil {
			return err
		}
		settings.SecretName = name
	}
	return nil
}

// describeChange fills in what the approver is shown.
func describeChange(c *approvals.Proposal, current models.Upstream, next models.UpstreamSettings) {
	c.Kind = models.ChangeUpstream
	c.Subject = current.Object()
	c.After = next.Facts()
	if current.ID != 0 {
		c.Before = current.Settings.Facts()
		c.Before["status"] = current.Status()
		c.After["status"] = models.Upstream{Paused: false}.Status()
	}
	oldSecret := current.Settings.SecretName
	if oldSecret != "" && next.SecretName != oldSecret {
		c.After["upstream_secret"] = "replaced"
	}
}

// upstreamFor returns the upstream with that code or, with none, one that does
// not exist yet under the code that was typed.
func upstreamFor(
	tx *store.Tx,
	problems *models.Problems,
	code, typed string,
) (models.Upstream, error) {
	if code != "" {
		return find(tx.DB, code)
	}
	if err := walletpolicy.Require(tx.DB, models.FeatureTopups); err != nil {
		return models.Upstream{}, err
	}
	code = models.Read(problems, "wallet", typed, models.ParseWalletCode)
	taken, err := walletpolicy.AllCodes(tx.DB)
	if err != nil {
		return models.Upstream{}, err
	}
	if slices.Contains(taken, code) {
		problems.Add("wallet", models.Refuse(models.Conflict, "error.wallet_code_taken"))
	}
	return models.Upstream{Code: code}, nil
}

func checkUpstream(
	tx *store.Tx,
	problems *models.Problems,
	current models.Upstream,
	next models.UpstreamSettings,
	given Credentials,
	keyErr error,
) {
	if next.URL != "" {
		problems.Add("base_url", egress.CheckURL(tx.DB, next.URL, models.Live))
	}
	problems.Add("", checkAccountChange(tx.DB, current, next))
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

// setUpstream refuses a change from before a pause, which would end that pause
// without showing it.
func (u *Upstreams) setUpstream(tx *store.Tx, by models.Agent, c approvals.Proposal) error {
	current, err := find(tx.DB, c.Subject.ID)
	if err != nil && !errors.Is(err, models.ErrNotFound) {
		return err
	}
	if current.ID == 0 {
		if err := walletpolicy.Require(tx.DB, models.FeatureTopups); err != nil {
			return err
		}
	}
	if current.Paused && c.Before["status"] != current.Status() {
		return approvals.ErrOutdated
	}
	next := models.Upstream{Code: c.Subject.ID, Settings: *c.Payload.Upstream}
	return u.save(tx, by, next, c.Reason)
}

func (u *Upstreams) forgetUpstream(tx *store.Tx, c approvals.Proposal) error {
	return u.deleteCredentials(tx, c.Subject.ID, *c.Payload.Upstream)
}

// TestProposed tries the settings that a waiting change proposes, so that the
// second person can see that they work.
func (u *Upstreams) TestProposed(
	ctx context.Context,
	actor models.Actor,
	id int64,
) ([]models.Probe, error) {
	c, err := approvals.Find(u.db.Session(ctx), actor, id)
	switch {
	case err != nil:
		return nil, err
	case c.Payload.Upstream == nil || c.Payload.Upstream.URL == "":
		return nil, models.ErrNotFound
	case !c.Open():
		return nil, approvals.ErrDecided
	}
	return u.Test(ctx, actor, models.Upstream{Code: c.Subject.ID, Settings: *c.Payload.Upstream})
}
