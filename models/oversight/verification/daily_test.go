package verification_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// aged is a World with a top-up on each of twelve days, which span two months. All of it has
// been verified, and top-up 10 lies well beyond where the next round begins.
func aged(t *testing.T, options ...func(*instance.Config)) *World {
	t.Helper()
	w := New(t, options...)
	Must(t, w.Users.LockOut(t.Context(), w.As(models.Supervisor), w.As(models.Risk).ID, "Has left."))
	for day := range 12 {
		w.Topup(w.Alfa, ActiveWallet(day%2), 10_000*models.Rupiah)
		Must(t, w.Audit.Seal(t.Context()))
		w.Clock.Advance(48 * time.Hour)
	}
	Must(t, w.Books.CloseDays(t.Context()))
	Equal(t, "the first fault", nextDay(t, w).Fault(), nil)
	return w
}

// nextDay returns the outcome of the next daily verification.
func nextDay(t *testing.T, w *World) models.Event {
	t.Helper()
	Must(t, w.Audit.Seal(t.Context()))
	w.Clock.Advance(models.VerifyEvery)
	var last models.Event
	Eventually(t, "the day's verification", func() bool {
		Must(t, w.Monitor.VerifyIfDue(t.Context()))
		status, err := w.Monitor.Status(t.Context(), w.As(models.Auditor))
		Must(t, err)
		last = status.Last
		return last.At.Equal(w.Clock.Now())
	})
	return last
}

func TestTheDailyVerificationReadsWhatIsNewAndWhatGrantsPower(t *testing.T) {
	const lockOut = `(select id from audit_events where action = 'user_deactivated')`
	const newest = `(select max(id) from topups)`
	for name, c := range map[string]struct{ edit, fault string }{
		"a new top-up": {`update topups set customer = '628999' where id = ` + newest, "in: customer"},
		"a new entry": {
			`update ledger_entries set amount = amount + 1 where topup_id = ` + newest,
			"does not match its seal",
		},
		"a new event": {
			`delete from audit_events where id = (select max(id) from audit_events where object_kind = 'topup')`,
			"was removed",
		},
		"an old role":                  {raiseRole, "in: role"},
		"an old event of a sealed row": {`delete from audit_events where id = ` + lockOut, "was removed"},
		"a balance that has not moved": {
			`update accounts set balance = balance + 1 where id = (select min(prefund_account) from clients where partner_id = 2)`,
			"but its entries add up to",
		},
		"the starting point": {
			`update audit_events set after = replace(after::text, '\"position\":', '\"position\":9')::json
			where action = 'log_verified'`,
			"does not match its seal, in: after",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := aged(t)
			w.Topup(w.Alfa, Wallet, 10_000*models.Rupiah)
			Must(t, w.Audit.Seal(t.Context()))
			tamper(w, c.edit)
			fault := nextDay(t, w).Fault()
			if fault == nil {
				t.Fatal("no fault was found")
			}
			faulty(t, fault, c.fault)
		})
	}
}

func TestEveryOldRowIsReadAgainWithinThePeriodAndItsFaultStays(t *testing.T) {
	for name, c := range map[string]struct{ edit, fault string }{
		"a top-up": {`update topups set external_id = 'other' where id = 10`, "in: external_id"},
		"an entry": {`update ledger_entries set seal = '' where topup_id = 10 and amount < 0`, "does not match its seal"},
		"an event": {
			`update audit_events set address = '' where object_id = (select reference from topups where id = 10)`,
			"in: address",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := aged(t)
			tamper(w, c.edit)
			tampered := w.Clock.Now()
			last := nextDay(t, w)
			Equal(t, "the first day's fault", last.Fault(), nil) // so it has not read everything
			for last.Fault() == nil && w.Clock.Now().Sub(tampered) < models.RereadWithin {
				last = nextDay(t, w)
			}
			for range 2 {
				if last.Fault() == nil {
					t.Fatal("no fault was found")
				}
				faulty(t, last.Fault(), c.fault)
				last = nextDay(t, w)
			}
		})
	}
}

func TestARoundOfAnUntouchedDatabaseFindsNoFaultAndEndsInTime(t *testing.T) {
	t.Parallel()
	w := aged(t)
	began := w.Clock.Now()
	var mark models.VerifiedMark
	for day := 1; !mark.RoundBegan.After(began); day++ {
		w.Topup(w.Alfa, ActiveWallet(day), 10_000*models.Rupiah)
		Must(t, w.Books.CloseDays(t.Context()))
		last := nextDay(t, w)
		var passed bool
		mark, passed = last.VerifiedMark()
		if !passed || w.Clock.Now().Sub(began) > models.RereadWithin {
			t.Fatalf("on day %d: %v", day, last.After)
		}
	}
	Equal(t, "all has been read since", fmt.Sprint(mark.AllReadSince.UTC()), fmt.Sprint(began.UTC()))
	Must(t, w.VerifyAudit())
}

func TestAnAlarmOrARequestHasEverythingVerified(t *testing.T) {
	for name, cause := range map[string]func(*World){
		"an alarm": func(w *World) {
			w.Monitor.DB.ReportTampering(models.NewFault(models.FaultRowEdited, "users/1", "role"))
			Must(t, w.Monitor.RaiseAlarms(t.Context()))
			w.AwaitMail(w.Staff[models.Auditor].Email, "users/1")
		},
		"a request": func(w *World) {
			Must(t, w.Monitor.RequestVerification(t.Context(), w.As(models.Auditor)))
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := aged(t)
			tamper(w, `update topups set external_id = 'other' where id = 10`)
			cause(w)
			Equal(t, "a fault is found", nextDay(t, w).Fault() != nil, true)
		})
	}
}

func TestAVerificationFromADayReadsThatDayAndNoEarlierTraffic(t *testing.T) {
	t.Parallel()
	w := aged(t)
	tamper(w, `update topups set external_id = 'other' where id = 10`)
	day := models.StartOfDay(Value[time.Time](w, `select created_at from topups where id = 10`))
	_, err := w.Monitor.VerifyFrom(t.Context(), day.AddDate(0, 0, 1), nil, func(_, _ int64) {})
	Must(t, err)
	_, err = w.Monitor.VerifyFrom(t.Context(), day, nil, func(_, _ int64) {})
	faulty(t, err, "in: external_id")
}
