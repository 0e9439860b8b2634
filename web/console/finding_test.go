package console_test

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func (v *visitor) search(text string) page { return v.get(paths.With(paths.Search, "q", text)) }

func TestAnOrderThatWasRefusedBeforeItWasStoredIsFoundWithItsCause(t *testing.T) {
	t.Parallel()
	s := start(t)
	alfa := s.program(s.Alfa.Live)
	unlisted := alfa.Topup("INV/1", "628990000015", "10000.00").With("X-Forwarded-For", "198.51.100.9")
	malformed := alfa.Topup("INV/2", "0899-0000-016", "10.000")
	const cutShort = `{"partnerReferenceNo":"INV\/3","customerNumber":8990000017,"amo`
	broken := alfa.Request(snaptest.TopupPath, cutShort)
	officer := s.visitAs(models.Officer)
	own := s.visit(s.Alfa.PIC)
	other := s.visit(s.Bravo.PIC)
	for _, order := range []struct{ id, reference, phone, cause string }{
		{s.logged(unlisted.Send()), "INV/1", "8990000015", "whitelist"},
		{s.logged(malformed.Send()), " INV/2\u200b", "+62 899 0000 016", "is malformed"},
		{s.logged(broken.Send()), "inv/3", "08990000017", "The body cannot be read"},
	} {
		for _, path := range []string{
			paths.With(paths.Search, "q", order.reference),
			paths.With(paths.Search, "q", order.phone),
			paths.With(paths.Requests, "refused_reference", order.reference),
			paths.With(paths.Requests, "refused_customer", order.phone),
		} {
			officer.get(path).expect(t, http.StatusOK, paths.Request(order.id), order.cause)
			own.get(path).expect(t, http.StatusOK, paths.Request(order.id))
			other.get(path).expect(t, http.StatusOK).lacks(t, order.id)
		}
	}
	Equal(t, "top-ups stored", Value[int](s.World, `select count(*) from topups`), 0)
	officer.search("INV/1").lacks(t, "8990000015")
	officer.get(paths.With(paths.Topups, "reference", "INV/1")).
		expect(t, http.StatusOK, "refused_reference=INV%2F1")

	keys := Value[int](s.World, `select count(*) from refusal_keys`)
	s.logged(alfa.Topup("INV/4", Wallet, "10000.00").Send())
	Equal(t, "keys after a success", Value[int](s.World, `select count(*) from refusal_keys`), keys)
}

func TestSearchAndFiltersReadAPhoneNumberAlike(t *testing.T) {
	t.Parallel()
	s := start(t)
	topup := s.Topup(s.Alfa, "628990000015", 10_000*models.Rupiah)
	order := Order(Wallet, 10_000*models.Rupiah)
	order.PartnerReference = "08990000015"
	namesake, err := s.Topups.Order(t.Context(), s.Caller(s.Alfa), order)
	Must(t, err)
	link := s.OfferLinking().Tokens(s.Alfa, Wallet)

	auditor := s.visitAs(models.Auditor)
	for _, typed := range []string{"8990000015", "+62 899-0000-015", "0899\ufe0d0000015\u3164"} {
		auditor.search(typed).expect(t, http.StatusOK, topup.Reference)
		for _, list := range []string{paths.Topups, paths.Transactions} {
			auditor.get(paths.With(list, "customer", typed)).expect(t, http.StatusOK, topup.Reference)
		}
		auditor.get(paths.With(paths.Audit, "object", typed)).expect(t, http.StatusOK, topup.Reference)
	}
	auditor.search("08990000015").expect(t, http.StatusOK, topup.Reference, namesake.Reference)
	auditor.get(paths.With(paths.Links, "customer", Wallet[2:])).
		expect(t, http.StatusOK, link.Reference)
	auditor.get(paths.With(paths.Wallets, "search", "0"+Wallet[2:8])).expect(t, http.StatusOK, Wallet)
	auditor.get(paths.With(paths.Topups, "reference", "\ufeff"+topup.PartnerReference+"\ufe0d")).
		expect(t, http.StatusOK, topup.Reference)
}

func TestSearchAndTheListFindAPartnerByItsNameOrAPICsPhone(t *testing.T) {
	t.Parallel()
	s := start(t)
	const name = "PT. Maju Bersama Sejahtera, Tbk."
	settings := models.Form{"pic_0_phone": "(0817) 777-0001", "pic_0_email": "dewi@maju.example",
		"company_email": "halo@maju.example", "website": "maju.example", "callback_url": ""}
	applicant, err := sample.NewPartnerWith(s.Alfa.PGP, name, "Dewi Maju", settings)
	Must(t, err)
	Must(t, s.ApplyOnline(t.Context(), applicant))
	Must(t, s.Fill(t.Context(), applicant.PIC.Actor, applicant, allDocuments()...))
	s.Edit(s.Alfa, models.Form{"pic_0_phone": "0817 777 0002", "company_email": "halo@a1.example"})

	officer := s.visitAs(models.Officer)
	other := s.visit(s.Bravo.PIC)
	for typed, partner := range map[string]*sample.Partner{
		"PT Maju Bersama":               applicant,
		"p.t. maju  bersama\ufe0d":      applicant,
		"Maju Bersama Sejahtera Tbk PT": applicant,
		"maju sejahtera":                applicant,
		"+628177770001":                 applicant,
		"Halo@a1.example":               s.Alfa,
		"8177770002":                    s.Alfa,
	} {
		found := `href="` + paths.Partner(partner.ID) + `"`
		officer.search(typed).expect(t, http.StatusOK, found).lacks(t, s.Bravo.Name)
		officer.get(paths.With(paths.Partners, "search", typed)).
			expect(t, http.StatusOK, found).lacks(t, s.Bravo.Name)
		other.search(typed).expect(t, http.StatusOK).lacks(t, partner.Name, partner.PIC.Email)
	}
	officer.search("0817-777-0001").expect(t, http.StatusOK, applicant.PIC.Email)
	officer.search("0817-777-0002").expect(t, http.StatusOK, s.Alfa.PIC.Email)
	for _, typed := range []string{"[", `\`, ".*", "Maju Makmur", "0817777000"} {
		officer.search(typed).expect(t, http.StatusOK).lacks(t, name)
	}
	s.visitAs(models.Auditor).get(paths.With(paths.Audit, "object", "PT Maju Bersama")).
		expect(t, http.StatusOK, "began the application of "+name)
}

func TestAPhoneThatWasReplacedSinceTheApplicationFindsNobody(t *testing.T) {
	t.Parallel()
	s := start(t)
	const former = "0817 777 0003"
	partner := s.NewPartner("PT Ganti Nomor", 0, models.Form{"pic_0_phone": former})
	officer := s.visitAs(models.Officer)
	officer.search(former).expect(t, http.StatusOK, partner.Name, partner.PIC.Email)

	s.Edit(partner, models.Form{"pic_0_phone": "0817 777 0004"})
	officer.search(former).expect(t, http.StatusOK).lacks(t, partner.Name, partner.PIC.Email)
}

func TestADossierThatWasSpoiledWithSQLHidesNoOtherPartner(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.Edit(s.Alfa, models.Form{"pic_0_phone": "0817 777 0005"})
	s.SQL(fmt.Sprintf(`set session_replication_role = replica;
		update dossiers set content = '[]' where partner_id = %d`, s.Bravo.ID))

	officer := s.visitAs(models.Officer)
	for _, typed := range []string{s.Alfa.Name, "0817 777 0005"} {
		officer.search(typed).expect(t, http.StatusOK, `href="`+paths.Partner(s.Alfa.ID)+`"`)
	}
	officer.search("192.0.2.77").expect(t, http.StatusOK)
}

func TestAnInvisibleCharacterSpoilsNothingThatIsPasted(t *testing.T) {
	t.Parallel()
	s := start(t)
	pasted := models.Form{"from": "2026-03-01\ufe0d", "amount_from": "\u200e1.000", "wallet": "\u2060"}
	for name, value := range pasted {
		s.visitAs(models.Finance).get(paths.With(paths.Topups, name, value)).expect(t, http.StatusOK)
	}
	s.Edit(s.Alfa, models.Form{
		"company_phone": "021 5550\ufe0d123",
		"pic_0_phone":   "0811\ufe0d5550123",
		"whitelist":     "10.0.0.1\ufe0d",
	})
	dossier := s.Caller(s.Alfa).Partner.Dossier
	Equal(t, "the whitelist", dossier.Connection.Whitelist.String(), "10.0.0.1")
	s.visitAs(models.Officer).search("08115550123").expect(t, http.StatusOK, s.Alfa.PIC.Email)
}

func TestAnOfficersOwnDraftsStayOnTheirHomePageAfterAnImport(t *testing.T) {
	t.Parallel()
	s := start(t)
	ctx := t.Context()
	officer := s.As(models.Officer)
	_, err := s.Onboarding.BeginOnPaper(ctx, officer, "PT Sebelum")
	Must(t, err)
	var file models.Import
	for i := range 12 {
		form := models.Form{
			"company_name": fmt.Sprint("PT Impor ", 'A'+i),
			"npwp":         fmt.Sprintf("0123456%02d901000", i),
		}
		file.Lines = append(file.Lines, models.ImportLine{Row: i + 2, Form: form})
	}
	preview, err := s.Onboarding.Preview(ctx, officer, "mitra.csv", file)
	Must(t, err)
	Must(t, s.Onboarding.Import(ctx, officer, preview))
	const imported = `from partners where name like 'PT Impor%'`
	Equal(t, "imported", Value[int](s.World, `select count(*) `+imported), 12)
	_, err = s.Onboarding.BeginOnPaper(ctx, officer, "PT Sesudah")
	Must(t, err)
	edited := &sample.Partner{
		ID:   Value[int64](s.World, `select min(id) `+imported),
		Form: models.Form{"company_name": "PT Disunting"},
	}
	Must(t, s.Fill(ctx, officer, edited, allDocuments()...))

	s.visitAs(models.Officer).get(paths.Home).
		expect(t, http.StatusOK, "PT Sebelum", "PT Sesudah", "PT Disunting")
}

func TestAChartLabelsBothItsAxes(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.Topup(s.Alfa, Wallet, 35_000*models.Rupiah)
	const volume = "<span>Rp 40,000</span><span>Rp 20,000</span><span>Rp 0</span>"
	finance := s.visitAs(models.Finance)
	finance.get(paths.Home).expect(t, http.StatusOK, volume)
	finance.get(paths.With(paths.Dashboard, "days", "7")).expect(t, http.StatusOK,
		volume,
		"<span>2</span><span>1</span><span>0</span>",
		"<span>100%</span><span>50%</span><span>0%</span>",
		"<span>4 Mar 2026</span><span>7 Mar 2026</span><span>10 Mar 2026</span>")
}

func TestAPhoneShowsAtMostThreeOfALongListsFilters(t *testing.T) {
	t.Parallel()
	auditor := start(t).visitAs(models.Auditor)
	control := regexp.MustCompile(`<(input|select) `)
	lists := []string{paths.Topups, paths.Transactions, paths.Requests, paths.Callbacks, paths.Audit}
	for _, list := range lists {
		_, filters, _ := strings.Cut(auditor.get(list).text, `<form class="filters"`)
		shown, _, folds := strings.Cut(filters, `<details class="more-filters">`)
		if count := len(control.FindAllString(shown, -1)); !folds || count > 3 {
			t.Errorf("%s shows %d filters; it folds others away: %v", list, count, folds)
		}
	}
}
