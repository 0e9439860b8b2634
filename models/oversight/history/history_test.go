package history_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func TestMain(m *testing.M) { Main(m) }

func TestAPartnerAsOfAnyMoment(t *testing.T) {
	w, ctx := New(t), t.Context()
	supervisor := w.As(models.Supervisor)
	for _, step := range []func(){
		func() { w.Edit(w.Bravo, models.Form{"whitelist": "203.0.113.0/28", "daily_limit": "5.000.000"}) },
		func() {
			Must(t, w.Access.End(ctx, supervisor, w.Caller(w.Bravo).TokenKey.ID, forms.EndCredential(models.Form{"ending": "revoked", "reason": "A leak."})))
		},
		func() { Must(t, w.Users.LockOut(ctx, supervisor, w.Bravo.PIC.ID, "Has left.")) },
		func() { Must(t, w.Partners.Suspend(ctx, supervisor, w.Bravo.ID, "A leak.")) },
	} {
		w.Clock.Advance(time.Hour)
		step()
	}
	const (
		office = "203.0.113.0/28"
		limit  = 5_000_000 * models.Rupiah
	)
	for at, want := range map[string]struct {
		status      models.PartnerStatus
		version     int
		whitelist   string
		dailyLimit  models.Money
		credentials int
		pic         models.UserStatus
	}{
		"2026-03-08":        {},
		"10 Mar 2026 10.59": {"active", 1, "127.0.0.1", 0, 2, "active"},
		"2026-03-10T11:00":  {"active", 2, office, limit, 2, "active"},
		"2026-03-10T12:30":  {"active", 2, office, limit, 1, "active"},
		"2026-03-10T13:30":  {"active", 2, office, limit, 1, "deactivated"},
		"2026-03-10":        {"suspended", 2, office, limit, 1, "deactivated"},
	} {
		moment := forms.Moment(models.Form{"at": at})
		past, err := w.History.AsOf(ctx, w.As(models.Auditor), w.Bravo.ID, moment)
		Must(t, err)
		Equal(t, at+": status", past.Status, want.status)
		Equal(t, at+": version", past.Version, want.version)
		Equal(t, at+": whitelist", past.Dossier.Connection.Whitelist.String(), want.whitelist)
		Equal(t, at+": daily limit", past.Dossier.Terms.DailyLimit, want.dailyLimit)
		Equal(t, at+": credentials", len(past.Credentials), want.credentials)
		if want.pic == "" {
			Equal(t, at+": people", len(past.People), 0)
			continue
		}
		Equal(t, at+": people", len(past.People), 1)
		for _, pic := range past.People {
			Equal(t, at+": the PIC's name", pic.Name, "Budi Bravo")
			Equal(t, at+": the PIC's status", pic.Status, want.pic)
			Equal(t, at+": the PIC's seats", len(pic.Seats[w.Bravo.ID]), 8)
		}
	}
	_, err := w.History.AsOf(ctx, w.As(models.Auditor), w.Bravo.ID, forms.Moment(models.Form{"at": "2026-03-11"}))
	Refused(t, err, "error.future")
}

func TestATopupLeadsToTheEntryThatLetItInAndWhoApprovedThat(t *testing.T) {
	w, ctx := New(t), t.Context()
	w.Edit(w.Alfa, models.Form{"whitelist": "203.0.113.0/24"})
	w.Edit(w.Alfa, models.Form{"whitelist": "203.0.113.0/24 203.0.113.8/30"})
	w.Edit(w.Alfa, models.Form{"fee": "900"})
	caller := w.Caller(w.Alfa)
	caller.Address = netip.MustParseAddr("203.0.113.9")
	topup, err := w.Topups.Order(ctx, caller, Order(Wallet, 10_000*models.Rupiah))
	Must(t, err)
	w.Edit(w.Alfa, models.Form{"whitelist": "203.0.113.9"})

	a, err := w.History.Authority(ctx, w.As(models.Auditor), topup.Reference)
	Must(t, err)
	Equal(t, "the entry", a.Admission.Entry, "203.0.113.8/30")
	Equal(t, "its version", a.Admission.Version, 3)
	Equal(t, "its proposer", a.Admission.Change.ProposerName, "Oki Contoh")
	Equal(t, "its approver", a.Admission.Change.DeciderName, "Sari Teladan")
	Equal(t, "the secret", a.Signer.ID, caller.Signer.ID)
	Equal(t, "the key", a.TokenKey.ID, caller.TokenKey.ID)
	Equal(t, "the secret's change", a.Signer.Change.Kind, models.ChangeRegistration)
	Equal(t, "the key's change", a.TokenKey.Change.Kind, models.ChangeRegistration)
	Equal(t, "the fee's change", a.Terms.ID, a.Admission.ChangeID+1)
	ever, err := w.History.Admissions(ctx, w.As(models.Auditor), "203.0.113.9")
	Must(t, err)
	var runs strings.Builder
	for _, admission := range ever {
		fmt.Fprintf(&runs, "%s %d-%d, ", admission.Entry, admission.Version, admission.UntilVersion)
	}
	Equal(t, "all that ever let it in", runs.String(),
		"203.0.113.9/32 5-0, 203.0.113.8/30 3-5, 203.0.113.0/24 2-5, ")
}
