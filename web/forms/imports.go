package forms

import "github.com/gerbang-snap/gerbang/models"

// ImportLayout reads the layout of a file with that many columns.
func ImportLayout(form models.Form, columns int) models.ImportLayout {
	layout := models.ImportLayout{DateOrder: models.DateOrder(form["date_order"])}
	for column := range columns {
		layout.Inputs = append(layout.Inputs, form[models.ImportColumnInput(column)])
	}
	return layout
}

// OfImportLayout returns a layout's columns as they would be chosen.
func OfImportLayout(layout models.ImportLayout) models.Form {
	form := models.Form{}
	for column, input := range layout.Inputs {
		form[models.ImportColumnInput(column)] = input
	}
	return form
}
