package models

import (
	"errors"
	"maps"
	"slices"
	"time"
)

// Draft is a dossier while it is being typed: an application, or one person's
// edit of an approved partner.
type Draft struct {
	Partner   Partner
	Revision  int
	Fields    []Field  // that the provider asks
	Form      Form     // as it was typed, mistakes and all
	Edited    []string // the fields that have been typed in
	Dossier   Dossier  // as much of the form as can be read
	Documents Documents
	Problems  []*Error // that the viewer can mend before sending it
	Warnings  []*Error

	// What the viewer is asked on sending it for approval, and on proposing an
	// early sandbox.
	Handovers, SandboxHandovers Handovers
}

// Facts returns as much of the draft as can be read. What is blank stays so,
// and is not taken for zero.
func (d Draft) Facts() Facts {
	facts := d.Dossier.Facts()
	for _, field := range DossierFields {
		meansZero := field.Name == "fee" && d.Dossier.Terms.FeeRate != 0
		if field.Shape == ShapeMoney && d.Form[field.Name] == "" && !meansZero {
			facts[field.Name] = ""
		}
	}
	return facts
}

// FieldsIn returns the fields that one section asks.
func (d Draft) FieldsIn(section Section) []Field {
	return slices.DeleteFunc(slices.Clone(d.Fields), func(field Field) bool {
		return field.Section != section
	})
}

// Asks reports whether the draft's form has the field.
func (d Draft) Asks(field Field) bool {
	return slices.ContainsFunc(d.Fields, func(asked Field) bool { return asked.Name == field.Name })
}

// Sections returns the sections that the draft has anything in.
func (d Draft) Sections() []Section {
	return slices.DeleteFunc(slices.Clone(Sections), func(section Section) bool {
		switch section {
		case SectionOwn:
			return len(d.FieldsIn(section)) == 0
		case SectionWaivers: // which is asked for, and is no step
			return len(d.Dossier.Waived()) == 0 && !d.started(section)
		default:
			return false
		}
	})
}

// OpenSections returns those of Sections in which the actor can change something now.
func (d Draft) OpenSections(actor Actor) []Section {
	return slices.DeleteFunc(d.Sections(), func(section Section) bool {
		return !d.CanEdit(actor, section)
	})
}

// CanEdit reports whether the actor can change something in a section now.
func (d Draft) CanEdit(actor Actor, section Section) bool {
	if !d.Partner.OpenTo(actor) {
		return false
	}
	if section == SectionDocuments {
		return actor.CanFor(UploadDocuments, d.Partner.ID)
	}
	return slices.ContainsFunc(d.FieldsIn(section), d.Partner.Editable(actor))
}

// ErrEditedMeanwhile refuses to overwrite what someone else has typed into a draft.
var ErrEditedMeanwhile = Refuse(Conflict, "error.edited_meanwhile")

// Progress is how far a section has come.
type Progress string

// An application's sections go from not started to complete. An edit's are
// unchanged or edited, unless they are incomplete.
const (
	NotStarted Progress = "not_started"
	Incomplete Progress = "incomplete"
	Complete   Progress = "complete"
	Unchanged  Progress = "unchanged"
	Edited     Progress = "edited"
)

// Progresses lists every Progress.
var Progresses = []Progress{NotStarted, Incomplete, Complete, Unchanged, Edited}

// SectionOf returns the section that an input, or a document item, is in.
func SectionOf(input string) Section {
	if field, ok := FieldOf(input); ok {
		return field.Section
	}
	return SectionDocuments
}

// ProblemsIn returns those of problems that are about one section.
func ProblemsIn(section Section, problems []*Error) []*Error {
	return slices.DeleteFunc(slices.Clone(problems), func(problem *Error) bool {
		return SectionOf(problem.Field) != section
	})
}

// JoinRefusals returns refusals as one error, or nil.
func JoinRefusals(refusals []*Error) error {
	var problems Problems
	for _, refusal := range refusals {
		problems = append(problems, refusal)
	}
	return problems.Err()
}

// IsGap reports whether a problem is only that something has not been filled in
// yet.
func IsGap(problem *Error) bool {
	return errors.Is(problem, ErrRequired) || slices.Contains(gapKeys, problem.Key)
}

// gapKeys is the refusals, beside ErrRequired, of something left blank.
var gapKeys = []string{
	"error.tick_some",
	"error.pic_vacant",
	"error.nib_or_siup",
	"error.pgp_needed",
	"error.callback_needed",
	"error.unstamped",
}

// Progress returns how far a section has come.
func (d Draft) Progress(section Section) Progress {
	started := d.started(section)
	hasProblems := len(ProblemsIn(section, d.Problems)) > 0
	switch {
	case hasProblems && !started && !d.Partner.Approved():
		return NotStarted
	case hasProblems:
		return Incomplete
	case !d.Partner.Approved():
		return Complete
	case started:
		return Edited
	}
	return Unchanged
}

// started reports whether anything has been typed or uploaded in a section.
func (d Draft) started(section Section) bool {
	if section != SectionDocuments {
		return slices.ContainsFunc(d.Edited, func(name string) bool {
			return SectionOf(name) == section
		})
	}
	if len(d.Documents) > 0 && !d.Partner.Approved() {
		return true
	}
	inForce := documentFacts(d.Partner.Dossier.Documents)
	return !maps.Equal(documentFacts(d.Dossier.Documents), inForce)
}

// Note is what staff write to each other about a partner, which never sees it.
type Note struct {
	ID        int64
	PartnerID int64
	Author    string
	Text      string
	CreatedAt time.Time
}

// Plan is a subscription package: a preset of services and terms.
// Choosing one copies it into a draft.
type Plan struct {
	ID       int64
	Name     string
	Settings Form `gorm:"serializer:json"`
}

// InPlan reports whether a plan sets the field.
func InPlan(field Field) bool {
	if field.Section == SectionTerms {
		return field.Name != "plan" && field.Name != "hours"
	}
	return field.Name == "services"
}

// Dossier returns the plan's services and terms, in a dossier that has nothing else.
func (p Plan) Dossier() Dossier {
	// The settings were checked when they were saved.
	read, _ := Dossier{}.Edit(p.Settings, InPlan, time.Time{})
	return read
}

// Offer returns what choosing the plan copies now: the settings that the provider
// uses, with the services that are on and the limits that count something.
func (p Plan) Offer(c *Catalogue) Form {
	offer := Form{}
	for _, field := range c.FieldsAsked() {
		if value, set := p.Settings[field.Name]; set {
			offer[field.Name] = value
		}
	}
	whole := p.Dossier()
	offer["services"] = Join(c.GrantableOf(whole.Connection.Services))
	if offer["service_limits"] != "" {
		isIdle := func(limit ServiceLimit) bool { return !c.Counts(limit.Scope) }
		maps.Copy(offer, slices.DeleteFunc(whole.Terms.ServiceLimits, isIdle).Form())
	}
	return offer
}

// Object names the plan in the audit log.
func (p Plan) Object() Object { return Object{Kind: ObjectPlan, ID: formatID(p.ID), Name: p.Name} }
