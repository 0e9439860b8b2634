package feeds

import (
	"regexp"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
)

// personalFacts are wholly a customer's.
var personalFacts = []string{
	"customer", "customer_address", "customer_name", "device_id", "latitude", "listed_value",
	"longitude", "notes", "number",
}

// plainShapes are those of facts whose digits are not a customer's.
var plainShapes = []models.Shape{models.ShapeMoney, models.ShapeDay, models.ShapeMoment}

// ownFacts are identifiers that Gerbang has made, whatever digits they have by chance.
var ownFacts = []string{"client_id", "fingerprint", "provider_reference", "request_id"}

var shapes = func() map[string]models.Shape {
	byName := map[string]models.Shape{}
	for _, fact := range models.KnownFacts {
		byName[fact.Name] = fact.Shape
	}
	return byName
}()

// masked returns the event without customers' numbers, accounts, names and devices, but
// for their last characters.
func (e Event) masked() Event {
	switch e.Object.Kind {
	case models.ObjectCustomer, models.ObjectDevice, models.ObjectBankAccount:
		e.Object.ID = maskValue(e.Object.ID)
		e.Object.Name = maskValue(e.Object.Name)
	case models.ObjectWallet, models.ObjectCase:
		e.Object.Name = maskValue(e.Object.Name)
	case models.ObjectClient, models.ObjectTopup, models.ObjectTransaction: // named by Gerbang
	default:
		e.Object.Name = maskText(e.Object.Name)
	}
	if e.Actor.Role != models.ActorClient {
		e.Actor.Name = maskText(e.Actor.Name)
	}
	e.Reason = maskText(e.Reason)
	e.Before = maskFacts(e.Before, e.Object.Kind)
	e.After = maskFacts(e.After, e.Object.Kind)
	return e
}

func maskFacts(facts models.Facts, about models.ObjectKind) models.Facts {
	masked := make(models.Facts, len(facts))
	for name, value := range facts {
		isHolder := name == "name" && about == models.ObjectWallet
		switch {
		case isHolder || slices.Contains(personalFacts, name):
			masked[name] = maskValue(value)
		case slices.Contains(ownFacts, name) || slices.Contains(plainShapes, shapes[name]):
			masked[name] = value
		default:
			masked[name] = maskText(value)
		}
	}
	return masked
}

func maskValue(value string) string {
	if value == "" {
		return ""
	}
	runes := []rune(value)
	shown := min(len(runes)/4, 3)
	return "•••" + string(runes[len(runes)-shown:])
}

const minNumberDigits = 8

// longNumber is as long as the shortest phone number or account, and is no part of a word.
var longNumber = regexp.MustCompile(`\b\d{8,}\b`)

// maskText masks what may be a customer's number in any text. Few texts have enough
// digits, which spares the rest the regular expressions.
func maskText(text string) string {
	digits := 0
	for i := range len(text) {
		if '0' <= text[i] && text[i] <= '9' {
			digits++
		}
	}
	if digits < minNumberDigits {
		return text
	}
	return longNumber.ReplaceAllStringFunc(models.MaskCustomers(text), maskValue)
}
