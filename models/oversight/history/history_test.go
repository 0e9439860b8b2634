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
	for at, want := range map[string]string{
		"2026-03-08":        " 0  0.00 0 ",
		"10 Mar 2026 10.59": "active 1 127.0.0.1 0.00 2 Budi Bravo active 8",
		"2026-03-10T11:00":  "active 2 203.0.113.0/28 5000000.00 2 Budi Bravo active 8",
		"2026-03-10T12:30":  "active 2 203.0.113.0/28 5000000.00 1 Budi Bravo active 8",
		"2026-03-10T13:30":  "active 2 203.0.113.0/28 5000000.00 1 Budi Bravo deactivated 8",
		"2026-03-10":        "suspended 2 203.0.113.0/28 5000000.00 1 Budi Bravo deactivated 8",
	} {
		past, err := w.History.AsOf(ctx, w.As(models.Auditor), w.Bravo.ID, forms.Moment(models.Form{"at": at}))
		Must(t, err)
		var people strings.Builder
		for _, person := range past.People {
			fmt.Fprintf(&people, "%s %s %d", person.Name, person.Status, len(person.Seats[w.Bravo.ID]))
		}
		Equal(
			t,
			at,
			fmt.Sprintf(
				"%s %d %s %s %d %s",
				past.Status,
				past.Version,
				past.Dossier.Connection.Whitelist,
				past.Dossier.Terms.DailyLimit,
				len(past.Credentials),
				people.String(),
			),
			want,
		)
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
	Equal(
		t,
		"the entry",
		fmt.Sprint(
			a.Admission.Entry,
			" ",
			a.Admission.Version,
			" ",
			a.Admission.Change.ProposerName,
			", ",
			a.Admission.Change.DeciderName,
		),
		"203.0.113.8/30 3 Oki Contoh, Sari Teladan",
	)
	Equal(
		t,
		"the secret, the key, and the changes behind them and the fee",
		fmt.Sprint(
			a.Signer.ID,
			a.TokenKey.ID,
			a.Signer.Change.Kind,
			a.TokenKey.Change.Kind,
			a.Terms.ID-a.Admission.ChangeID,
		),
		fmt.Sprint(
			caller.Signer.ID,
			caller.TokenKey.ID,
			models.ChangeRegistration,
			models.ChangeRegistration,
			int64(1),
		),
	)
	ever, err := w.History.Admissions(ctx, w.As(models.Auditor), "203.0.113.9")
	Must(t, err)
	var runs strings.Builder
	for _, admission := range ever {
		fmt.Fprintf(&runs, "%s %d-%d, ", admission.Entry, admission.Version, admission.UntilVersion)
	}
	Equal(
		t,
		"all that ever let it in",
		runs.String(),
		"203.0.113.9/32 5-0, 203.0.113.8/30 3-5, 203.0.113.0/24 2-5, ",
	)
}
