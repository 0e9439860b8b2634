package forms

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/reconcile"
)

// BreakFilter reads a reconcile.BreakFilter.
func BreakFilter(form models.Form) reconcile.BreakFilter {
	r := &reader{form: form}
	input := reconcile.BreakFilter{
		Kind:    models.BreakKind(form["kind"]),
		BreakID: parse(r, "break", models.Optional(models.ParseID)),
		Status:  models.BreakStatus(form["status"]),
		Page:    form["page"],
	}
	input.ParseErrors = r.problems
	return input
}

// CloseBreaks reads a reconcile.CloseInput.
func CloseBreaks(form models.Form) reconcile.CloseInput {
	return reconcile.CloseInput{
		Breaks:  BreakFilter(form),
		Finding: form["finding"],
	}
}

// Reconciliation reads a reconcile.UploadInput.
func Reconciliation(form models.Form) reconcile.UploadInput {
	r := &reader{form: form}
	input := reconcile.UploadInput{
		Period:   r.period(),
		MapAgain: form["map_again"] != "",
		Whose:    form["whose"],
	}
	input.ParseErrors = r.problems
	return input
}

// Mapping reads a reconcile.MapInput.
func Mapping(form models.Form) reconcile.MapInput {
	r := &reader{form: form}
	layout := models.Layout{Gross: parse(r, "amount_is_gross", models.ParseTick)}
	for i, heading := range layout.Columns() {
		*heading = form[models.LayoutFields[i]]
	}
	input := reconcile.MapInput{
		Layout: layout,
		Period: r.period(),
	}
	input.ParseErrors = r.problems
	return input
}

// OfLayout returns a layout as it would be typed.
func OfLayout(layout models.Layout) models.Form {
	form := models.Form{"amount_is_gross": models.YesNo(layout.Gross)}
	for i, heading := range layout.Columns() {
		form[models.LayoutFields[i]] = *heading
	}
	return form
}
