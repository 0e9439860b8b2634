package console_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func TestAnImportTakesPackagesAndTheConsolesOwnWords(t *testing.T) {
	t.Parallel()
	s := start(t)
	ctx := t.Context()
	plan := forms.Plan(models.Form{
		"name":       "Emas",
		"services":   "38",
		"fee":        "750",
		"min_amount": "20000",
		"max_amount": "500000",
	})
	Must(t, s.Onboarding.SavePlan(ctx, s.As(models.Officer), 0, plan))
	const file = "company_name;npwp;plan;max_amount;services;delivery;" +
		"pic_0_name;pic_0_email;pic_0_phone;pic_0_roles\n" +
		"PT Satu;011111111111111;emas;900000;Top-up (38), Account inquiry (37);File for OpenSSL;" +
		"Sari;sari@satu.example;08115550101;Project Manager, PIC integrasi\n" +
		"PT Dua;022222222222222;Perak;;37 38;Kurir;" +
		"Dwi;dwi@dua.example;08115550102;Kepala Gudang\n"
	officer := s.visitAs(models.Officer)
	uploaded := officer.upload(paths.Import, attachment{"file", "a.csv", file})
	preview := uploaded.expect(t, http.StatusSeeOther).location()
	officer.get(preview).expect(t, http.StatusOK,
		"No subscription package is called “Perak”",
		"“Kepala Gudang” is not an option. The options are: Project manager,",
		"“Kurir” is not an option. The options are:",
		"File for OpenSSL",
	)
	officer.post(preview, nil).expect(t, http.StatusSeeOther)
	newest := Value[int64](s.World, "select max(id) from partners")
	draft, err := s.Onboarding.Draft(ctx, s.As(models.Officer), newest)
	Must(t, err)
	for input, want := range map[string]string{
		"company_name": "PT Satu",
		"plan":         "Emas",
		"fee":          "750.00",
		"min_amount":   "20000.00",
		"max_amount":   "900000.00",
		"services":     "37,38",
		"delivery":     "cms",
		"pic_0_roles":  "pic_project_manager,pic_integration",
	} {
		Equal(t, input, draft.Form[input], want)
	}
}

func TestALiveClientThatCannotSignIsFlaggedOnTheFirstPages(t *testing.T) {
	t.Parallel()
	const credential = `
		select c.id from client_credentials c join clients on clients.id = client_id
		where kind = '%s' and public_id = '%s'`
	for kind, says := range map[string]string{
		"key":    "has no public key that works",
		"secret": "has no client secret that works",
	} {
		t.Run(kind, func(t *testing.T) {
			s := start(t)
			pic := s.visit(s.Alfa.PIC)
			officer := s.visitAs(models.Officer)
			pic.get(paths.Home).lacks(t, says)
			id := Value[int64](s.World, fmt.Sprintf(credential, kind, s.Alfa.Live.ID))
			form := pic.get(paths.Credential(id, "end"))
			namesTokens := strings.Contains(form.text, "Requests made with its tokens")
			Equal(t, "speaks of tokens", namesTokens, kind == "key")
			revocation := forms.EndCredential(models.Form{"ending": "revoked", "reason": "Leaked."})
			Must(t, s.Access.End(t.Context(), s.As(models.Supervisor), id, revocation))
			pic.get(paths.Home).expect(t, http.StatusOK, says)
			officer.get(paths.Partner(s.Alfa.ID)).expect(t, http.StatusOK, says)
			officer.get(paths.Partner(s.Bravo.ID)).lacks(t, says)
		})
	}
}

func TestEachListOnAPartnersTabsExports(t *testing.T) {
	t.Parallel()
	s := start(t)
	Must(t, s.Onboarding.WriteNote(t.Context(), s.As(models.Officer), s.Alfa.ID, "Called them."))
	officer := s.visitAs(models.Officer)
	change := fmt.Sprint("select change_id::text from dossiers where partner_id = ", s.Alfa.ID)
	for tab, want := range map[string]struct {
		rows, column int
		first        string
	}{
		"people":    {rows: 1, column: 1, first: s.Alfa.PIC.Email},
		"notes":     {rows: 1, column: 2, first: "Called them."},
		"keys":      {rows: 4, column: 0, first: s.Alfa.Name},
		"dossier":   {rows: 1, column: 2, first: Value[string](s.World, change)},
		"documents": {rows: 16, column: 1, first: "deed.pdf"},
	} {
		path := paths.Partner(s.Alfa.ID, tab)
		officer.get(path).expect(t, http.StatusOK, path+"?format=csv")
		rows := rowsOf(t, officer, path+"?", "csv")[1:]
		Equal(t, tab+": rows", len(rows), want.rows)
		Equal(t, tab+": the first row", rows[0][want.column], want.first)
		s.visit(s.Bravo.PIC).get(path+"?format=csv").expect(t, http.StatusNotFound)
	}
	notes := paths.Partner(s.Alfa.ID, "notes") + "?format=csv"
	s.visit(s.Alfa.PIC).get(notes).expect(t, http.StatusForbidden)
}
