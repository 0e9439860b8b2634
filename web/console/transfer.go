package console

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/sheet"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/views/ui"
)

func (c *Console) importForm(r *request) error { return r.Render(views.ImportForm(r.Form(nil))) }

func (c *Console) previewImport(r *request) error {
	var id int64
	var read models.Import
	file, err := r.File(sheet.MaxBytes)
	if err == nil {
		read, err = sheet.Read(file.content, inputsByLabel(r.ctx))
	}
	labelsOf := termLabels(r.ctx)
	for i := range read.Lines {
		sheet.ReadChoices(&read.Lines[i], labelsOf)
	}
	if err == nil {
		id, err = c.Onboarding.Preview(r.ctx, r.Actor, file.name, read)
	}
	if err != nil {
		return r.Retry(err, c.importForm)
	}
	return r.Redirect(paths.Preview(id))
}

// inputsByLabel lets a column be headed as the form labels its field, in either language.
func inputsByLabel(ctx context.Context) map[string]string {
	inputs := map[string]string{}
	for _, language := range models.Languages {
		for _, field := range models.DossierFields {
			for _, input := range field.Inputs() {
				inputs[ui.FullLabel(locale.With(ctx, language), input)] = input
			}
		}
	}
	return inputs
}

// termLabels lets a choice be written as the form shows it, in either language. A long file asks for each many times.
func termLabels(ctx context.Context) func(term string) []string {
	labels := map[string][]string{}
	return func(term string) []string {
		if labels[term] == nil {
			for _, language := range models.Languages {
				labels[term] = append(labels[term], locale.Term(locale.With(ctx, language), term))
			}
		}
		return labels[term]
	}
}

func (c *Console) showImport(r *request) error {
	preview, err := c.Onboarding.Previewed(r.ctx, r.Actor, r.ID("import"))
	if err != nil {
		return err
	}
	return r.Render(views.ImportPreview(preview))
}

func (c *Console) importPartners(r *request) error {
	if err := c.Onboarding.Import(r.ctx, r.Actor, r.ID("import")); err != nil {
		return err
	}
	return r.Done("done.imported", paths.Preview(r.ID("import")))
}

func (c *Console) importTemplate(r *request) error {
	return sendSheet(r, "partners-template", sheet.Template(func(input string) string { return ui.FullLabel(r.ctx, input) }))
}

func (c *Console) exportPartners(r *request) error {
	forms, err := c.Onboarding.Export(r.ctx, r.Actor, r.typed)
	if err == nil {
		err = r.recordExport("title.partners", len(forms))
	}
	if err != nil {
		return err
	}
	return sendSheet(r, "partners-"+models.Day(c.Config.Now()), sheet.Export(forms))
}

func sendSheet(r *request, name string, table sheet.Table) error {
	content, err := table.File(r.format())
	if err != nil {
		return err
	}
	return r.Download(name+"."+string(r.format()), content)
}
