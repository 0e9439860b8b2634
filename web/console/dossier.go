package console

import (
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
)

func (c *Console) showDossier(r *request) error {
	partner, err := c.approvedPartner(r)
	if err != nil {
		return err
	}
	return r.Render(views.Dossier(partner))
}

func (c *Console) registerForm(r *request) error {
	return r.Render(views.DossierForm(models.Partner{}, r.Form(models.BlankDossierForm())))
}

func (c *Console) register(r *request) error {
	change, err := c.Approvals.Register(r.ctx, r.Actor, r.typed)
	return r.Proposed(change, err, c.registerForm)
}

func (c *Console) editDossierForm(r *request) error {
	revises, _ := models.ParseID(r.typed["revises"])
	partner, partnerErr := c.Partners.Get(r.ctx, r.Actor, r.ID("partner"))
	initial, formErr := c.Approvals.DossierForm(r.ctx, r.Actor, r.ID("partner"), revises)
	if err := errors.Join(partnerErr, formErr); err != nil {
		return err
	}
	return r.Render(views.DossierForm(partner, r.Form(initial)))
}

func (c *Console) editDossier(r *request) error {
	change, err := c.Approvals.EditDossier(r.ctx, r.Actor, r.ID("partner"), r.typed)
	return r.Proposed(change, err, c.editDossierForm)
}
