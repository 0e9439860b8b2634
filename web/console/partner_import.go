package console

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/views/ui"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) importForm(r *request) error { return r.Render(views.ImportForm(r.Form(nil))) }

func (c *Console) uploadImport(r *request) error {
	var next string
	err := r.readTable(func(ctx context.Context) error {
		name, content, err := r.WholeFile(ctx, sheet.MaxBytes)
		if err != nil {
			return err
		}
		next, err = c.receiveImport(ctx, r.Actor, name, content)
		return err
	})
	if err != nil {
		return r.Retry(err, c.importForm)
	}
	return r.Redirect(next)
}

// receiveImport returns the path of a file's preview, or of the questions that come first.
func (c *Console) receiveImport(
	ctx context.Context,
	actor models.Actor,
	name string,
	content []byte,
) (string, error) {
	table, err := openPartners(ctx, content)
	if err != nil {
		return "", err
	}
	layout, sure := table.Guess()
	if !sure || table.DateQuestion(layout) != nil {
		id, err := c.Onboarding.HoldFile(ctx, actor, name, content)
		return paths.ImportFile(id), err
	}
	read, err := readPartners(ctx, table, layout)
	if err != nil {
		return "", err
	}
	if len(read.Skipped) > 0 { // the preview offers to map those columns
		read.FileID, err = c.Onboarding.HoldFile(ctx, actor, name, content)
		if err != nil {
			return "", err
		}
	}
	id, err := c.Onboarding.Preview(ctx, actor, name, read)
	return paths.Preview(id), err
}

// openPartners finds the table in a file, as it was uploaded.
func openPartners(ctx context.Context, content []byte) (*sheet.Partners, error) {
	return sheet.OpenPartners(ctx, content, importVocabulary(ctx))
}

func importVocabulary(ctx context.Context) sheet.Vocabulary {
	return sheet.Vocabulary{
		Inputs: sheet.DossierInputs(models.CatalogueOf(ctx)),
		Labels: inputsByLabel(ctx),
	}
}

// readPartners makes lines of a table, with their choices as the form sends them.
func readPartners(
	ctx context.Context,
	table *sheet.Partners,
	layout models.ImportLayout,
) (models.Import, error) {
	read, err := table.Read(ctx, layout)
	if err != nil {
		return models.Import{}, err
	}
	labelsOf := termLabels(ctx)
	services := serviceNames(ctx)
	for i := range read.Lines {
		if err := ctx.Err(); err != nil {
			return models.Import{}, err
		}
		sheet.ReadChoices(&read.Lines[i], labelsOf)
		services.Read(&read.Lines[i])
	}
	return read, nil
}

// withHeldFile runs work on the table of the file that the request's path names.
func (c *Console) withHeldFile(
	r *request,
	work func(context.Context, models.ImportFile, *sheet.Partners) error,
) error {
	return r.readTable(func(ctx context.Context) error {
		file, content, err := c.Onboarding.HeldFile(ctx, r.Actor, r.ID("upload"))
		if err != nil {
			return err
		}
		table, err := openPartners(ctx, content)
		if err != nil {
			return err
		}
		return work(ctx, file, table)
	})
}

func (c *Console) importLayoutForm(r *request) error {
	var questions models.ImportQuestions
	var form ui.Form
	ask := func(ctx context.Context, file models.ImportFile, table *sheet.Partners) error {
		layout, sure := table.Guess()
		last, err := c.Onboarding.LastLayout(ctx, r.Actor, layout.Headings)
		if err != nil {
			return err
		}
		if last.Inputs != nil {
			layout.Inputs = last.Inputs
		}
		form = r.Form(forms.OfImportLayout(layout))
		questions = models.ImportQuestions{
			FileName:    file.FileName,
			Sample:      table.Sample(),
			Inputs:      importVocabulary(ctx).Inputs,
			OwnHeadings: !sure,
			Date:        table.DateQuestion(forms.ImportLayout(form.Values, table.Width())),
		}
		return nil
	}
	if err := c.withHeldFile(r, ask); err != nil {
		return err
	}
	return r.Render(views.ImportLayout(questions, form))
}

func (c *Console) previewImport(r *request) error {
	var id int64
	preview := func(ctx context.Context, file models.ImportFile, table *sheet.Partners) error {
		read, err := readPartners(ctx, table, forms.ImportLayout(r.typed, table.Width()))
		if err != nil {
			return err
		}
		read.FileID = file.ID
		id, err = c.Onboarding.Preview(ctx, r.Actor, file.FileName, read)
		return err
	}
	if err := c.withHeldFile(r, preview); err != nil {
		return r.Retry(err, c.importLayoutForm)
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
	preview, err := c.Onboarding.Previewed(r.ctx, r.Actor, r.ID("import"), r.typed["page"])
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
