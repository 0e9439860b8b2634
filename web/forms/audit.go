package forms

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/oversight/history"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// BundleFilter reads an audit.BundleFilter.
func BundleFilter(form models.Form) audit.BundleFilter {
	r := &reader{form: form}
	filter := audit.BundleFilter{
		Period: r.period(),
	}
	filter.ParseErrors = r.problems
	return filter
}

// EventFilter reads an audit.Filter.
func EventFilter(form models.Form) audit.Filter {
	r := &reader{form: form}
	filter := audit.Filter{
		Kind:      models.ObjectKind(form["kind"]),
		Actor:     form["actor"],
		Object:    form["object"],
		PartnerID: parse(r, "partner", models.Optional(models.ParseID)),
		Action:    models.Action(form["action"]),
		Address:   form["address"],
		Period:    r.period(),
		By:        models.EventSource(form["by"]),
		Page:      form["page"],
	}
	filter.ParseErrors = r.problems
	return filter
}

// Moment reads a history.Moment.
func Moment(form models.Form) history.Moment {
	if day, err := models.ParseDay(form["at"]); err == nil {
		return history.Moment{Start: day, WholeDay: true}
	}
	r := &reader{form: form}
	moment := history.Moment{Start: parse(r, "at", models.Optional(models.ParseMoment))}
	moment.ParseErrors = r.problems
	return moment
}
