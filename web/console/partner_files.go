package console

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
	"github.com/gerbang-snap/gerbang/views/ui"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) importTemplate(r *request) error {
	label := func(input string) string { return ui.FullLabel(r.ctx, input) }
	var more []string
	if r.typed["live"] != "" {
		more = append(slices.Clip(models.MovingInputs), models.SecretInput)
	}
	content, err := sheet.Template(r.format(), models.CatalogueOf(r.ctx).FieldsToFill(), more, label)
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
	unused := slices.DeleteFunc(catalogue.Fields(), func(field models.Field) bool {
		return catalogue.Asks(field) && field.Section != models.SectionWaivers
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

	columns := sheet.ExportColumns(catalogue.Fields(), people)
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
