// Package formstest lets a test give a command its input as a person would type it.
package formstest

import (
	"maps"
	"strconv"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/fraud"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/forms"
)

// Prover is a sample.Builder, or a fixture that embeds one.
type Prover interface {
	ProvedKey(*sample.Partner, keys.PrivateKey) access.KeyInput
}

// KeyForm returns what a partner would type to register a key: its public half,
// the signed challenge, the usual overlap and a reason.
func KeyForm(prover Prover, partner *sample.Partner, key keys.PrivateKey) models.Form {
	proved := prover.ProvedKey(partner, key)
	form := models.Form(models.DefaultOverlap.Facts())
	form["public_key"] = proved.PublicKey
	form["proof"] = proved.Proof
	form["reason"] = "Data contoh."
	return form
}

// EditRule types edits over a rule's form.
func EditRule(edits models.Form) func(*fraud.RuleInput) {
	return func(input *fraud.RuleInput) {
		form := forms.OfRule(input.Rule)
		form["reason"] = input.Reason
		maps.Copy(form, edits)
		*input = forms.Rule(input.Rule.Kind, form)
	}
}

// EditUpstream types edits over an upstream's form.
func EditUpstream(edits models.Form) func(*upstream.SettingsInput) {
	return func(input *upstream.SettingsInput) {
		form := models.Form(input.Settings.Facts())
		form["wallet"] = input.Code
		form["reason"] = input.Reason
		maps.Copy(form, edits)
		*input = forms.Upstream(form)
	}
}

// Dossier reads a whole dossier's form, with what goes with a draft that is sent,
// and the fields version and revises.
func Dossier(form models.Form) approvals.DossierInput {
	sent := forms.Send(form)
	version, err := strconv.Atoi(form["version"])
	if err != nil {
		version = -1 // matches none
	}
	revises, _ := models.ParseID(form["revises"]) // zero for none
	return approvals.DossierInput{
		Input:       sent.Input,
		Fields:      form,
		Version:     version,
		Revises:     revises,
		Reason:      sent.Reason,
		EffectiveAt: sent.EffectiveAt,
		Answers:     sent.Answers,
	}
}
