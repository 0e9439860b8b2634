package console_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
)

func TestAProgramFillsInEveryTopupRowOfASPIsTable(t *testing.T) {
	t.Parallel()
	s := start(t, func(c *instance.Config) { c.ArchiveDir = t.TempDir() })
	page := paths.GoLive(s.Alfa.ID)
	s.logged(s.program(s.Alfa.Live).WithToken().Topup("live", Wallet, "10000.00").Send())
	s.visit(s.Alfa.PIC).get(page).
		expect(t, http.StatusOK, "Customer Top Up: 0 of 16", "Use the customer number 6281100000011")
	program := s.program(s.Alfa.Sandbox).WithToken()
	for _, request := range program.TopupScenarios() {
		s.logged(request.Send())
	}
	Equal(t, "no funds", program.Topup("d", "6281100000015", "10000.00").Send().Code, "4033814")
	Equal(t, "a general error", program.Topup("e", "6281100000016", "10000.00").Send().Code, "5003800")
	Equal(t, "live, service 39", s.program(s.Alfa.Live).Status("6281100000014").Send().Code, "4043901")

	check := func(when string) {
		pic := s.visit(s.Alfa.PIC)
		pic.get(page).expect(t, http.StatusOK, "Customer Top Up: 16 of 16", "Balance Services: 0 of 11")
		book, err := excelize.OpenReader(strings.NewReader(pic.get(page + "/table").text))
		Must(t, err)
		rows, err := book.GetRows("14 Customer Top Up")
		Must(t, err)
		Equal(t, when+", the partner", rows[2][0], "Nama Pengguna Layanan: "+s.Alfa.Name)
		Equal(t, when+", the rows", len(rows[7:]), 16)
		for i, row := range rows[7:] {
			Equal(t, when+", a row", row[0]+" "+row[6], fmt.Sprint("14.", i+1, " PASS"))
			expected := strings.Replace(row[3], "xx", "38", 1)
			Equal(t, row[0]+" has "+expected, strings.Contains(row[5], expected), true)
			Equal(t, row[0]+" has the token", strings.Contains(row[4], program.Token), false)
		}
	}
	check("at first")
	officer := s.visitAs(models.Officer)
	officer.get(paths.GoingLive).expect(t, http.StatusOK, "Customer Top Up: 16 of 16")
	officer.get(page+"/report").pdfText(t).
		expect(t, http.StatusOK, "Berita Acara", "16 dari 16", "Tanda tangan:", s.Alfa.Name)

	Must(t, s.Requests.Flush(t.Context()))
	s.Clock.Advance(92 * 24 * time.Hour)
	archived, err := s.Requests.Archive(t.Context())
	Must(t, err)
	Equal(t, "some requests are archived", archived > 0, true)
	check("after the archiving")
}

func TestRowsThatShareACodeNeedTheirOwnRequests(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.Forward(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"responseCode":"2005100","latestTransactionStatus": "03"}`)
	}, "51")
	s.Grant(s.Alfa, "51")
	s.logged(s.program(s.Alfa.Sandbox).WithToken().Request("/v1.0/qr/qr-mpm-query", `{"serviceCode":"47"}`).Send())
	partner, err := s.Partners.Get(t.Context(), s.Alfa.PIC.Actor, s.Alfa.ID)
	Must(t, err)
	test, err := s.Requests.FunctionalTest(t.Context(), s.Alfa.PIC.Actor, partner)
	Must(t, err)
	var passed []string
	for _, scenario := range test[len(test)-1].Scenarios {
		if scenario.Evidence != nil {
			passed = append(passed, scenario.Number+" "+scenario.Case)
		}
	}
	Equal(t, "passed", fmt.Sprint(passed), "[18.16 status_03]")
}

func (s site) recordLetter(number string) page {
	return s.visitAs(models.Officer).post(paths.NewLetter, models.Form{
		"letter_number": number, "letter_day": "2026-03-02", "letter_services": "37,38",
		"letter_partners": fmt.Sprint(s.Alfa.ID, ",", s.Bravo.ID),
	})
}

func TestARecommendationLetterIsShownToItsPartnersWithoutTheOthers(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.recordLetter("12/ASPI/III/2026").expect(t, http.StatusSeeOther)
	s.recordLetter("12/aspi/III/2026").expect(t, http.StatusUnprocessableEntity, "remove it first")
	officer := s.visitAs(models.Officer)
	officer.get(paths.GoingLive).expect(t, http.StatusOK, "12/ASPI/III/2026", s.Bravo.Name)
	pic := s.visit(s.Alfa.PIC)
	pic.get(paths.GoLive(s.Alfa.ID)).expect(t, http.StatusOK, "12/ASPI/III/2026").lacks(t, s.Bravo.Name)

	officer.post(paths.RemoveLetter(1), nil).expect(t, http.StatusSeeOther)
	pic.get(paths.GoLive(s.Alfa.ID)).lacks(t, "12/ASPI")
	s.recordLetter("12/ASPI/III/2026").expect(t, http.StatusSeeOther)
	Must(t, s.VerifyAudit())
}
