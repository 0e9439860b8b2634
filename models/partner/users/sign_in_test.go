package users_test

import (
	"fmt"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func proof(w *World, person sample.Person) users.Proof {
	return users.Proof{
		Email:    person.Email,
		Password: person.Password,
		Code:     keys.TOTPCode(person.TOTP, w.Clock.Now()),
	}
}

// signIn waits for a fresh code first.
func signIn(t *testing.T, w *World, person sample.Person) keys.Secret {
	t.Helper()
	w.Clock.Advance(30 * time.Second)
	session, err := w.Users.SignIn(t.Context(), sample.Office, proof(w, person))
	Must(t, err)
	return session
}

func alive(t *testing.T, w *World, session keys.Secret) bool {
	t.Helper()
	actor, err := w.Users.Resume(t.Context(), sample.Office, session)
	Must(t, err)
	return actor.SignedIn()
}

func TestEveryWrongSignInGetsOneAnswerAndTheLogHasTheCause(t *testing.T) {
	w := New(t)
	good := proof(w, w.Staff[models.Finance])
	for _, wrong := range []users.Proof{
		{Email: "mistyped.secret@provider.example", Password: good.Password, Code: good.Code},
		{Email: good.Email, Password: keys.SecretText("not the password"), Code: good.Code},
		{Email: good.Email, Password: good.Password},
	} {
		_, err := w.Users.SignIn(t.Context(), sample.Office, wrong)
		Equal(t, "the answer", fmt.Sprint(err), "error.sign_in")
	}
	good.Email = " FINANCE@provider.example"
	_, err := w.Users.SignIn(t.Context(), sample.Office, good)
	Must(t, err)
	_, err = w.Users.SignIn(t.Context(), sample.Office, good)
	Refused(t, err, "error.sign_in")

	Equal(
		t,
		"the log",
		Value[string](
			w,
			`select string_agg(after->>'cause' || ' ' || address, ', ' order by id) from audit_events where action = 'sign_in_refused'`,
		),
		"cause.no_account 192.0.2.10, cause.password 192.0.2.10, cause.code 192.0.2.10, cause.code_used 192.0.2.10",
	)
	Equal(t, "typed text in the log",
		Value[int](w, `select count(*) from audit_events e where e::text like '%mistyped%'`), 0)
}

func TestACodeWorksOnceEvenWhenRaced(t *testing.T) {
	w := New(t)
	errs := make([]error, 4)
	var attempts sync.WaitGroup
	for i := range errs {
		attempts.Go(func() { _, errs[i] = w.Users.SignIn(t.Context(), sample.Office, proof(w, w.Alfa.PIC)) })
	}
	attempts.Wait()
	succeeded := 0
	for _, err := range errs {
		if err == nil {
			succeeded++
		}
	}
	Equal(t, "sessions", succeeded, 1)
}

func TestFailuresAreThrottledByAccountWhetherOrNotItExists(t *testing.T) {
	w := New(t)
	officer := w.Staff[models.Officer]
	for _, email := range []string{officer.Email, "nobody@provider.example"} {
		for range users.FailuresByAccount {
			_, err := w.Users.SignIn(t.Context(), sample.Office, users.Proof{Email: email})
			Refused(t, err, "error.sign_in")
		}
		right := proof(w, officer)
		right.Email = email
		_, err := w.Users.SignIn(t.Context(), sample.Office, right)
		Refused(t, err, "error.throttled")
	}
	signIn(t, w, w.Staff[models.Risk])
	w.Clock.Advance(users.ThrottleWindow)
	signIn(t, w, officer)
}

func TestFailuresAreThrottledByNetworkAndASuccessBuysNoMore(t *testing.T) {
	w := New(t)
	from := func(n int) models.Origin {
		return models.Origin{Address: netip.MustParseAddr(fmt.Sprintf("2001:db8::%x", n))}
	}
	for n := range users.FailuresByAddress {
		if n == 10 {
			_, err := w.Users.SignIn(t.Context(), from(n), proof(w, w.Alfa.PIC))
			Must(t, err)
		}
		_, err := w.Users.SignIn(
			t.Context(),
			from(n),
			users.Proof{Email: fmt.Sprintf("guess%d@provider.example", n)},
		)
		Refused(t, err, "error.sign_in")
	}
	for range 3 {
		_, err := w.Users.SignIn(t.Context(), from(99), proof(w, w.Bravo.PIC))
		Refused(t, err, "error.throttled")
	}
	Equal(t, "events",
		Value[int](w, `select count(*) from audit_events where action = 'sign_in_throttled'`), 1)
	signIn(t, w, w.Bravo.PIC)
}

func TestASessionEndsWhenIdleAndAtLastWhenBusy(t *testing.T) {
	w := New(t)
	idle := signIn(t, w, w.Alfa.PIC)
	w.Clock.Advance(users.IdleTimeout)
	Equal(t, "idle", alive(t, w, idle), false)

	busy := signIn(t, w, w.Alfa.PIC)
	for age := 20 * time.Minute; age <= users.MaxSessionAge; age += 20 * time.Minute {
		w.Clock.Advance(20 * time.Minute)
		Equal(t, fmt.Sprint("after ", age), alive(t, w, busy), age < users.MaxSessionAge)
	}
}

func TestSessionsEndWhenAccessChanges(t *testing.T) {
	w, ctx := New(t), t.Context()
	finance, risk, officer := w.Staff[models.Finance], w.Staff[models.Risk], w.Staff[models.Officer]
	for name, c := range map[string]struct {
		person sample.Person
		change func(session keys.Secret) error
	}{
		"signing out": {officer, func(session keys.Secret) error { return w.Users.SignOut(ctx, officer.Actor, session) }},
		"a new password": {finance, func(keys.Secret) error {
			w.Clock.Advance(30 * time.Second)
			_, err := w.Users.ChangePassword(ctx, finance.Actor, finance.Password, proof(w, finance).Code, keys.SecretText("kuda makan rumput"))
			return err
		}},
		"a new role": {risk, func(keys.Secret) error {
			change, err := w.Approvals.ProposeRole(ctx, w.As(models.Admin), risk.ID, forms.Role(models.Form{"role": "auditor", "reason": "Moved."}))
			return w.Approve(ctx, change, err)
		}},
		"fewer PIC roles": {w.Alfa.PIC, func(keys.Secret) error {
			w.Edit(w.Alfa, models.Form{
				"pic_0_roles": models.Join(models.PICRoles[1:]),
				"pic_1_name":  "Eko", "pic_1_email": "eko@alfa.example", "pic_1_phone": "08115550101", "pic_1_roles": string(models.PICRoles[0]),
			})
			return nil
		}},
		"a lock-out": {w.Bravo.PIC, func(keys.Secret) error { return w.Users.LockOut(ctx, officer.Actor, w.Bravo.PIC.ID, "Left.") }},
	} {
		session := signIn(t, w, c.person)
		Equal(t, "before "+name, alive(t, w, session), true)
		Must(t, c.change(session))
		Equal(t, "after "+name, alive(t, w, session), false)
	}
	w.Clock.Advance(time.Minute)
	for _, person := range []sample.Person{finance, w.Bravo.PIC} {
		_, err := w.Users.SignIn(ctx, sample.Office, proof(w, person))
		Refused(t, err, "error.sign_in")
	}
	finance.Password = keys.SecretText("kuda makan rumput")
	signIn(t, w, finance)
}
