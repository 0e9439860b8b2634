package paths

import "net/url"

// The provider's own questions, and the periodic reviews of partners.
const (
	Questions   = "/questions"
	NewQuestion = "/questions/new"

	PartnerReviews  = "/partner-reviews"
	SignedReviews   = "/partner-reviews/signed"
	ReviewIntervals = "/partner-reviews/intervals"
)

// Question is where one of the provider's own questions is changed.
func Question(name string) string { return Questions + "/at/" + url.PathEscape(name) }

// PartnerReview is a partner's periodic review, or an action on it.
func PartnerReview(partnerID int64, below ...string) string {
	return Partner(partnerID, append([]string{"review"}, below...)...)
}
