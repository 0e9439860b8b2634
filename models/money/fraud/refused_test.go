package fraud_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
)

func TestAListedNumberRaisesAnAlertEvenIfItsWalletRefusesIt(t *testing.T) {
	w := New(t)
	for number, refusal := range map[string]*models.Error{FrozenWallet: models.ErrWalletFrozen, NoWallet: models.ErrUnknownCustomer} {
		w.List(models.ListedNumber, number)
		Equal(t, number, w.Topup(w.Alfa, number, small).Refusal, refusal.Key)
	}
	w.Topup(w.Alfa, ClosedWallet, 9_500_000*models.Rupiah)
	Equal(t, "alerts",
		Value[string](w, `select string_agg(kind || ' ' || action, ', ') from alerts`),
		"blacklist alert, blacklist alert")
	_, trial, _ := w.TryRule(models.Blacklist, nil)
	Equal(t, "its trial, as it stands", trial.Caught, 2)
	found, err := w.Search.Find(t.Context(), w.As(models.Risk), "0"+FrozenWallet[2:])
	Must(t, err)
	Equal(t, "cases that a search finds", len(found.Cases), 1)
}

func TestATrialForgetsAHoldOnceItIsRefusedAndTheCaseSaysWhoRefusedIt(t *testing.T) {
	w := holding(t, new(core))
	w.SQL(
		fmt.Sprintf(
			`insert into topup_days select '2026-03-01'::date + n, 0, 'succeeded', %d, 'live', 1, 100000, 0 from generate_series(1, 7) n`,
			w.Alfa.ID,
		),
	)
	held := w.Topup(w.Alfa, Wallet, million)
	w.Clock.Advance(time.Minute)
	w.Topup(w.Alfa, ActiveWallet(1), small)
	w.Clock.Advance(time.Minute)
	Must(t, review(t, w, held, "refuse"))
	w.Clock.Advance(time.Minute)
	w.Topup(w.Alfa, ActiveWallet(2), small)

	_, trial, _ := w.TryRule(models.Anomaly, formstest.EditRule(models.Form{"above_amount": "500.000"}))
	Equal(t, "judged", trial.Judged, 3)
	Equal(t, "caught", trial.Caught, 2)
	file, err := w.Fraud.Case(t.Context(), w.As(models.Risk), openCases(t, w)[0].ID)
	Must(t, err)
	last := file.Events[len(file.Events)-1]
	Equal(t, "the last event's action", last.Action, models.TopupRefused)
	Equal(t, "the last event's actor", last.Actor.Name, w.As(models.Risk).Name)
	Equal(t, "the last event's reason", last.Reason, "Checked.")
}

func TestStaffAreMailedWhenAPartnerHaltsItself(t *testing.T) {
	w := New(t)
	Must(t, w.Partners.Halt(t.Context(), w.Alfa.PIC.Actor, w.Alfa.ID, "A key may have leaked."))
	for _, role := range []models.Role{models.Risk, models.Supervisor} {
		w.AwaitMail(w.As(role).Email, "has halted all of its requests")
	}
}
