package console

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/views/ui"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) importForm(r *request) error { return r.Render(views.ImportForm(r.Form(nil))) }

func (c *Console) previewImport(r *request) error {
	var id int64
	err := r.readTable(func(ctx context.Context) error {
		name, content, err := r.WholeFile(ctx, sheet.MaxBytes)
		if err != nil {
			return err
		}
		read, err := sheet.Read(ctx, content, inputsByLabel(ctx))
		if err != nil {
			return err
		}
		labelsOf := termLabels(ctx)
		services := serviceNames(ctx)
		for i := range read.Lines {
			if err := ctx.Err(); err != nil {
				return err
			}
			sheet.ReadChoices(&read.Lines[i], labelsOf)
			services.Read(&read.Lines[i])
		}
		id, err = c.Onboarding.Preview(ctx, r.Actor, name, read)
		return err
	})
	if err != nil {
		return r.Retry(err, c.importForm)
	}
	return r.Redirect(paths.Preview(id))
}

// inputsByLabel lets a column be headed as the form labels its field, in either
// language.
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

// termLabels lets a choice be written as the form shows it, in either language.
// A long file asks for each many times.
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

// serviceNames lets a service or a group be written as the form shows it, in either
// language.
func serviceNames(ctx context.Context) sheet.ServiceNames {
	return sheet.NewServiceNames(models.CatalogueOf(ctx), func(scope models.LimitScope) []string {
		var labels []string
		for _, language := range models.Languages {
			labels = append(labels, locale.LimitScope(locale.With(ctx, language), scope))
		}
		return labels
	})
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
	label := func(input string) string { return ui.FullLabel(r.ctx, input) }
	content, err := sheet.Template(r.format(), models.CatalogueOf(r.ctx).FieldsAsked(), label)
	if err != nil {
		return err
	}
	return r.Download("partners-template."+string(r.format()), content)
}

var errTooFewColumns = errors.New("a partner has gained a person, for whom the file has no columns")

// exportPartners reads the partners twice, a page at a time. The first time
// tells how many people the headings need room for, and which of the fields that
// the provider does not use still have a value.
func (c *Console) exportPartners(r *request) error {
	actor := r.Actor
	filter := forms.PartnerFilter(r.typed)
	if err := r.allowance.answer.Reserve(r.ctx, listMemory); err != nil {
		return err
	}
	var total int64
	people := 1
	catalogue := models.CatalogueOf(r.ctx)
	unused := slices.DeleteFunc(slices.Clone(models.DossierFields), func(field models.Field) bool {
		return catalogue.Asks(field)
	})
	err := c.Onboarding.Export(r.ctx, actor, filter, func(page []models.Form) error {
		total += int64(len(page))
		for _, form := range page {
			people = max(people, models.PICRowsInUse(form))
			unused = slices.DeleteFunc(unused, func(f models.Field) bool { return f.HasValueIn(form) })
		}
		return nil
	})
	if err != nil {
		return err
	}

	columns := sheet.ExportColumns(models.DossierFields, people)
	for _, field := range unused {
		columns = slices.DeleteFunc(columns, func(input string) bool { return input == field.Name })
	}
	file := r.newListFile(columns)
	name := "partners-" + models.Day(c.Config.Now()) + "." + string(r.format())
	write := func(ctx context.Context, to io.Writer, progress func(int64) error) error {
		err := c.Onboarding.Export(ctx, actor, filter, func(page []models.Form) error {
			for _, form := range page {
				if models.PICRowsInUse(form) > people {
					return errTooFewColumns
				}
				file.add(sheet.ExportRow(columns, form))
			}
			clear(page) // so that they are not held for a slow reader
			return file.send(to, progress)
		})
		if err != nil {
			return err
		}
		return file.finish(to, nil)
	}
	return r.streamReserved(name, "title.partners", total, write)
}
