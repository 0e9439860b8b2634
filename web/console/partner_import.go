package console

import (
	"context"
	"slices"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/views/ui"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) importForm(live bool) handler {
	return func(r *request) error { return r.Render(views.ImportForm(live, r.Form(nil))) }
}

// uploadImport takes a file of drafts, or of live partners that are to move in.
func (c *Console) uploadImport(live bool) handler {
	return func(r *request) error {
		var next string
		err := r.readTable(func(ctx context.Context) error {
			name, content, err := r.WholeFile(ctx, sheet.MaxBytes)
			if err != nil {
				return err
			}
			next, err = c.receiveImport(ctx, r.Actor, name, content, live)
			return err
		})
		if err != nil {
			return r.Retry(err, c.importForm(live))
		}
		return r.Redirect(next)
	}
}

// receiveImport returns the path of a file's preview, or of the questions that come first.
func (c *Console) receiveImport(
	ctx context.Context,
	actor models.Actor,
	name string,
	content []byte,
	live bool,
) (string, error) {
	table, err := c.openPartners(ctx, content, live)
	if err != nil {
		return "", err
	}
	layout, sure := table.Guess()
	if !sure && !table.encrypted || table.DateQuestion(layout) != nil {
		id, err := c.Onboarding.HoldFile(ctx, actor, name, content, live)
		return paths.ImportFile(id), err
	}
	read, err := readPartners(ctx, table, layout)
	if err != nil {
		return "", err
	}
	if len(read.Skipped) > 0 && !table.encrypted { // the preview offers to map those columns
		read.FileID, err = c.Onboarding.HoldFile(ctx, actor, name, content, live)
		if err != nil {
			return "", err
		}
	}
	id, err := c.Onboarding.Preview(ctx, actor, name, read)
	return paths.Preview(id), err
}

// partnersFile is the table in an uploaded file. Nobody is shown the cells of one that
// came encrypted, or may say what its columns hold: a secret could be made to show.
type partnersFile struct {
	*sheet.Partners
	live, encrypted bool
	inputs          []string
}

// openPartners finds the table in a file, as it was uploaded.
func (c *Console) openPartners(ctx context.Context, content []byte, live bool) (partnersFile, error) {
	file := partnersFile{live: live, encrypted: keys.IsPGPMessage(content)}
	file.inputs = sheet.DossierInputs(models.CatalogueOf(ctx))
	if live {
		file.inputs = append(file.inputs, models.MovingInputs...)
	}
	if file.encrypted && !live {
		return partnersFile{}, models.Refuse(models.Invalid, "error.encrypted_drafts")
	}
	if file.encrypted {
		if err := models.Reserve(ctx, 2*sheet.MaxBytes); err != nil {
			return partnersFile{}, err
		}
		plain, err := c.Access.DecryptFile(ctx, content, sheet.MaxBytes)
		if err != nil {
			return partnersFile{}, err
		}
		content = plain.Reveal()
		file.inputs = append(file.inputs, models.SecretInput)
	}

	var err error
	words := sheet.Vocabulary{Inputs: file.inputs, Labels: inputsByLabel(ctx)}
	file.Partners, err = sheet.OpenPartners(ctx, content, words)
	if err != nil {
		return partnersFile{}, err
	}
	if file.HasSecrets() && !file.encrypted {
		return partnersFile{}, models.Refuse(models.Invalid, "error.plain_secrets")
	}
	return file, nil
}

// readPartners makes lines of a table, with their choices as the form sends them.
func readPartners(
	ctx context.Context,
	table partnersFile,
	layout models.ImportLayout,
) (models.Import, error) {
	if table.encrypted {
		headed, _ := table.Guess()
		layout.Inputs = headed.Inputs
	}
	read, err := table.Read(ctx, layout)
	if err != nil {
		return models.Import{}, err
	}
	read.Live = table.live
	read.Encrypted = table.encrypted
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
	work func(context.Context, models.ImportFile, partnersFile) error,
) error {
	return r.readTable(func(ctx context.Context) error {
		file, content, err := c.Onboarding.HeldFile(ctx, r.Actor, r.ID("upload"))
		if err != nil {
			return err
		}
		table, err := c.openPartners(ctx, content, file.Live)
		if err != nil {
			return err
		}
		return work(ctx, file, table)
	})
}

func (c *Console) importLayoutForm(r *request) error {
	var questions models.ImportQuestions
	var form ui.Form
	ask := func(ctx context.Context, file models.ImportFile, table partnersFile) error {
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
			Inputs:      table.inputs,
			OwnHeadings: !sure,
			Date:        table.DateQuestion(forms.ImportLayout(form.Values, table.Width())),
		}
		if table.encrypted {
			headed, _ := table.Guess()
			questions = models.ImportQuestions{
				FileName:  file.FileName,
				Encrypted: true,
				Date:      table.DateQuestion(headed),
			}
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
	preview := func(ctx context.Context, file models.ImportFile, table partnersFile) error {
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
		// The standard's fields come last, so that no label of the provider's takes their column.
		for _, field := range slices.Backward(models.CatalogueOf(ctx).Fields()) {
			for _, input := range field.Inputs() {
				inputs[ui.FullLabel(locale.With(ctx, language), input)] = input
			}
		}
		for _, input := range append(slices.Clip(models.MovingInputs), models.SecretInput) {
			inputs[ui.FullLabel(locale.With(ctx, language), input)] = input
		}
	}
	inputs["Partner id"] = "partner_header"
	inputs["Secret"] = models.SecretInput
	inputs["Client key"] = "client_id"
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
	return r.Render(views.ImportPreview(preview, r.Form(nil)))
}

func (c *Console) importPartners(r *request) error {
	if err := c.Onboarding.Import(r.ctx, r.Actor, r.ID("import")); err != nil {
		return err
	}
	return r.Done("done.imported", paths.Preview(r.ID("import")))
}
