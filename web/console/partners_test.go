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
	s, ctx := start(t), t.Context()
	Must(
		t,
		s.Onboarding.SavePlan(
			ctx,
			s.As(models.Officer),
			0,
			forms.Plan(models.Form{
				"name":       "Emas",
				"services":   "38",
				"fee":        "750",
				"min_amount": "20000",
				"max_amount": "500000",
			}),
		),
	)
	officer := s.visitAs(models.Officer)
	preview := officer.upload(paths.Import, attachment{"file", "a.csv", `company_name;npwp;plan;max_amount;services;delivery;pic_0_name;pic_0_email;pic_0_phone;pic_0_roles
PT Satu;011111111111111;emas;900000;Top-up (38), Account inquiry (37);File for OpenSSL;Sari;sari@satu.example;08115550101;Project Manager, PIC integrasi
PT Dua;022222222222222;Perak;;37 38;Kurir;Dwi;dwi@dua.example;08115550102;Kepala Gudang
`}).
		expect(t, http.StatusSeeOther).
		header.Get(
		"Location",
	)
	officer.get(preview).
		expect(t, http.StatusOK, "No subscription package is called “Perak”", "“Kepala Gudang” is not an option. The options are: Project manager,", "“Kurir” is not an option. The options are:", "File for OpenSSL")
	officer.post(preview, nil).expect(t, http.StatusSeeOther)
	draft, err := s.Onboarding.Draft(
		ctx,
		s.As(models.Officer),
		Value[int64](s.World, "select max(id) from partners"),
	)
	Must(t, err)
	var got []string
	for _, input := range []string{"company_name", "plan", "fee", "min_amount", "max_amount", "services", "delivery", "pic_0_roles"} {
		got = append(got, draft.Form[input])
	}
	Equal(
		t,
		"the draft",
		strings.Join(got, "|"),
		"PT Satu|Emas|750.00|20000.00|900000.00|37,38|cms|pic_project_manager,pic_integration",
	)
}

func TestALiveClientThatCannotSignIsFlaggedOnTheFirstPages(t *testing.T) {
	for kind, says := range map[string]string{"key": "has no public key that works", "secret": "has no client secret that works"} {
		t.Run(kind, func(t *testing.T) {
			s := start(t)
			pic, officer := s.visit(s.Alfa.PIC), s.visitAs(models.Officer)
			pic.get(paths.Home).lacks(t, says)
			id := Value[int64](
				s.World,
				fmt.Sprintf(
					"select c.id from client_credentials c join clients on clients.id = client_id where kind = '%s' and public_id = '%s'",
					kind,
					s.Alfa.Live.ID,
				),
			)
			Equal(
				t,
				"speaks of tokens",
				strings.Contains(pic.get(paths.Credential(id, "end")).text, "Requests made with its tokens"),
				kind == "key",
			)
			Must(
				t,
				s.Access.End(
					t.Context(),
					s.As(models.Supervisor),
					id,
					forms.EndCredential(models.Form{"ending": "revoked", "reason": "Leaked."}),
				),
			)
			pic.get(paths.Home).expect(t, http.StatusOK, says)
			officer.get(paths.Partner(s.Alfa.ID)).expect(t, http.StatusOK, says)
			officer.get(paths.Partner(s.Bravo.ID)).lacks(t, says)
		})
	}
}

func TestEachListOnAPartnersTabsExports(t *testing.T) {
	s := start(t)
	Must(t, s.Onboarding.WriteNote(t.Context(), s.As(models.Officer), s.Alfa.ID, "Called them."))
	officer := s.visitAs(models.Officer)
	for tab, want := range map[string]struct {
		rows, column int
		first        string
	}{"people": {1, 1, s.Alfa.PIC.Email}, "notes": {1, 2, "Called them."}, "keys": {4, 0, s.Alfa.Name}, "dossier": {1, 2, ""}, "documents": {16, 1, "deed.pdf"}} {
		path := paths.Partner(s.Alfa.ID, tab)
		officer.get(path).expect(t, http.StatusOK, path+"?format=csv")
		rows := rowsOf(t, officer, path+"?", "csv")[1:]
		if tab == "dossier" {
			want.first = Value[string](
				s.World,
				fmt.Sprint("select change_id::text from dossiers where partner_id = ", s.Alfa.ID),
			)
		}
		Equal(
			t,
			tab,
			fmt.Sprint(len(rows), " ", rows[0][want.column]),
			fmt.Sprint(want.rows, " ", want.first),
		)
		s.visit(s.Bravo.PIC).get(path+"?format=csv").expect(t, http.StatusNotFound)
	}
	s.visit(s.Alfa.PIC).get(paths.Partner(s.Alfa.ID, "notes")+"?format=csv").expect(t, http.StatusForbidden)
}
