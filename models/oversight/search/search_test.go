package search_test

import (
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestMain(m *testing.M) { Main(m) }

func TestOneBoxFindsAnythingThatItsUserMaySee(t *testing.T) {
	w := New(t)
	w.Edit(
		w.Alfa,
		models.Form{
			"npwp":            "01.234.567.4-901.000",
			"whitelist":       "203.0.113.0/24 2001:db8::/48",
			"company_address": "Jalan Kenanga 7",
		},
	)
	topup := w.Topup(w.Alfa, Wallet, 10_000*models.Rupiah)
	pgp := w.Alfa.PGP.Public().Fingerprint()
	find := func(actor models.Actor, text string) string {
		found, err := w.Search.Find(t.Context(), actor, text)
		Must(t, err)
		var names []string
		for _, partner := range found.Partners {
			names = append(names, partner.Name)
		}
		for _, person := range found.People {
			names = append(names, person.Name)
		}
		return strings.Join(names, ", ") + strings.Repeat(
			" wallet",
			len(found.Wallets),
		) + strings.Repeat(" top-up", len(found.Transactions))
	}
	alfa := w.Alfa.Name
	for text, want := range map[string]string{
		strings.Repeat(" ", 2) + "alfa": alfa + ", Ani Alfa", "kenanga": alfa, "ANI@alfa.example": "Ani Alfa",
		"01.234.567.4-901.000": alfa, "0012345674901000": alfa, w.Alfa.Sandbox.ID: alfa,
		w.Alfa.Live.Key.Public().Fingerprint()[:16]: alfa, pgp[:4] + " " + pgp[4:8] + "  " + pgp[8:12]: alfa,
		"203.0.113.99": alfa, "2001:db8::5": alfa, "203.0.114.1": "", "%": "", "": "",
		topup.Reference: " top-up", topup.PartnerReference: " top-up", "0812-0000-000": " wallet top-up",
	} {
		Equal(t, text, find(w.As(models.Auditor), text), want)
		Equal(t, "as another partner, "+text, find(w.Bravo.PIC.Actor, text), "")
		Equal(t, "as an admin, "+text, find(w.As(models.Admin), text), "")
	}
	Equal(t, "staff, to an admin", find(w.As(models.Admin), "teladan"), "Sari Teladan")
	Equal(t, "staff, to a partner", find(w.Alfa.PIC.Actor, "teladan"), "")
}
