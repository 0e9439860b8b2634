package models_test

import (
	"maps"
	"reflect"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestEveryValueInADossierHasItsField(t *testing.T) {
	var dossier models.Dossier
	blank := dossier.Form()
	var check func(name string, value reflect.Value)
	check = func(name string, value reflect.Value) {
		switch value.Interface().(type) {
		case []models.DocumentRef: // which are uploaded, not typed
			return
		case []models.DossierClient: // each of which is typed through a view
			return
		case models.Form: // whose fields are known from their names
			return
		case models.Key, time.Time: // each is one value
		default:
			if value.Kind() == reflect.Struct {
				for field, inner := range value.Fields() {
					check(name+"."+field.Name, inner)
				}
				return
			}
		}
		if fill(value); maps.Equal(dossier.Form(), blank) {
			t.Errorf("nobody could type or see %s: add it to DossierFields in models/dossier_fields.go", name)
		}
		value.SetZero()
	}
	check("Dossier", reflect.ValueOf(&dossier).Elem())
}

func TestAClientsViewHoldsItsOwnFieldsAndNoOthers(t *testing.T) {
	var whole models.Dossier
	fill(reflect.ValueOf(&whole).Elem())
	blank := models.Dossier{}.Form()
	moved := models.Dossier{}.With("second", whole)
	for _, field := range models.DossierFields {
		isOwn := moved.For("second").Form()[field.Name] != blank[field.Name]
		if isOwn != field.OfClient() {
			t.Errorf("%s is the client's own: got %t, want %t", field.Name, isOwn, field.OfClient())
		}
	}
	if !maps.Equal(moved.Form(), blank) {
		t.Error("the first client has the second's settings")
	}
}

// fill gives a value, and all that it holds, something other than zero.
func fill(value reflect.Value) {
	switch {
	case !value.CanSet():
	case value.Type() == reflect.TypeFor[time.Time]():
		value.Set(reflect.ValueOf(Start))
	case value.CanInt():
		value.SetInt(1)
	case value.Kind() == reflect.Bool:
		value.SetBool(true)
	case value.Kind() == reflect.String:
		value.SetString("x")
	case value.Kind() == reflect.Slice:
		value.Set(reflect.MakeSlice(value.Type(), 1, 1))
		fill(value.Index(0))
	case value.Kind() == reflect.Struct:
		for _, inner := range value.Fields() {
			fill(inner)
		}
	}
}

func TestNoTwoFactsShareAName(t *testing.T) {
	seen := map[string]bool{}
	for _, fact := range models.KnownFacts {
		if seen[fact.Name] {
			t.Errorf(
				"pages would show %q twice: give the new dossier field, rule parameter or fact another name",
				fact.Name,
			)
		}
		seen[fact.Name] = true
	}
}
