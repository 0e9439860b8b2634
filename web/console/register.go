package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

// pathRegister returns the register of the partner in the path, or the
// provider's if there is none.
func (c *Console) pathRegister(r *request) (models.Register, error) {
	return c.Reports.Register(r.ctx, r.Actor, r.ID("partner"))
}

func (c *Console) showRegister(r *request) error {
	register, err := c.pathRegister(r)
	if err != nil {
		return err
	}
	return r.Render(views.PolicyRegister(register))
}

func (c *Console) exportRegister(r *request) error {
	register, err := c.pathRegister(r)
	if err != nil {
		return err
	}
	return sendRows(r, views.RegisterTable, append(register.Lines(), register.Past()...))
}

func (c *Console) entryForm(r *request) error {
	register, err := c.pathRegister(r)
	if err != nil {
		return err
	}
	return r.Render(views.FileEntry(register, r.Form(models.Form{"topic": r.typed["topic"]})))
}

func (c *Console) fileEntry(r *request) error {
	err := r.whileConnected(func() error {
		if err := models.Reserve(r.ctx, documentMemory); err != nil {
			return err
		}
		file, err := r.File()
		if err != nil {
			return err
		}
		input := forms.RegisterEntry(r.typed)
		_, err = c.Reports.AddEntry(r.ctx, r.Actor, r.ID("partner"), input, file.name, file)
		return err
	})
	if err != nil {
		return r.Retry(err, c.entryForm)
	}
	return r.Done("done.entry_filed", paths.Register(r.ID("partner")))
}

func (c *Console) entry(r *request) (models.RegisterEntry, error) {
	return c.Reports.Entry(r.ctx, r.Actor, r.ID("entry"))
}

func (c *Console) showEntry(r *request) error { return showForm(r, c.entry, views.RegisterEntry) }

func (c *Console) openEntry(r *request) error {
	if err := r.allowance.answer.Reserve(r.ctx, documentMemory); err != nil {
		return err
	}
	entry, content, err := c.Reports.OpenEntry(r.ctx, r.Actor, r.ID("entry"))
	if err != nil {
		return err
	}
	name := string(entry.Topic) + "-" + entry.Object().ID + entry.Extension()
	return r.showFile(name, entry.MediaType, entry.Size, content)
}

func (c *Console) withdrawEntry(r *request) error {
	if err := c.Reports.WithdrawEntry(r.ctx, r.Actor, r.ID("entry"), r.typed["reason"]); err != nil {
		return r.Retry(err, c.showEntry)
	}
	return r.Done("done.entry_withdrawn", paths.RegisterEntry(r.ID("entry")))
}
