package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) showContinuity(r *request) error {
	continuity, err := c.Reports.Continuity(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.Continuity(continuity))
}

func (c *Console) showRestore(r *request) error {
	restore, err := c.Restores.Last(r.ctx)
	if err != nil {
		return err
	}
	waiting, err := c.Approvals.AwaitingOn(r.ctx, r.Actor, models.RestoreSetting)
	if err != nil {
		return err
	}
	return r.Render(views.Restore(restore, waiting, r.Form(nil)))
}

func (c *Console) proposeReopening(r *request) error {
	change, err := c.Restores.ProposeReopening(r.ctx, r.Actor, forms.Reopening(r.typed))
	return r.Proposed(change, err, c.showRestore)
}
