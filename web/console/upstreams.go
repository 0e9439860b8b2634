package console

import (
	"strings"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listUpstreams(r *request) error {
	upstreams, err := c.Upstreams.List(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	policy, err := c.WalletPolicy.Get(r.ctx)
	if err != nil {
		return err
	}
	return r.Render(views.Upstreams(upstreams, policy))
}

func (c *Console) exportUpstreams(r *request) error {
	return sendList(r, views.UpstreamsTable, unfiltered(c.Upstreams.List))
}

func (c *Console) upstream(r *request) (models.Upstream, error) {
	return c.Upstreams.Get(r.ctx, r.Actor, r.Param("code"))
}

func (c *Console) showUpstream(r *request) error {
	upstream, err := c.upstream(r)
	if err != nil {
		return err
	}
	return r.Render(views.Upstream(upstream, c.Config.APIURL))
}

func (c *Console) upstreamForm(r *request) error {
	upstream := models.Upstream{
		Settings: models.UpstreamSettings{
			Paths:     snap.Paths,
			Signature: models.Symmetric,
			Channel:   "95221",
		},
	}
	if r.Param("code") != "" {
		existing, err := c.upstream(r)
		if err != nil {
			return err
		}
		upstream = existing
	}
	if preset, found := models.FindUpstreamPreset(r.typed["preset"]); found {
		upstream.Settings = preset.Over(upstream.Settings)
	}
	return r.Render(views.UpstreamForm(upstream, r.Form(models.Form(upstream.Settings.Facts()))))
}

func (c *Console) proposeUpstream(r *request) error {
	credentials := upstream.Credentials{
		Secret:     keys.SecretText(strings.TrimSpace(r.typed["upstream_secret"])),
		PrivateKey: keys.SecretText(strings.TrimSpace(r.typed["upstream_key"])),
	}
	input := forms.Upstream(r.typed)
	change, err := c.Upstreams.Propose(r.ctx, r.Actor, r.Param("code"), input, credentials)
	return r.Proposed(change, err, c.upstreamForm)
}

func (c *Console) testUpstream(r *request) error {
	upstream, err := c.upstream(r)
	if err != nil {
		return err
	}
	probes, err := c.Upstreams.Test(r.ctx, r.Actor, upstream)
	if err != nil {
		return err
	}
	return r.Render(views.ConnectionTest(probes, paths.Upstream(upstream.Code)))
}

func (c *Console) testProposedUpstream(r *request) error {
	probes, err := c.Upstreams.TestProposed(r.ctx, r.Actor, r.ID("change"))
	if err != nil {
		return err
	}
	return r.Render(views.ConnectionTest(probes, paths.Change(r.ID("change"))))
}

func (c *Console) pauseUpstreamForm(r *request) error {
	return showForm(r, c.upstream, views.PauseUpstream)
}

func (c *Console) pauseUpstream(r *request) error {
	if err := c.Upstreams.Pause(r.ctx, r.Actor, r.Param("code"), r.typed["reason"]); err != nil {
		return r.Retry(err, c.pauseUpstreamForm)
	}
	return r.Done("done.upstream_paused", paths.Upstream(r.Param("code")))
}

func (c *Console) showRanges(r *request) error {
	ranges, err := c.Approvals.Ranges(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.AllowedRanges(ranges))
}

func (c *Console) rangesForm(r *request) error {
	ranges, err := c.Approvals.Ranges(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.Ranges(r.Form(models.Form{"allowed_ranges": ranges.String()})))
}

func (c *Console) setRanges(r *request) error {
	change, err := c.Approvals.SetRanges(r.ctx, r.Actor, forms.Ranges(r.typed))
	if err != nil {
		return r.Retry(err, c.rangesForm)
	}
	if change == 0 {
		return r.Done("done.ranges_narrowed", paths.AllowedRanges)
	}
	return r.Done("done.proposed", paths.Change(change))
}
