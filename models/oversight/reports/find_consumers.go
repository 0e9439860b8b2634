package reports

import (
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/consent"
	"github.com/gerbang-snap/gerbang/models/platform/sms"
)

func findCustomerTokens(s *survey) models.Finding {
	figure := s.measure("figure.links", `
		select count(*) filter (where generation > 0 and ended_at is null and expires_at > ?)
			as count, count(*) as of
		from consents where mode = ?`, s.tx.Now, models.Live)
	figure.Text = strconv.Itoa(int(consent.TokenLifetime.Hours() / 24))
	return newFinding(models.Enforced, figure)
}

// findConsumerFactors is enforced with no gateway too: nobody can then sign in at all.
func findConsumerFactors(s *survey) models.Finding {
	figure := s.measure("figure.consumer_factors", `select count(*) from wallet_pins`)
	figure.Text = strconv.Itoa(int(consent.CodeLifetime.Minutes()))
	gateway, err := sms.Current(s.tx.DB)
	if err != nil {
		s.fail(err)
		return models.Finding{}
	}
	if !gateway.Configured() {
		return newFinding(models.Enforced, figure, models.Figure{Key: "figure.no_sms_gateway"})
	}
	return newFinding(models.Enforced, figure)
}
