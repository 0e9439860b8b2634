package console

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/reconcile"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/views/ui"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listReconciliations(r *request) error {
	page, err := c.Reconciliations.List(r.ctx, r.Actor, forms.Page(r.typed))
	if err != nil {
		return err
	}
	return r.Render(views.Reconciliations(page))
}

func (c *Console) exportReconciliations(r *request) error {
	read := filtered(forms.Page, c.Reconciliations.List)
	return sendList(r, views.ReconciliationsTable, read)
}

func (c *Console) reconcileForm(r *request) error {
	sources, err := c.Reconciliations.Sources(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	choices := []ui.Choice{{}}
	for _, source := range sources {
		choices = append(choices, ui.Choice{Value: source.Value, Label: source.Name})
	}
	return r.Render(views.Reconcile(choices, r.Form(r.typed)))
}

func (c *Console) reconcile(r *request) error {
	var id int64
	err := r.readTable(func(ctx context.Context) error {
		name, content, err := r.WholeFile(ctx, reconcile.MaxBytes)
		if err != nil {
			return err
		}
		input := forms.Reconciliation(r.typed)
		id, err = c.Reconciliations.Upload(ctx, r.Actor, input, name, content)
		return err
	})
	if err != nil {
		return r.Retry(err, c.reconcileForm)
	}
	if forms.Reconciliation(r.typed).MapAgain {
		return r.Redirect(paths.Reconciliation(id, "map"))
	}
	return r.Redirect(paths.Reconciliation(id))
}

func (c *Console) showReconciliation(r *request) error {
	reconciliation, counts, err := c.Reconciliations.Get(r.ctx, r.Actor, r.ID("reconciliation"))
	if err != nil {
		return err
	}
	if reconciliation.Layout == nil && !reconciliation.Discarded() && r.Actor.Can(models.Reconcile) {
		return c.mapForm(r)
	}
	filter := forms.BreakFilter(r.typed)
	breaks, err := c.Reconciliations.Breaks(r.ctx, r.Actor, reconciliation.ID, filter)
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	return r.Render(views.Reconciliation(reconciliation, counts, breaks, filters))
}

func (c *Console) mapForm(r *request) error {
	reconciliation, _, err := c.Reconciliations.Get(r.ctx, r.Actor, r.ID("reconciliation"))
	if err != nil {
		return err
	}
	var preview models.FilePreview
	err = r.readTable(func(ctx context.Context) (err error) {
		preview, err = c.Reconciliations.Preview(ctx, r.Actor, reconciliation.ID)
		return err
	})
	if err != nil {
		return err
	}
	initial := forms.OfLayout(preview.Guess)
	initial["from"] = reconciliation.FirstDay
	initial["to"] = reconciliation.LastDay
	return r.Render(views.MapColumns(reconciliation, preview, r.Form(initial)))
}

func (c *Console) mapColumns(r *request) error {
	err := r.readTable(func(ctx context.Context) error {
		return c.Reconciliations.Map(ctx, r.Actor, r.ID("reconciliation"), forms.Mapping(r.typed))
	})
	if err != nil {
		return r.Retry(err, c.mapForm)
	}
	return r.Redirect(paths.Reconciliation(r.ID("reconciliation")))
}

func (c *Console) exportBreaks(r *request) error {
	read := within(r.ID("reconciliation"), forms.BreakFilter, c.Reconciliations.Breaks)
	return sendList(r, views.BreaksTable, read)
}

func (c *Console) closeBreaksForm(r *request) error {
	chosen := models.Form{
		"kind":   r.typed["kind"],
		"break":  r.typed["break"],
		"status": string(models.BreakOpen),
	}
	id := r.ID("reconciliation")
	reconciliation, counts, err := c.Reconciliations.Get(r.ctx, r.Actor, id)
	if err != nil {
		return err
	}
	breaks, err := c.Reconciliations.Breaks(r.ctx, r.Actor, id, forms.BreakFilter(chosen))
	if err != nil {
		return err
	}
	return r.Render(views.CloseBreaks(reconciliation, counts, firstRows(breaks), r.Form(chosen)))
}

func (c *Console) closeBreaks(r *request) error {
	input := forms.CloseBreaks(r.typed)
	if err := c.Reconciliations.Close(r.ctx, r.Actor, r.ID("reconciliation"), input); err != nil {
		return r.Retry(err, c.closeBreaksForm)
	}
	return r.Done("done.breaks_closed", paths.Reconciliation(r.ID("reconciliation")))
}

func (c *Console) discardFileForm(r *request) error {
	reconciliation, _, err := c.Reconciliations.Get(r.ctx, r.Actor, r.ID("reconciliation"))
	if err != nil {
		return err
	}
	return r.Render(views.DiscardReconciliation(reconciliation, r.Form(nil)))
}

func (c *Console) discardFile(r *request) error {
	id := r.ID("reconciliation")
	if err := c.Reconciliations.Discard(r.ctx, r.Actor, id, r.typed["reason"]); err != nil {
		return r.Retry(err, c.discardFileForm)
	}
	return r.Done("done.file_discarded", paths.Reconciliations)
}
