package console_test

import (
	"maps"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
)

var virtualAccounts = models.ServicesIn("24 25 26 27 28 29 30 31 32 33 34 35")

// forwardOnly routes services to a backend that is never called, and grants them to nobody.
func (s site) forwardOnly(services ...models.Service) {
	s.t.Helper()
	Must(s.t, s.AddBackend(s.t.Context(), Core, "http://127.0.0.1:9", nil))
	Must(s.t, s.Route(s.t.Context(), Core, services...))
}

// mainOf returns a page without the menus around it.
func mainOf(p page) page {
	_, p.text, _ = strings.Cut(p.text, "<main")
	return p
}

var aboutTopups = regexp.MustCompile(`(?i).{0,40}(top-?up|wallet|dompet|\bfees?\b|biaya).{0,40}`)

func TestAProviderOfVirtualAccountsNeverMeetsTopupsInADossier(t *testing.T) {
	t.Parallel()
	s := start(t)
	ctx := t.Context()
	s.forwardOnly(virtualAccounts...)
	Must(t, s.Route(ctx, models.Off, models.ServiceTopup))
	officer := s.visitAs(models.Officer)
	supervisor := s.visitAs(models.Supervisor)
	read := func(v *visitor, addresses ...string) {
		t.Helper()
		for _, language := range []string{"id", "en"} {
			v.header.Set("Accept-Language", language)
			for _, path := range addresses {
				shown := mainOf(v.get(path).expect(t, http.StatusOK))
				Equal(t, path+" in "+language, aboutTopups.FindString(shown.text), "")
			}
		}
	}
	read(officer, paths.BlankForm, paths.NewPlan, paths.Plans, paths.Import)
	template := officer.get(paths.ImportTemplate+"?format=csv").expect(t, http.StatusOK, "Limits on")
	Equal(t, "the template", aboutTopups.FindString(template.text), "")

	partner := applicant(t, models.Form{"services": "27,25"})
	Must(t, s.Enter(ctx, partner))
	for _, section := range (models.Draft{}).Sections() {
		read(officer, paths.Section(partner.ID, section))
	}
	read(officer, paths.Partner(partner.ID), paths.Partner(partner.ID, "check"))
	read(officer, paths.Partner(partner.ID, "print"))
	change, err := s.Send(ctx, s.As(models.Officer), partner)
	Must(t, err)
	read(supervisor, paths.Change(change))
	supervisor.get(paths.Change(change)).expect(t, http.StatusOK,
		"No limit covers the money that these services move: Virtual account (25).")
	Must(t, s.Approve(ctx, change, nil))
	read(officer, paths.Partner(partner.ID, "dossier"), paths.Partner(partner.ID, "edit"))

	// What an earlier partner has stored can still be read, and exported.
	officer.get(paths.Partner(s.Alfa.ID, "dossier")).
		expect(t, http.StatusOK, "Fee for each top-up", "Rp 1,000", "Top-up (38)", "Off now").
		lacks(t, "Default wallet", "Percentage fee")
	officer.get(paths.Partners+"?format=csv").
		expect(t, http.StatusOK, ",fee,").
		lacks(t, "default_wallet")
}

func TestServicesAndLimitsAreEditedWithoutScript(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.forwardOnly("17", "18", "42", "43")
	s.Grant(s.Alfa, "43")
	Must(t, s.Route(t.Context(), models.Off, "43"))
	officer := s.visitAs(models.Officer)
	save := func(section models.Section, typed models.Form) page {
		t.Helper()
		draft, err := s.Onboarding.Draft(t.Context(), s.As(models.Officer), s.Alfa.ID)
		Must(t, err)
		delete(draft.Form, "service_limits") // the page has rows in its place
		maps.Copy(draft.Form, typed)
		path := paths.Section(s.Alfa.ID, section)
		return officer.get(officer.post(path, draft.Form).expect(t, http.StatusSeeOther).location())
	}

	officer.get(paths.Section(s.Alfa.ID, models.SectionConnection)).
		expect(t, http.StatusOK, `value="17,18" data-whole-group`, `value="43" checked`, "Off now").
		lacks(t, `value="27"`, `value="42" checked`)
	save(models.SectionConnection, models.Form{"services": "37,38,39,17,18,17,43"})

	rows := models.Form{
		"limit_scope_0": "all", "limit_max_0": "Rp 5.000.000",
		"limit_scope_2": "17", "limit_max_2": "2.000", "limit_daily_2": "1.000",
		"limit_scope_3": "18", "limit_daily_3": "1;2",
	}
	save(models.SectionTerms, rows).expect(t, http.StatusOK,
		"Limits on forwarded money, Limit 2: A day&#39;s total must be at least",
		`id="limit_daily_1-problem"`, `id="limit_daily_2-problem"`, `value="2.000"`)
	rows["limit_daily_2"] = "10.000"
	rows["remove_limit_3"] = "yes"
	save(models.SectionTerms, rows)

	check := officer.get(paths.Partner(s.Alfa.ID, "check"))
	var marked []string
	entry := regexp.MustCompile(`<(?:ins|del)>(.*?)</`)
	for _, match := range entry.FindAllStringSubmatch(check.text, -1) {
		marked = append(marked, strings.Join(strings.Fields(match[1]), " "))
	}
	equalLists(t, "marked", marked, []string{
		"Balance inquiry (11)",
		"+ Intrabank transfer (17)",
		"+ Interbank transfer (18)",
		"+ Up to Rp 5,000,000 at a time",
		"+ Up to Rp 2,000 at a time",
		"+ Rp 10,000 a day",
	})
	check.expect(t, http.StatusOK, "4 unchanged")
	change, err := s.Send(t.Context(), s.As(models.Officer), s.Alfa)
	Must(t, s.Approve(t.Context(), change, err))
	inForce := s.Caller(s.Alfa).Partner.Dossier.Form()
	Equal(t, "services", inForce["services"], "37,38,39,17,18,43")
	Equal(t, "limits", inForce["service_limits"], "all;5000000.00;;\n17;2000.00;10000.00;")
}

func TestAnImportTakesServicesAndLimitsAsPeopleWriteThem(t *testing.T) {
	t.Parallel()
	s := start(t)
	Must(t, s.Route(t.Context(), models.Off, models.ServiceTopup))
	s.forwardOnly("01", "02", "09", "17", "18", "27", "28", "43")
	officer := s.visitAs(models.Officer)
	preview := func(services, limits string) page {
		t.Helper()
		file := "company_name,npwp,fee,services,service_limits\n" +
			`PT Satu,011111111111111,750,"` + services + `","` + limits + `"`
		return officer.get(officer.upload(paths.Import, attachment{"file", "a.csv", file}).location())
	}
	for services, says := range map[string]string{
		"Virtual Account":                   "<small>Virtual account (27, 28)</small>",
		"transfer bank dan pembuatan VA":    "<small>Virtual account (27); Bank transfer (17, 18)<",
		"VA & Transfer to bank (43)":        "<small>Virtual account (27, 28); Transfer to bank (43)<",
		"17 9/27\n43;":                      "(27); Bank transfer (17); Transfer to bank (43); Registration (09)<",
		"Card registration, set limit (02)": "<small>Registration (02)</small>",
		"":                                  "No services yet",
		"QRIS MPM":                          "No service of the group “QRIS MPM” is on",
		"27, 38":                            "Service 38 is not on",
		"2-7":                               "“2-7” names no service or group",
		"semua":                             "“semua” names no service or group",
	} {
		preview(services, "").expect(t, http.StatusOK, says)
	}
	preview("17", "Direct debit; 100").expect(t, http.StatusOK, "Limit 1: No forwarded service")
	preview("17", "17; 100 | Lain; 5").expect(t, http.StatusOK, "Limit 2: Say what it counts")

	sound := preview("Bank transfer", "Semua; Rp 1.000.000\nTransfer antarbank; ; 5,000,000")
	sound.expect(t, http.StatusOK, "are left out: fee.", "Interbank transfer (18): Rp 5,000,000 a day")
	id := Value[int64](s.World, "select max(id) from imports")
	officer.post(paths.Preview(id), nil).expect(t, http.StatusSeeOther)
	Must(t, s.Route(t.Context(), Core, "22"))
	newest := Value[int64](s.World, "select max(id) from partners")
	draft, err := s.Onboarding.Draft(t.Context(), s.As(models.Officer), newest)
	Must(t, err)
	Equal(t, "services", draft.Form["services"], "17,18")
	Equal(t, "limits", draft.Form["service_limits"], "all;1000000.00;;\n18;;5000000.00;")
}
