package console_test

import (
	"fmt"
	"net/http"
	"regexp"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
)

// follow expects a redirect, and returns the page that it leads to.
func (v *visitor) follow(answer page) page {
	return v.get(answer.expect(v.t, http.StatusSeeOther).location())
}

func TestARegistrationWhoseProposerIsLockedOutGoesBackToTheOfficers(t *testing.T) {
	t.Parallel()
	s := start(t)
	ctx := t.Context()
	company := applicant(t, nil)
	id, err := s.Register(ctx, company)
	Must(t, err)
	colleague, err := s.Hire(ctx, "Oki Petugas", "oki@provider.example", models.Officer)
	Must(t, err)
	Must(t, s.Users.LockOut(ctx, s.As(models.Supervisor), s.As(models.Officer).ID, "Has left."))

	v := s.visitAs(models.Supervisor)
	v.get(paths.Change(id)).
		expect(t, http.StatusOK, "this cannot take effect", "mails the company that it is rejected").
		lacks(t, "Reject this", `class="button primary"`)
	v.follow(v.post(paths.Change(id, "return"), models.Form{"note": "Once more."})).
		expect(t, http.StatusOK, "Sent back to the officers")
	s.AwaitMail(colleague.Email, "back in the queue")
	returned, err := s.Partners.Get(ctx, colleague.Actor, company.ID)
	Must(t, err)
	Equal(t, "status", returned.Status, models.PartnerSubmitted)
	Equal(t, "its officer", returned.AssigneeID, 0)
	Equal(t, "rejections mailed", Value[int](s.World, `select count(*) from mails where template = 'declined'`), 0)

	id, err = s.Send(ctx, colleague.Actor, company)
	Must(t, err)
	v.follow(v.post(paths.Change(id, "reject"), models.Form{"note": "No."})).
		expect(t, http.StatusOK, "application is rejected").
		lacks(t, "Nothing has changed")
}

func TestAnApplicantWhoIsNoPICIsToldAndSoIsAPICOfAnotherPartner(t *testing.T) {
	t.Parallel()
	s := start(t)
	ctx := t.Context()
	company := applicant(t, nil)
	Must(t, s.ApplyOnline(ctx, company))
	company.Form["pic_0_name"] = s.Alfa.PIC.Name
	company.Form["pic_0_email"] = s.Alfa.PIC.Email
	Must(t, s.Fill(ctx, s.As(models.Officer), company))
	id, err := s.Send(ctx, s.As(models.Officer), company)
	Must(t, err)

	s.visitAs(models.Supervisor).get(paths.Change(id)).expect(t, http.StatusOK,
		company.PIC.Name+" has access to this application, but is not one of its PICs")
	Must(t, s.Approve(ctx, id, nil))
	s.AwaitMail(company.PIC.Email, "telah menyetujui pengajuan yang Anda buat")
	s.AwaitMail(s.Alfa.PIC.Email, "(PIC) di "+company.Name)
}

func TestAMailThatBouncedIsNotShownAsSent(t *testing.T) {
	t.Parallel()
	s := start(t)
	company := applicant(t, nil)
	Must(t, s.Enter(t.Context(), company))
	officer := s.visitAs(models.Officer)
	officer.post(paths.Partner(company.ID, "return"), models.Form{"message": "The deed."}).
		expect(t, http.StatusSeeOther)
	s.nameColleague("eko@alfa.example", models.PublicKeyPIC)
	eko := Value[int64](s.World, `select id from users where email = 'eko@alfa.example'`)
	reset, err := s.Approvals.ProposeReset(t.Context(), s.As(models.Officer), eko, "Lost.")
	Must(t, s.Approve(t.Context(), reset, err))
	Eventually(t, "all mail has left", func() bool {
		return Value[int](s.World, `select count(*) from mails where sent_at is null`) == 0
	})
	pages := []string{paths.Partner(company.ID), paths.Person(eko)}
	for _, path := range pages {
		officer.get(path).expect(t, http.StatusOK).lacks(t, "has not been delivered")
	}
	s.SQL(`update mails set sent_at = null, last_error = '550 No such user'`)
	for _, path := range pages {
		officer.get(path).expect(t, http.StatusOK, "has not been delivered", "550 No such user")
	}
}

func TestPagesSayThatAPartnerIsSuspendedOrTerminated(t *testing.T) {
	t.Parallel()
	s := start(t)
	ctx := t.Context()
	supervisor := s.As(models.Supervisor)
	v := s.visitAs(models.Supervisor)
	keys := paths.Partner(s.Alfa.ID, "keys")
	v.get(keys).expect(t, http.StatusOK).lacks(t, "Suspended", "Stopped")
	id, err := s.ProposeEdit(ctx, s.Alfa, "A new bank.", models.Form{"bank_account": "1234509876"})
	Must(t, err)
	Must(t, s.Partners.Suspend(ctx, supervisor, s.Alfa.ID, "Its mail was broken into."))
	v.get(paths.Change(id)).expect(t, http.StatusOK, "Suspended: every", "Its mail was broken into.")

	Must(t, s.Onboarding.Terminate(ctx, supervisor, s.Alfa.ID, "For good."))
	v.get(keys).expect(t, http.StatusOK, "Stopped", "Ended with the partnership").
		lacks(t, "Active", "Awaiting", "unless it is collected")
	v.get(paths.Partner(s.Alfa.ID, "people")).expect(t, http.StatusOK, "Nobody can sign in")
	v.get(paths.Partner(s.Alfa.ID, "people")).expect(t, http.StatusOK).lacks(t, "Name someone in the dossier, or reset the holder's sign-in")
}

func TestTheApproverOfARegistrationHasANumberToCall(t *testing.T) {
	t.Parallel()
	s := start(t)
	id, err := s.Register(t.Context(), applicant(t, models.Form{"pic_0_phone": "08115550199"}))
	Must(t, err)
	shown := s.visitAs(models.Supervisor).get(paths.Change(id))
	shown.text = regexp.MustCompile(`(?s)Call the partner.*openssl pkey`).FindString(shown.text)
	shown.expect(t, http.StatusOK, "+628115550199", "comes with the proposal itself")
}

func TestAReleaseToAFrozenWalletIsShownAsFailed(t *testing.T) {
	t.Parallel()
	s := start(t)
	hold := models.Form{"rule_action": "hold", "above_amount": "10.000", "hold_hours": "2"}
	s.SetRule(models.LargeAmount, formstest.EditRule(hold))
	held := s.Topup(s.Alfa, Wallet, 50_000*models.Rupiah)
	wallet := Value[int64](s.World, `select id from wallets where number = '`+Wallet+`'`)
	freeze := forms.RestrictWallet(models.Form{"status": "frozen", "reason": "Stolen."})
	Must(t, s.Wallets.Restrict(t.Context(), s.As(models.Risk), wallet, freeze))

	id := Value[int64](s.World, `select case_id from alerts where action = 'hold'`)
	release := models.Form{"held_topups": held.Reference, "verdict": "release", "reason": "Known."}
	v := s.visitAs(models.Risk)
	v.get(paths.Case(id)).expect(t, http.StatusOK, Wallet+" is frozen", "released to it fails")
	v.post(paths.Case(id, "decide"), release).
		expect(t, http.StatusConflict, held.Reference+" has failed")
	v.get(paths.Case(id)).expect(t, http.StatusOK, "released "+held.Reference+", but", "“Known.”")
}

func TestEachTopupOfABurstShowsItsOwnAlert(t *testing.T) {
	t.Parallel()
	s := start(t)
	alert := models.Form{"rule_action": "alert", "above_amount": "10.000"}
	s.SetRule(models.LargeAmount, formstest.EditRule(alert))
	var burst []models.Topup
	for _, thousands := range []models.Money{5, 21, 32, 43} {
		burst = append(burst, s.Topup(s.Alfa, Wallet, thousands*1000*models.Rupiah))
	}
	var whys []string
	for _, topup := range burst {
		screening, err := s.Fraud.Screening(t.Context(), s.As(models.Risk), topup)
		Must(t, err)
		for _, raised := range screening.Alerts {
			if raised.Kind == models.LargeAmount {
				whys = append(whys, regexp.MustCompile(`\d[1-9]000\.00`).FindString(fmt.Sprint(raised.Why.Args)))
			}
		}
	}
	equalLists(t, "the amounts in the alerts", whys, []string{"21000.00", "32000.00", "43000.00"})
}

func TestAWalletThatOpensFrozenSaysSo(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.List(models.ListedNumber, "6281299990001")
	v := s.visitAs(models.Officer)
	wallet := models.Form{"number": "081299990001", "name": "Dodi Daftar", "tier": "registered"}
	v.follow(v.post(paths.NewWallet, wallet)).
		expect(t, http.StatusOK, "was opened frozen").
		lacks(t, "The wallet is open", "tone-good")
}
