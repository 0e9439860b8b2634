package console_test

import (
	"net/http"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
)

func TestStaffEndALinkThatOnlyItsOwnPartnerAlsoSees(t *testing.T) {
	t.Parallel()
	s := start(t)
	link := s.OfferLinking().Tokens(s.Alfa, Wallet)
	s.visit(s.Alfa.PIC).get(paths.Links).expect(t, http.StatusOK, Wallet)
	s.visit(s.Bravo.PIC).get(paths.Links).expect(t, http.StatusOK).lacks(t, Wallet)
	query := `
		select count(*) from audit_events
		where action = 'customers_viewed'
		and object_id = '` + link.Reference + `'`
	Equal(t, "views of the number", Value[int](s.World, query), 1)

	officer := s.visitAs(models.Officer)
	officer.post(paths.Link(link.Reference, "end"), nil).expect(t, http.StatusUnprocessableEntity)
	officer.post(paths.Link(link.Reference, "end"), models.Form{"reason": "The holder rang."}).
		expect(t, http.StatusSeeOther)
	officer.get(paths.Link(link.Reference)).
		expect(t, http.StatusOK, "Unlinked", "Staff").
		lacks(t, paths.Link(link.Reference, "end"))
	s.visitAs(models.Auditor).
		get(paths.History(link.Object())).
		expect(t, http.StatusOK, "consented", "first tokens", "was ended")
}

func TestTheSMSGatewaysSecretIsNeverShownAgain(t *testing.T) {
	t.Parallel()
	s := start(t)
	admin := s.visitAs(models.Admin)
	form := models.Form{
		"sms_format": "sms_query",
		"sms_url":    "https://sms.example/?to={to}&key={secret}",
		"sms_secret": "rahasia-contoh",
	}
	admin.post(paths.SMSGateway, form).
		expect(t, http.StatusUnprocessableEntity, "must have {text}").
		lacks(t, form["sms_secret"])
	form["sms_url"] += "&text={text}"
	proposed := admin.post(paths.SMSGateway, form).expect(t, http.StatusSeeOther)
	admin.get(proposed.location()).
		expect(t, http.StatusOK, "{secret}", "Stored").
		lacks(t, form["sms_secret"])
	admin.get(paths.SMS).expect(t, http.StatusOK, "No gateway has been approved")
}
