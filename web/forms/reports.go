package forms

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/oversight/reports"
)

// IdleFilter reads a reports.IdleFilter.
func IdleFilter(form models.Form) reports.IdleFilter {
	r := &reader{form: form}
	filter := reports.IdleFilter{
		IdleDays: parse(r, "idle_days", models.Optional(models.Days(1, reports.MaxIdleDays))),
		Page:     form["page"],
	}
	filter.ParseErrors = r.problems
	return filter
}

// AfterHoursFilter reads a reports.AfterHoursFilter.
func AfterHoursFilter(form models.Form) reports.AfterHoursFilter {
	r := &reader{form: form}
	filter := reports.AfterHoursFilter{
		WorkingHours: r.hours("working_hours"),
		WorkWeek:     models.WorkWeek(form["work_week"]),
		Actor:        form["actor"],
		Role:         models.Role(form["role"]),
		Period:       r.period(),
		Page:         form["page"],
	}
	filter.ParseErrors = r.problems
	return filter
}

// hours reads hours that may be left blank.
func (r *reader) hours(field string) *models.Hours {
	if r.form[field] == "" {
		return nil
	}
	hours := parse(r, field, models.ParseHours)
	return &hours
}

// CustodyFilter reads a reports.CustodyFilter.
func CustodyFilter(form models.Form) reports.CustodyFilter {
	r := &reader{form: form}
	filter := reports.CustodyFilter{
		PartnerID: parse(r, "partner", models.Optional(models.ParseID)),
		Mode:      models.Mode(form["mode"]),
		Page:      form["page"],
	}
	filter.ParseErrors = r.problems
	return filter
}

// DecisionFilter reads a reports.DecisionFilter.
func DecisionFilter(form models.Form) reports.DecisionFilter {
	r := &reader{form: form}
	filter := reports.DecisionFilter{
		Actor:     form["actor"],
		Kind:      models.ChangeKind(form["kind"]),
		Status:    models.ChangeStatus(form["status"]),
		PartnerID: parse(r, "partner", models.Optional(models.ParseID)),
		Period:    r.period(),
		Page:      form["page"],
	}
	filter.ParseErrors = r.problems
	return filter
}

// RegisterEntry reads a reports.EntryInput.
func RegisterEntry(form models.Form) reports.EntryInput {
	r := &reader{form: form}
	input := reports.EntryInput{
		Topic:    models.Topic(form["topic"]),
		Title:    form["document_title"],
		ReviewBy: parse(r, "review_by", models.Optional(models.ParseDay)),
	}
	input.ParseErrors = r.problems
	return input
}

// AccessReview reads a reports.ReviewInput.
func AccessReview(form models.Form) reports.ReviewInput {
	return reports.ReviewInput{
		Note:   form["note"],
		Digest: form["digest"],
	}
}
