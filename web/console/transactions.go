package console

import (
	"context"
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/oversight/traffic"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listTransactions(r *request) error {
	return c.showTransactions(r, forms.TransactionFilter(r.typed))
}

func (c *Console) listTopups(r *request) error {
	return c.showTransactions(r, forms.TopupFilter(r.typed))
}

func (c *Console) showTransactions(r *request, filter traffic.Filter) error {
	page, totals, err := c.Traffic.List(r.ctx, r.Actor, filter)
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	partners, err := c.Partners.Names(r.ctx, r.Actor, models.ListTransactions)
	if err != nil {
		return err
	}
	choices, err := c.Traffic.Choices(r.ctx, r.Actor, filter.TopupsOnly)
	if err != nil {
		return err
	}
	clients, err := c.clientsToFilterBy(r)
	if err != nil {
		return err
	}
	list := views.TransactionList{
		Clients:    clients,
		TopupsOnly: filter.TopupsOnly,
		Page:       page,
		Totals:     totals,
		Partners:   partners,
		Choices:    choices,
	}
	return r.Render(views.Transactions(list, filters))
}

func (c *Console) exportTransactions(r *request) error {
	read := filtered(forms.TransactionFilter, c.transactions)
	return sendList(r, views.TransactionsTable(r.Actor), read)
}

func (c *Console) exportTopups(r *request) error {
	return sendList(r, views.TopupsTable, filtered(forms.TopupFilter, c.transactions))
}

// transactions is the list without its totals.
func (c *Console) transactions(
	ctx context.Context,
	actor models.Actor,
	filter traffic.Filter,
) (models.Page[models.Transaction], error) {
	page, _, err := c.Traffic.List(ctx, actor, filter)
	return page, err
}

func (c *Console) showTransaction(r *request) error {
	reference := r.Param("transaction")
	record, err := c.Traffic.Forwarded(r.ctx, r.Actor, reference)
	if errors.Is(err, models.ErrNotFound) {
		return c.redirectToTopup(r, reference)
	}
	if err != nil {
		return err
	}
	screened, err := c.Fraud.ForwardedScreening(r.ctx, r.Actor, record.ForwardedTransaction)
	if err != nil {
		return err
	}
	return r.Render(views.Transaction(record, screened))
}

func (c *Console) redirectToTopup(r *request, reference string) error {
	topup, err := c.Topups.Get(r.ctx, r.Actor, reference)
	if err != nil {
		return err
	}
	return r.Redirect(paths.Topup(topup.Reference))
}
