package console

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/watchlist"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listListings(r *request) error {
	page, err := c.Watchlist.List(r.ctx, r.Actor, forms.ListingFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	return r.Render(views.Watchlist(page, filters))
}

func (c *Console) exportListings(r *request) error {
	read := filtered(forms.ListingFilter, c.Watchlist.List)
	return sendList(r, views.WatchlistTable, read)
}

// listingForm starts from its query, which is how a case offers its subject.
func (c *Console) listingForm(r *request) error {
	return r.Render(views.AddListing(r.Form(r.typed)))
}

func (c *Console) addListing(r *request) error {
	if err := c.Watchlist.Add(r.ctx, r.Actor, forms.Listing(r.typed)); err != nil {
		return r.Retry(err, c.listingForm)
	}
	return r.Done("done.listed", paths.Watchlist)
}

func (c *Console) importListForm(r *request) error {
	return r.Render(views.ImportList(r.Form(nil)))
}

func (c *Console) importList(r *request) error {
	var result models.ListImport
	err := r.readTable(func(ctx context.Context) error {
		name, content, err := r.WholeFile(ctx, watchlist.MaxBytes)
		if err != nil {
			return err
		}
		result, err = c.Watchlist.Import(ctx, r.Actor, forms.ListImport(r.typed), name, content)
		return err
	})
	if err != nil {
		return r.Retry(err, c.importListForm)
	}
	return r.Render(views.ListImported(result))
}

func (c *Console) listing(r *request) (models.Listing, error) {
	return c.Watchlist.Get(r.ctx, r.Actor, r.ID("listing"))
}

func (c *Console) unlistForm(r *request) error { return showForm(r, c.listing, views.Unlist) }

func (c *Console) unlist(r *request) error {
	change, err := c.Approvals.ProposeUnlisting(r.ctx, r.Actor, r.ID("listing"), r.typed["reason"])
	return r.Proposed(change, err, c.unlistForm)
}
