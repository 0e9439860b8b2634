package console

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"path"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/audit/proof"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/views/ui"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listEvents(r *request) error {
	page, err := c.Audit.List(r.ctx, r.Actor, forms.EventFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	partners, err := c.Partners.Names(r.ctx, r.Actor, models.ViewPartner)
	if err != nil {
		return err
	}
	admissions, err := c.History.Admissions(r.ctx, r.Actor, r.typed["address"])
	if err != nil {
		return err
	}
	return r.Render(views.Audit(page, admissions, partners, filters))
}

func (c *Console) exportEvents(r *request) error {
	read := filtered(forms.EventFilter, c.Audit.List)
	return sendList(r, views.EventsTable, read)
}

func (c *Console) showEvent(r *request) error {
	event, seal, err := c.Audit.Get(r.ctx, r.Actor, r.ID("event"))
	if err != nil {
		return err
	}
	return r.Render(views.Event(event, seal))
}

func (c *Console) showAsOf(r *request) error {
	partner, err := c.partner(r)
	if err != nil {
		return err
	}
	past, err := c.History.AsOf(r.ctx, r.Actor, partner.ID, forms.Moment(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	return r.Render(views.AsOf(partner, past, filters))
}

func (c *Console) showAuthority(r *request) error {
	reference := cmp.Or(r.Param("transaction"), r.Param("reference"))
	authority, err := c.History.Authority(r.ctx, r.Actor, reference)
	if err != nil {
		return err
	}
	return r.Render(views.Authority(authority))
}

func (c *Console) showIntegrity(r *request) error {
	status, err := c.Monitor.Status(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.Integrity(status, ui.Form{Values: r.typed, Err: r.problem}))
}

func (c *Console) verifyNow(r *request) error {
	if err := c.Monitor.RequestVerification(r.ctx, r.Actor); err != nil {
		return err
	}
	return r.Redirect(paths.Integrity)
}

func (c *Console) publishAuditKey(r *request) error {
	return r.Download(path.Base(paths.AuditKey), []byte(c.Audit.Key().Text+"\n"))
}

func (c *Console) downloadCheckpoint(r *request) error {
	checkpoint, err := c.Audit.Checkpoint(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	if err := r.recordExport("title.checkpoint", 1); err != nil {
		return err
	}
	return r.Download(checkpoint.FileName(), []byte(checkpoint.Text))
}

// endorse lets an auditor who has only the provider's RSA key check an extract.
func (c *Console) endorse(r *request, extract *audit.Extract) error {
	endorsement, err := c.Access.SignAsProvider(r.ctx, proof.Endorsed(extract.LogKey))
	if err != nil {
		return err
	}
	extract.Endorsement = endorsement
	return nil
}

func (c *Console) downloadInclusion(r *request) error {
	extract, err := c.Audit.Inclusion(r.ctx, r.Actor, r.ID("event"))
	if err != nil {
		return err
	}
	if err := c.endorse(r, &extract); err != nil {
		return err
	}
	var file bytes.Buffer
	noProgress := func(int64) error { return nil }
	if err := c.Audit.Write(r.ctx, &file, extract, noProgress); err != nil {
		return err
	}
	if err := r.recordExport("title.inclusion", 1); err != nil {
		return err
	}
	return r.Download(fmt.Sprintf("event-%d-proof.jsonl", r.ID("event")), file.Bytes())
}

func (c *Console) downloadBundle(r *request) error {
	extract, err := c.Audit.Bundle(r.ctx, r.Actor, forms.BundleFilter(r.typed))
	if err != nil {
		return r.Retry(err, c.showIntegrity)
	}
	if err := c.endorse(r, &extract); err != nil {
		return r.Retry(err, c.showIntegrity)
	}
	write := func(ctx context.Context, to io.Writer, progress func(int64) error) error {
		return c.Audit.Write(ctx, to, extract, progress)
	}
	return r.stream(views.BundleName, "title.bundle", extract.Until-extract.From, write)
}
