package console

import (
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
)

func (c *Console) search(r *request) error {
	found, err := c.Search.Find(r.ctx, r.Actor, r.typed["q"])
	form, err := r.Filters(err)
	if err != nil {
		return err
	}
	sought := models.Sought(r.typed["q"])
	isOneRequest := len(found.Requests) == 1 && found.Count() == 1
	if isOneRequest && strings.EqualFold(found.Requests[0].RequestID, sought) {
		return r.Redirect(paths.Request(found.Requests[0].RequestID))
	}
	return r.Render(views.Search(found, form))
}
