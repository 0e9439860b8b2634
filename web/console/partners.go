package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/oversight/traffic"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listPartners(r *request) error {
	page, err := c.Partners.List(r.ctx, r.Actor, forms.PartnerFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	return r.Render(views.Partners(page, filters))
}

func (c *Console) partner(r *request) (models.Partner, error) {
	return c.Partners.Get(r.ctx, r.Actor, r.ID("partner"))
}

// approvedPartner is for the pages that an applicant does not have yet.
func (c *Console) approvedPartner(r *request) (models.Partner, error) {
	partner, err := c.partner(r)
	if err != nil {
		return models.Partner{}, err
	}
	if !partner.Approved() {
		return models.Partner{}, models.ErrNotFound
	}
	return partner, nil
}

// callablePartner is for the pages that an applicant has once it has been
// granted a sandbox.
func (c *Console) callablePartner(r *request) (models.Partner, error) {
	partner, err := c.partner(r)
	if err != nil {
		return models.Partner{}, err
	}
	if !partner.Approved() && !partner.Callable() {
		return models.Partner{}, models.ErrNotFound
	}
	return partner, nil
}

func (c *Console) showPartner(r *request) error {
	partner, err := c.partner(r)
	if err != nil {
		return err
	}
	if !partner.Approved() {
		return c.showApplication(r)
	}
	own := approvals.Filter{PartnerID: partner.ID}
	people, err := c.Users.People(r.ctx, r.Actor, partner.ID)
	if err != nil {
		return err
	}
	changes, err := c.Approvals.List(r.ctx, r.Actor, own)
	if err != nil {
		return err
	}
	desk, err := c.desk(r, partner.ID)
	if err != nil {
		return err
	}
	overview := views.Overview{
		PartnerDesk: desk,
		People:      people,
		Changes:     firstRows(changes),
	}
	if r.Actor.CanFor(models.ViewMoney, partner.ID) {
		latest, _, err := c.Traffic.List(r.ctx, r.Actor, traffic.Filter{PartnerID: partner.ID})
		if err != nil {
			return err
		}
		today, err := c.today(r, partner)
		if err != nil {
			return err
		}
		overview.Limits, err = c.Traffic.LimitsUsed(r.ctx, r.Actor, partner)
		if err != nil {
			return err
		}
		overview.Transactions = firstRows(latest)
		overview.Today = today
	}
	return r.Render(views.Partner(overview))
}

func (c *Console) today(r *request, partner models.Partner) (models.Totals, error) {
	days, err := c.Traffic.RecentDays(r.ctx, r.Actor, partner.ID, 1)
	if err != nil {
		return models.Totals{}, err
	}
	return days[0].Totals, nil
}
