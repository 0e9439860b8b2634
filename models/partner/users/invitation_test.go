package users_test

import (
	"maps"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/forms"
)

var password = keys.SecretText("kuda makan rumput")

func enrol(t *testing.T, p *instance.Instance, token keys.Secret, email string) error {
	t.Helper()
	invitation, _ := p.Users.Invitation(t.Context(), token)
	_, err := p.Users.Enrol(
		t.Context(),
		sample.Office,
		token,
		"Nama Contoh",
		users.Proof{
			Email:    email,
			Password: password,
			Code:     keys.TOTPCode(invitation.TOTPSecret, p.Config.Now()),
		},
	)
	return err
}

func TestSetUpMakesTwoDifferentPeopleAndThenClosesForGood(t *testing.T) {
	p, err := instance.Open(
		t.Context(),
		instance.Config{
			DatabaseURL:   EmptyDatabase(t),
			MasterKeyFile: t.TempDir() + "/master.key",
			PublicURL:     "http://gerbang.example",
		},
	)
	Must(t, err)
	defer p.Close()
	offer := func() []users.SetupLink {
		links, err := p.Users.OfferSetup(t.Context())
		Must(t, err)
		return links
	}
	beforeRestart, first := offer(), offer()
	Refused(t, enrol(t, p, beforeRestart[0].Token, "two@bank.example"), "error.link")
	Must(t, enrol(t, p, first[0].Token, "one@bank.example"))
	Refused(t, enrol(t, p, first[0].Token, "two@bank.example"), "error.link")

	rest := offer()
	Equal(t, "links still offered", len(rest), 1)
	Equal(t, "the role still offered", rest[0].Role, models.Supervisor)
	Refused(t, enrol(t, p, rest[0].Token, "ONE@bank.example"), "error.email_taken")
	Must(t, enrol(t, p, rest[0].Token, "two@bank.example"))
	Refused(t, enrol(t, p, first[1].Token, "three@bank.example"), "error.link")
	Equal(t, "links afterwards", len(offer()), 0)
}

func TestASecondFactorCountsOnlyOnceACodeHasConfirmedIt(t *testing.T) {
	w, ctx := New(t), t.Context()
	const email = "baru@provider.example"
	change, err := w.Approvals.ProposeStaff(
		ctx,
		w.As(models.Admin),
		forms.Staff(models.Form{"name": "Baru", "email": email, "role": "risk"}),
	)
	Must(t, w.Approve(ctx, change, err))
	token, err := w.Link(ctx, email)
	Must(t, err)
	invitation, err := w.Users.Invitation(ctx, token)
	Must(t, err)
	right := users.Proof{
		Email:    email,
		Password: password,
		Code:     keys.TOTPCode(invitation.TOTPSecret, w.Clock.Now()),
	}

	_, err = w.Users.Enrol(
		ctx,
		sample.Office,
		token,
		"",
		users.Proof{
			Password: password,
			Code:     keys.TOTPCode(invitation.TOTPSecret, w.Clock.Now().Add(time.Hour)),
		},
	)
	Refused(t, err, "error.code")
	_, err = w.Users.Enrol(
		ctx,
		sample.Office,
		token,
		"",
		users.Proof{Password: keys.SecretText("eleven char"), Code: right.Code},
	)
	Refused(t, err, "error.password_short")
	_, err = w.Users.SignIn(ctx, sample.Office, right)
	Refused(t, err, "error.sign_in")

	Must(t, enrol(t, w.Instance, token, "other@provider.example"))
	_, err = w.Users.SignIn(ctx, sample.Office, right)
	Refused(t, err, "error.sign_in") // enrolling used that code up
	signIn(
		t,
		w,
		sample.Person{
			Actor:    models.Actor{User: models.User{Email: email}},
			Password: password,
			TOTP:     invitation.TOTPSecret,
		},
	)
}

func TestALinkEndsWhenItExpiresOrIsReplaced(t *testing.T) {
	w, ctx := New(t), t.Context()
	pic := w.Alfa.PIC
	change, err := w.Approvals.ProposeReset(ctx, w.As(models.Officer), pic.ID, "Lost a phone.")
	signIn(t, w, pic)
	Must(t, w.Approve(ctx, change, err))
	w.Clock.Advance(time.Minute)
	_, err = w.Users.SignIn(ctx, sample.Office, proof(w, pic))
	Refused(t, err, "error.sign_in")

	replaced, err := w.Link(ctx, pic.Email)
	Must(t, err)
	Must(t, w.Users.InviteAgain(ctx, w.As(models.Officer), pic.ID))
	Refused(t, enrol(t, w.Instance, replaced, ""), "error.link")
	expired, err := w.Link(ctx, pic.Email)
	Must(t, err)
	w.Clock.Advance(users.InvitationDays * 24 * time.Hour)
	Refused(t, enrol(t, w.Instance, expired, ""), "error.link")
}

func TestNobodyCanLockEveryoneOut(t *testing.T) {
	w, ctx := New(t), t.Context()
	admin, supervisor := w.As(models.Admin), w.As(models.Supervisor)
	Refused(t, w.Users.LockOut(ctx, supervisor, admin.ID, "No."), "error.quorum")
	Refused(t, w.Users.LockOut(ctx, admin, supervisor.ID, "No."), "error.quorum")
	_, err := w.Approvals.ProposeRole(ctx, admin, admin.ID, forms.Role(models.Form{"role": "finance", "reason": "No."}))
	Refused(t, err, "error.quorum")

	// Nor by way of a reset, whose link the supervisor can send again.
	reset, err := w.Approvals.ProposeReset(ctx, admin, admin.ID, "A new phone.")
	Must(t, w.Approve(ctx, reset, err))
	Refused(t, w.Users.LockOut(ctx, supervisor, admin.ID, "No."), "error.quorum")
	Must(t, w.Users.InviteAgain(ctx, supervisor, admin.ID))
	w.Staff = maps.Clone(w.Staff)
	w.Staff[models.Admin], err = w.Accept(ctx, admin.Email)
	Must(t, err)

	second, err := w.Hire(ctx, "Admin Kedua", "kedua@provider.example", models.Admin)
	Must(t, err)
	Must(t, w.Users.LockOut(ctx, second.Actor, admin.ID, "Left."))
	Refused(t, w.Users.LockOut(ctx, supervisor, second.ID, "No."), "error.quorum")
}

func TestALockedOutPICLeavesAVacancyThatAnUnrelatedEditDoesNotFill(t *testing.T) {
	w, ctx := New(t), t.Context()
	understaffed := func() int {
		partners, err := w.Partners.Understaffed(ctx, w.As(models.Officer))
		Must(t, err)
		return len(partners)
	}
	Equal(t, "at first", understaffed(), 0)
	Must(t, w.Users.LockOut(ctx, w.As(models.Supervisor), w.Alfa.PIC.ID, "Left."))
	w.Edit(w.Alfa, models.Form{"fee": "500"})
	Equal(t, "after the lock-out", understaffed(), 1)
	w.Edit(w.Alfa, models.Form{"pic_0_email": "pengganti@alfa.example"})
	Equal(t, "with a successor", understaffed(), 0)
}

func TestOnePersonMayBeAPICOfTwoPartnersAndNeitherControlsThem(t *testing.T) {
	w, ctx := New(t), t.Context()
	shared := w.Bravo.PIC
	w.Edit(
		w.Alfa,
		models.Form{
			"pic_1_name":  "Renamed",
			"pic_1_email": shared.Email,
			"pic_1_phone": "08115550101",
			"pic_1_roles": "pic_fraud",
		},
	)
	actor, err := w.Users.Resume(ctx, sample.Office, signIn(t, w, shared))
	Must(t, err)
	Equal(t, "name", actor.Name, shared.Name)
	Equal(t, "sees Alfa", actor.CanFor(models.ViewPartner, w.Alfa.ID), true)
	Equal(t, "sees Alfa's money", actor.CanFor(models.ViewMoney, w.Alfa.ID), false)
	_, err = w.Approvals.ProposeReset(ctx, w.Alfa.PIC.Actor, shared.ID, "No.")
	Refused(t, err, "error.forbidden")

	Must(t, w.Users.LockOut(ctx, w.Alfa.PIC.Actor, shared.ID, "Left us."))
	w.Edit(w.Alfa, models.Form{"fee": "500"})
	actor, err = w.Users.Resume(ctx, sample.Office, signIn(t, w, shared))
	Must(t, err)
	Equal(t, "is left with", actor.Seats.Sole(), w.Bravo.ID)
}
