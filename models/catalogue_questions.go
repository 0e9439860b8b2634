package models

import (
	"slices"
	"strings"
)

// Question returns the provider's own question with that name.
func (c *Catalogue) Question(name string) (Question, bool) {
	at := slices.IndexFunc(c.Questions, func(q Question) bool { return q.Name == name })
	if at < 0 {
		return Question{}, false
	}
	return c.Questions[at], true
}

// Fields returns every field that this provider's dossiers can have.
func (c *Catalogue) Fields() []Field {
	fields := slices.Clone(DossierFields)
	items := slices.Clone(waivable)
	for _, q := range c.Questions {
		items = append(items, q.Name)
		if field, isField := extraField(q.Name); isField {
			field.Optional = !q.Required
			fields = append(fields, field)
		}
	}
	for _, item := range items {
		waiver, _ := extraField(WaiverOf(item))
		fields = append(fields, waiver)
	}
	return fields
}

// asksExtra is Asks for an extra field.
func (c *Catalogue) asksExtra(field Field) bool {
	item, isWaiver := WaivedBy(field.Name)
	if !isWaiver {
		q, known := c.Question(field.Name)
		return known && !q.Retired
	}
	_, known := c.Question(item)
	return known || slices.Contains(waivable, item)
}

// Concerns reports whether a draft with that form has any use for a field.
func (c *Catalogue) Concerns(field Field, form Form, channel Channel) bool {
	if !field.IsExtra() || form[field.Name] != "" {
		return true
	}
	item, isWaiver := WaivedBy(field.Name)
	if !isWaiver {
		q, _ := c.Question(field.Name)
		return q.AskedOf(form)
	}
	if q, isOwn := c.Question(item); isOwn {
		return q.requiredOf(form, channel)
	}
	document, isDocument := DocumentItemNamed(item)
	return !isDocument || document.needed(form, channel)
}

// DocumentItems returns the standard's items, and then the provider's own.
func (c *Catalogue) DocumentItems() []DocumentItem {
	items := slices.Clone(DocumentItems)
	for _, q := range c.Questions {
		if q.Kind() == DocumentQuestion {
			items = append(items, DocumentItem{Name: q.Name, needed: q.requiredOf})
		}
	}
	return items
}

// TakesFiles reports whether a partner with that form can upload files for an item.
func (c *Catalogue) TakesFiles(item string, form Form) bool {
	if q, isOwn := c.Question(item); isOwn {
		return q.AskedOf(form)
	}
	return item != SandboxEvidence
}

// KnownFacts is the variable of that name, with the extra fields and the provider's own items.
func (c *Catalogue) KnownFacts() []Fact {
	var extra []Fact
	for _, field := range c.Fields()[len(DossierFields):] {
		extra = append(extra, Fact{field.Name, field.Shape})
	}
	for _, item := range c.DocumentItems()[len(DocumentItems):] {
		extra = append(extra, Fact{item.Name, ShapeParagraph})
	}
	after := slices.IndexFunc(KnownFacts, func(f Fact) bool { return f.Name == DocumentItems[0].Name })
	return slices.Concat(KnownFacts[:after], extra, KnownFacts[after:])
}

// Unanswered names the required questions that a form neither answers nor waives.
func (c *Catalogue) Unanswered(form Form) []string {
	var names []string
	for _, q := range c.Questions {
		isBlank := strings.TrimSpace(form[q.Name]) == "" && !isWaived(form, q.Name)
		if q.Kind() != DocumentQuestion && q.requiredOf(form, "") && isBlank {
			names = append(names, q.Name)
		}
	}
	return names
}

// Lacking is Unanswered for a whole dossier, with the provider's own documents.
func (c *Catalogue) Lacking(d Dossier) []string {
	form := d.Form()
	names := c.Unanswered(form)
	for _, item := range c.DocumentItems()[len(DocumentItems):] {
		if item.Needed(form, "") && !d.hasFileOf(item.Name) {
			names = append(names, item.Name)
		}
	}
	return names
}

// CheckAnswers refuses a choice that is not offered, and a required question left blank.
// An approved partner need not answer what it never has: its next review asks.
func (c *Catalogue) CheckAnswers(partner Partner, form Form) error {
	var problems Problems
	inForce := partner.Dossier.Extra
	for _, name := range c.Unanswered(form) {
		if !partner.Approved() || inForce[name] != "" || isWaived(inForce, name) {
			problems.Add(name, ErrRequired)
		}
	}
	for _, q := range c.Questions {
		answer := form[q.Name]
		if q.Kind() != ChoiceQuestion || answer == "" || answer == inForce[q.Name] {
			continue
		}
		if option, _ := q.Option(answer); option.Indonesian != answer {
			refusal := Refuse(Invalid, "error.option_unknown")
			problems.Add(q.Name, refusal.With("Options", q.offered()))
		}
	}
	return problems.Err()
}

func (q Question) offered() string {
	var options []string
	for _, option := range q.Options {
		options = append(options, option.Indonesian)
	}
	return strings.Join(options, ", ")
}

// RespellChoices writes each choice in a form as it is stored.
func (c *Catalogue) RespellChoices(form Form) {
	for _, q := range c.Questions {
		if option, offered := q.Option(form[q.Name]); offered {
			form[q.Name] = option.Indonesian
		}
	}
}
