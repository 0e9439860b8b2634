package snapapi_test

import (
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// earlySandbox returns an application that is still on the officer's desk, and the sandbox client that its engineer has opened.
func earlySandbox(t *testing.T, a api) (*sample.Partner, snaptest.Client) {
	t.Helper()
	ctx, officer := t.Context(), a.As(models.Officer)
	partner, err := sample.NewPartner("PT Calon Contoh", "Cici Calon", nil)
	Must(t, err)
	partner.ID, err = a.Onboarding.BeginOnPaper(ctx, officer, partner.Name)
	Must(t, err)
	_, err = a.Onboarding.ProposeSandbox(ctx, officer, partner.ID, nil)
	Refused(t, err, "error.sandbox_unready")
	Must(t, a.Fill(ctx, officer, partner))
	change, err := a.Onboarding.ProposeSandbox(ctx, officer, partner.ID, nil)
	Must(t, a.Approve(ctx, change, err))
	partner.PIC, err = a.Accept(ctx, partner.Form["pic_0_email"])
	Must(t, err)
	Refused(
		t,
		a.Access.OpenSandbox(
			ctx,
			partner.PIC.Actor,
			partner.ID,
			forms.Sandbox(formstest.KeyForm(a, partner, partner.Live.Key)),
		),
		"error.key_taken",
	)
	Must(t, a.OpenSandbox(ctx, partner))
	return partner, a.client(partner.Sandbox).WithToken()
}

func TestASandboxWorksBeforeApprovalAndAfter(t *testing.T) {
	a := start(t)
	partner, sandbox := earlySandbox(t, a)
	expect(t, sandbox.Topup("before", Wallet, "10000.00"), "2003800")
	Equal(t, "live clients", Value[int](a.World, `select count(*) from clients where mode = 'live'`), 2)
	change, err := a.Send(t.Context(), a.As(models.Officer), partner)
	Must(t, a.Approve(t.Context(), change, err))
	expect(t, sandbox.Topup("after", Wallet, "10000.00"), "2003800")
	Equal(t, "live clients", Value[int](a.World, `select count(*) from clients where mode = 'live'`), 3)
	Must(t, a.Verify())
}

func TestARejectedApplicationsSandboxStaysDeadWhenItIsReopened(t *testing.T) {
	a := start(t)
	partner, sandbox := earlySandbox(t, a)
	Must(t, a.Onboarding.Decline(t.Context(), a.As(models.Officer), partner.ID, "No."))
	expect(t, sandbox.Topup("rejected", Wallet, "10000.00"), "4013800")
	Must(t, a.Onboarding.Take(t.Context(), a.As(models.Officer), partner.ID))
	expect(t, sandbox.Topup("reopened", Wallet, "10000.00"), "4013800")
}

func TestTerminationEndsEveryClientTokenAndSignInAndKeepsTheRecords(t *testing.T) {
	a, ctx := start(t), t.Context()
	reference := expect(t, a.alfa.Topup("before", Wallet, "10000.00"), "2003800").Field("referenceNo")
	session, err := a.Users.SignInUnproven(ctx, sample.Office, a.Alfa.PIC.Email)
	Must(t, err)
	funding, err := a.ProposeFunding(ctx, a.Alfa, 1)
	Must(t, err)
	Must(t, a.Onboarding.Terminate(ctx, a.As(models.Supervisor), a.Alfa.ID, "The agreement has ended."))

	for _, client := range []snaptest.Client{a.alfa, a.client(a.Alfa.Live), a.client(a.Alfa.Sandbox)} {
		expect(t, client.Topup("after", Wallet, "10000.00"), "4013800")
	}
	actor, err := a.Users.Resume(ctx, sample.Office, session)
	Must(t, err)
	Equal(t, "still signed in", actor.SignedIn(), false)
	_, err = a.Users.SignInUnproven(ctx, sample.Office, a.Alfa.PIC.Email)
	Refused(t, err, "error.sign_in")
	Refused(t, a.Approve(ctx, funding, nil), "error.overtaken")
	_, err = a.ProposeFunding(ctx, a.Alfa, 1)
	Refused(t, err, "error.stage")
	_, err = a.ProposeEdit(ctx, a.Alfa, "Revive it.", models.Form{"fee": "1"})
	Refused(t, err, "error.stage")
	_, err = a.Approvals.ProposeReinstatement(ctx, a.As(models.Officer), a.Alfa.ID, "Revive it.")
	Refused(t, err, "error.not_suspended")

	Equal(t, "the top-up",
		Value[int](a.World, `select count(*) from topups where reference = '`+reference+`'`), 1)
	Equal(t, "the balance", a.BalanceOf(a.Alfa), Balance-11_000*models.Rupiah)
	Must(t, a.Verify())
}
