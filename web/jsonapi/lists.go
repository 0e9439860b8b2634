package jsonapi

import (
	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/web/forms"
)

// list is one page. Next is the filter page for the next one, and null on the last.
type list[T any] struct {
	Data []T     `json:"data"`
	Next *string `json:"next"`
}

type one[T any] struct {
	Data T `json:"data"`
}

func sendOne[T any](c *call, item T) error {
	return send(c.http, fiber.MIMEApplicationJSON, one[T]{Data: item})
}

func sendPage[M, T any](c *call, page models.Page[M], present func(M) T) error {
	answer := list[T]{Data: make([]T, len(page.Items))}
	for i, item := range page.Items {
		answer.Data[i] = present(item)
	}
	if page.Older != "" {
		answer.Next = &page.Older
	}
	return send(c.http, fiber.MIMEApplicationJSON, answer)
}

func listPartners(c *call) error {
	page, err := c.Partners.List(c.ctx, c.actor, forms.PartnerFilter(c.filters))
	if err != nil {
		return err
	}
	return sendPage(c, page, partnerOf)
}

func showPartner(c *call) error {
	found, err := c.Partners.Get(c.ctx, c.actor, c.id)
	if err != nil {
		return err
	}
	shown := partnerOf(found)
	if found.Approved() {
		shown.Dossier = found.Dossier.Form()
	}
	return sendOne(c, shown)
}

func listClients(c *call) error {
	page, err := c.Access.ListClients(c.ctx, c.actor, forms.ClientFilter(c.filters))
	if err != nil {
		return err
	}
	return sendPage(c, page, clientOf)
}

func listKeys(c *call) error {
	page, err := c.Access.WorkingCredentials(c.ctx, c.actor, forms.InventoryFilter(c.filters))
	if err != nil {
		return err
	}
	return sendPage(c, page, keyOf)
}

func listChanges(c *call) error {
	page, err := c.Approvals.List(c.ctx, c.actor, forms.ChangeFilter(c.filters))
	if err != nil {
		return err
	}
	return sendPage(c, page, changeOf)
}

func showChange(c *call) error {
	found, err := c.Approvals.Get(c.ctx, c.actor, c.id)
	if err != nil {
		return err
	}
	shown := changeOf(found)
	shown.Before, shown.After = models.Differences(found.Before, found.After)
	return sendOne(c, shown)
}

func listTransactions(c *call) error {
	page, _, err := c.Traffic.List(c.ctx, c.actor, forms.TransactionFilter(c.filters))
	if err != nil {
		return err
	}
	seen := map[models.Object]int64{}
	for i, row := range page.Items {
		if row.Mode == models.Live && row.Customer != "" {
			seen[row.Object()] = row.PartnerID
		}
		if c.actor.Role == models.PartnerUser {
			page.Items[i].Backend = ""
		}
	}
	if err := c.Audit.RecordSightings(c.ctx, c.actor, c.http.OriginalURL(), seen); err != nil {
		return err
	}
	return sendPage(c, page, transactionOf)
}

func listEvents(c *call) error {
	page, err := c.Audit.List(c.ctx, c.actor, forms.EventFilter(c.filters))
	if err != nil {
		return err
	}
	seen := map[models.Object]int64{}
	for _, row := range page.Items {
		if views.ShowsCustomer(row) {
			seen[row.Object] = row.PartnerID
		}
	}
	if err := c.Audit.RecordSightings(c.ctx, c.actor, c.http.OriginalURL(), seen); err != nil {
		return err
	}
	return sendPage(c, page, eventOf)
}
