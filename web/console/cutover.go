package console

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/paidrefs"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) importKeyForm(r *request) error {
	form := r.Form(models.Form{"notice_days": "0"})
	form.Values = withoutSecrets(form.Values) // even a part of a key that is not known for one
	return r.Render(views.ImportProviderKey(form))
}

func (c *Console) importKey(r *request) error {
	change, err := c.Approvals.ProposeKeyImport(r.ctx, r.Actor, forms.KeyImport(r.typed))
	return r.Proposed(change, err, c.importKeyForm)
}

func (c *Console) referencesForm(r *request) error {
	return r.Render(views.ImportReferences(r.Form(nil)))
}

func (c *Console) importReferences(r *request) error {
	var change int64
	err := r.readTable(func(ctx context.Context) error {
		name, content, err := r.WholeFile(ctx, paidrefs.MaxBytes)
		if err != nil {
			return err
		}
		input := paidrefs.ImportInput{FileName: name, Content: content, Reason: r.typed["reason"]}
		change, err = c.PaidReferences.Propose(ctx, r.Actor, input)
		return err
	})
	return r.Proposed(change, err, c.referencesForm)
}
