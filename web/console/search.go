package console

import "github.com/gerbang-snap/gerbang/views"

func (c *Console) search(r *request) error {
	found, err := c.Search.Find(r.ctx, r.Actor, r.typed["q"])
	form, err := r.Filters(err)
	if err != nil {
		return err
	}
	return r.Render(views.Search(found, form))
}
