package console

import (
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/branding"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) showBranding(r *request) error {
	waiting, err := c.Approvals.AwaitingOn(r.ctx, r.Actor, models.BrandingSetting)
	if err != nil {
		return err
	}
	return r.Render(views.Branding(models.BrandingOf(r.ctx), waiting))
}

func (c *Console) brandingForm(r *request) error {
	current := models.BrandingOf(r.ctx)
	return r.Render(views.EditBranding(current, r.Form(models.Form(current.Facts()))))
}

func (c *Console) proposeBranding(r *request) error {
	_, logo, err := r.WholeFile(r.ctx, branding.MaxLogoBytes)
	if err != nil && !errors.Is(err, errNoFile) {
		return r.Retry(err, c.brandingForm)
	}
	change, err := c.Approvals.ProposeBranding(r.ctx, r.Actor, forms.Branding(r.typed, logo))
	return r.Proposed(change, err, c.brandingForm)
}
