package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listServices(r *request) error {
	services, err := c.Catalogue.List(r.ctx, r.Actor, forms.ServiceFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	return r.Render(views.Services(services, filters))
}

func (c *Console) exportServices(r *request) error {
	read := filtered(forms.ServiceFilter, unpaged(c.Catalogue.List))
	return sendList(r, views.ServicesTable, read)
}

// routingForm starts with what the link to it has ticked.
func (c *Console) routingForm(r *request) error {
	backends, err := c.Backends.List(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.RoutingForm(backends, r.Form(r.typed)))
}

func (c *Console) proposeRouting(r *request) error {
	change, err := c.Catalogue.ProposeRouting(r.ctx, r.Actor, forms.Routing(r.typed))
	return r.Proposed(change, err, c.routingForm)
}

func (c *Console) serviceForm(r *request) error {
	service := models.OfferedService{ServiceSpec: models.ServiceSpec{
		Group:    models.GroupOther,
		CalledBy: models.CalledByPartner,
		Methods:  []string{"POST"},
	}}
	if code := models.Service(r.Param("service")); code != "" {
		existing, known := models.CatalogueOf(r.ctx).Service(code)
		if !known || !existing.Definable() {
			return models.ErrNotFound
		}
		service = existing
	}
	initial := models.Form(service.Facts())
	initial["service_group"] = string(service.Group)
	initial["called_by"] = string(service.CalledBy)
	initial["service_methods"] = models.Join(service.Methods)
	return r.Render(views.ServiceForm(service, r.Form(initial)))
}

func (c *Console) proposeService(r *request) error {
	code := models.Service(r.Param("service"))
	input := forms.ServiceDefinition(r.typed)
	change, err := c.Catalogue.ProposeDefinition(r.ctx, r.Actor, code, input)
	return r.Proposed(change, err, c.serviceForm)
}
