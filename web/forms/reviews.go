package forms

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/oversight/reviews"
	"github.com/gerbang-snap/gerbang/models/partner/onboarding"
)

// Question reads an onboarding.QuestionInput.
func Question(form models.Form) onboarding.QuestionInput {
	r := &reader{form: form}
	input := onboarding.QuestionInput{
		Kind:     models.QuestionKind(form["question_kind"]),
		Label:    models.Words{Indonesian: form["question_id"], English: form["question_en"]},
		Options:  models.Words{Indonesian: form["options_id"], English: form["options_en"]},
		Required: parse(r, "question_required", models.ParseTick),
		Services: parse(r, "question_services", models.Optional(models.ParseServices)),
		Retired:  parse(r, "question_retired", models.ParseTick),
	}
	input.ParseErrors = r.problems
	return input
}

// PartnerReview reads a reviews.Input.
func PartnerReview(form models.Form) reviews.Input {
	return reviews.Input{
		Version: version(form["version"]),
		Tier:    models.RiskTier(form["risk_tier"]),
		Outcome: models.ReviewOutcome(form["review_outcome"]),
		Reason:  form["reason"],
	}
}

// ReviewFilter reads a reviews.Filter.
func ReviewFilter(form models.Form) reviews.Filter {
	r := &reader{form: form}
	filter := reviews.Filter{
		Stage:  models.ReviewStage(form["status"]),
		Tier:   models.RiskTier(form["risk_tier"]),
		Period: r.period(),
		Page:   form["page"],
	}
	filter.ParseErrors = r.problems
	return filter
}

// ReviewIntervals reads a reviews.IntervalsInput.
func ReviewIntervals(form models.Form) reviews.IntervalsInput {
	r := &reader{form: form}
	months := models.Count(models.MaxReviewMonths)
	input := reviews.IntervalsInput{
		Months: models.ReviewIntervals{
			High:   parse(r, "months_high", months),
			Medium: parse(r, "months_medium", months),
			Low:    parse(r, "months_low", months),
		},
	}
	input.ParseErrors = r.problems
	return input
}
