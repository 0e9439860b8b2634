package models

import (
	"maps"
	"strings"
	"time"
)

// Dossier is one version of what the provider and a partner have agreed. The approved one is what the API enforces.
type Dossier struct {
	Company    Company    `json:"company"`
	PICs       []PIC      `json:"pics"`
	Connection Connection `json:"connection"`
	PublicKey  Key        `json:"public_key"`
	PGPKey     Key        `json:"pgp_key"`
	Terms      Terms      `json:"terms"`
}

// Company is who the partner is.
type Company struct {
	Name    string `json:"name"`
	Brand   string `json:"brand"`
	NPWP    string `json:"npwp"`
	NIB     string `json:"nib"`
	Address string `json:"address"`
	Email   string `json:"email"`
	Phone   string `json:"phone"`
	Website string `json:"website"`
}

// Connection is how the partner's programs may call.
type Connection struct {
	Services      []Service `json:"services"`
	Whitelist     Whitelist `json:"whitelist"`
	CallbackURL   string    `json:"callback_url"`
	Asymmetric    bool      `json:"asymmetric"`     // may sign transactions with its private key, with no token
	RefuseRepeats bool      `json:"refuse_repeats"` // a repeat of a success is refused, not answered again
}

// Terms is the partner's price and limits. Limits count net amounts, and a zero limit is none.
type Terms struct {
	Fee          Money `json:"fee"`
	MinAmount    Money `json:"min_amount"`
	MaxAmount    Money `json:"max_amount"`
	DailyLimit   Money `json:"daily_limit"`
	MonthlyLimit Money `json:"monthly_limit"`
	Hours        Hours `json:"hours"`
	RateLimit    int   `json:"rate_limit"` // requests a second
}

// BlankDossierForm is where a registration starts.
func BlankDossierForm() Form {
	return Form{
		"services":   Join(Services),
		"min_amount": (10_000 * Rupiah).String(),
		"max_amount": (10_000_000 * Rupiah).String(),
	}
}

// Form returns the dossier as it would be typed.
func (d Dossier) Form() Form {
	form := Form{}
	for _, field := range DossierFields {
		maps.Copy(form, field.form(d))
	}
	return form
}

// Facts returns the dossier as it is shown and audited.
func (d Dossier) Facts() Facts {
	facts := Facts{}
	for _, field := range DossierFields {
		maps.Copy(facts, field.Facts(d))
	}
	return facts
}

// Edit returns the dossier that form describes. The fields that may refuses keep their values.
func (d Dossier) Edit(form Form, may func(Permission) bool, now time.Time) (Dossier, error) {
	var problems Problems
	edited := d
	for _, field := range DossierFields {
		if may(field.Permission) {
			problems.Add(field.Name, field.read(&edited, form, now))
		} else if field.alteredIn(form, d) {
			return Dossier{}, ErrForbidden
		}
	}
	edited.Terms.check(&problems)
	return edited, problems.Err()
}

// Replay returns the form of d with the fields that differ between before and after set as in after.
// It carries an edit over to a newer version.
func (d Dossier) Replay(before, after Dossier) Form {
	form := Form{}
	for _, field := range DossierFields {
		source := after
		if maps.Equal(field.form(before), field.form(after)) {
			source = d
		}
		maps.Copy(form, field.form(source))
	}
	return form
}

// check refuses limits that contradict each other.
func (t Terms) check(problems *Problems) {
	below := func(field string, limit, floor Money, key string) {
		if limit != 0 && limit < floor {
			problems.Add(field, Refuse(Invalid, key))
		}
	}
	below("max_amount", t.MaxAmount, t.MinAmount, "error.below_minimum")
	below("daily_limit", t.DailyLimit, t.MinAmount, "error.below_minimum")
	below("monthly_limit", t.MonthlyLimit, max(t.DailyLimit, t.MinAmount), "error.below_daily")
}

// ParseNPWP reads a tax number, in its 15-digit or its 16-digit form.
func ParseNPWP(typed string) (string, error) { return parseNumber(typed, "error.npwp", 15, 16) }

func parseNIB(typed string) (string, error) { return parseNumber(typed, "error.nib", 13, 13) }

func parseNumber(typed, key string, shortest, longest int) (string, error) {
	switch digits := withoutPunctuation(typed); {
	case digits == "":
		return "", ErrRequired
	case !isDigits(digits) || len(digits) < shortest || len(digits) > longest:
		return "", Refuse(Invalid, key)
	default:
		return digits, nil
	}
}

// sameText ignores what a browser does to a text area's line ends.
func sameText(a, b string) bool {
	return strings.Join(strings.Fields(a), " ") == strings.Join(strings.Fields(b), " ")
}
