package approvals_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/topups"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/models/testing/phones"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
)

func get(t *testing.T, w *World, id int64) models.Change {
	t.Helper()
	change, err := w.Approvals.Get(t.Context(), w.As(models.Auditor), id)
	Must(t, err)
	return change
}

func approve(t *testing.T, w *World, actor models.Actor, id int64) error {
	t.Helper()
	return w.Approvals.Approve(t.Context(), actor, id, get(t, w, id).Digest, "")
}

// edit proposes edits of Alfa's dossier, as the actor's own form would send them.
func edit(t *testing.T, w *World, actor models.Actor, edits models.Form) (int64, error) {
	t.Helper()
	draft, err := w.Onboarding.Draft(t.Context(), actor, w.Alfa.ID)
	if err != nil {
		return 0, err
	}
	maps.Copy(draft.Form, edits)
	draft.Form["reason"] = "For a test."
	return w.Approvals.EditDossier(t.Context(), actor, w.Alfa.ID, formstest.Dossier(draft.Form))
}

func holding(w *World, roles ...models.PICRole) models.Actor {
	actor := w.Alfa.PIC.Actor
	actor.Seats = models.Seats{w.Alfa.ID: roles}
	return actor
}

func TestEachKindOfChangeHasItsSecondPersons(t *testing.T) {
	w, ctx := New(t), t.Context()
	must := func(id int64, err error) int64 { t.Helper(); Must(t, err); return id }
	applicant, err := sample.NewPartner("PT Calon Contoh", "Cici Calon", nil)
	Must(t, err)
	Must(t, w.Partners.Suspend(ctx, w.As(models.Supervisor), w.Bravo.ID, "For a test."))
	frozen, err := w.Wallets.List(ctx, w.As(models.Risk), forms.WalletFilter(models.Form{"status": "frozen"}))
	Must(t, err)
	admin, officer := w.As(models.Admin), w.As(models.Officer)
	Must(t, w.Onboarding.CloseApplications(ctx, officer))

	linked := w.OfferLinking().Tokens(w.Alfa, Wallet)
	finance, paid := w.As(models.Finance), w.Topup(w.Alfa, Wallet, 10_000*models.Rupiah)
	ovo := models.Form(
		models.UpstreamSettings{
			Name:      "O",
			URL:       "https://o.example",
			Paths:     snap.Paths,
			ClientID:  "1",
			Channel:   "1",
			Signature: models.Asymmetric,
		}.Facts(),
	)
	ovo["wallet"], ovo["reason"] = "OVO", "New."

	registration := must(w.Register(ctx, applicant))
	rule, _, looser := w.TryRule(models.Blacklist, formstest.EditRule(models.Form{"rule_action": "alert"}))
	_, loosening, err := w.Fraud.SaveRule(ctx, w.As(models.Risk), rule, looser)
	Must(t, err)
	wants := map[int64]string{
		loosening: "rule: supervisor risk",
		must(w.Approvals.ProposeUnlisting(ctx, w.As(models.Risk), w.List(models.ListedDevice, "d1").ID, "Cleared.")): "unlisting: supervisor risk",

		must(w.Balances.ProposeWithdrawal(ctx, finance, w.Alfa.ID, forms.Transfer(models.Form{"amount": "1", "bank_reference": "OUT"}))):                         "withdrawal: supervisor finance",
		must(w.Balances.ProposeCorrection(ctx, finance, w.Alfa.ID, forms.Correction(models.Form{"amount": "1", "direction": "credit", "reason": "Typo."}))):      "correction: supervisor finance",
		must(w.Topups.ProposeSettlement(ctx, finance, paid.Reference, forms.Settlement(models.Form{"status": "refunded", "evidence": "T1"}), topups.Evidence{})): "settlement: supervisor finance",
		must(w.Upstreams.Propose(ctx, admin, "", forms.Upstream(ovo), upstream.Credentials{PrivateKey: applicant.Live.Key.PEM()})):                               "upstream: supervisor admin",
		must(w.Approvals.SetRanges(ctx, admin, forms.Ranges(models.Form{"allowed_ranges": "10.1.0.0/16", "reason": "MPLS."}))):                                   "allowed_ranges: supervisor admin",
		registration: "registration: supervisor",
		must(w.Onboarding.ProposeSandbox(ctx, officer, applicant.ID, nil)):                                                                            "early_sandbox: supervisor",
		must(edit(t, w, w.Alfa.PIC.Actor, models.Form{"fee": "0"})):                                                                                   "dossier: supervisor",
		must(w.Approvals.ProposeSecret(ctx, officer, w.Alfa.ID, forms.LiveSecret(formstest.KeyForm(w, w.Alfa, applicant.Live.Key)))):                  "secret: supervisor pic_public_key pic_private_key pic_key_password",
		must(w.Approvals.ProposeKeyPolicy(ctx, admin, forms.KeyPolicy(models.Form{"max_age_days": "365", "reason": "Policy."}))):                      "key_policy: supervisor admin",
		must(w.Approvals.ProposeProviderKey(ctx, admin, forms.ProviderKey(models.Form{"provider_key": "rsa", "notice_days": "1", "reason": "Old."}))): "provider_key: supervisor admin",
		must(w.Approvals.ProposeKey(ctx, w.Alfa.PIC.Actor, w.Alfa.ID, forms.LiveKey(formstest.KeyForm(w, w.Alfa, applicant.Live.Key)))):               "key: supervisor pic_public_key pic_private_key pic_key_password",
		must(w.Approvals.ProposeReinstatement(ctx, officer, w.Bravo.ID, "Why not.")):                                                                  "reinstatement: supervisor",
		must(w.Approvals.ProposeReset(ctx, officer, w.Alfa.PIC.ID, "Lost.")):                                                                          "pic_reset: supervisor",
		must(w.ProposeFunding(ctx, w.Alfa, 1)):                                                                                                        "funding: supervisor finance",
		must(w.Approvals.ProposeStaff(ctx, admin, forms.Staff(models.Form{"name": "N", "email": "n@provider.example", "role": "risk"}))):              "staff: supervisor admin",
		must(w.Approvals.ProposeRole(ctx, admin, officer.ID, forms.Role(models.Form{"role": "risk", "reason": "Moved."}))):                            "staff_role: supervisor admin",
		must(w.Approvals.ProposeReset(ctx, admin, officer.ID, "Lost.")):                                                                               "staff_reset: supervisor admin",
		must(w.Approvals.ProposeMailServer(ctx, admin, forms.MailServer(models.Form(w.Inbox.Server().Facts())), keys.Secret{})):                       "mail_server: supervisor admin",
		must(w.Approvals.ProposeSMSGateway(ctx, admin, phones.Gateway("https://sms.example"), keys.Secret{})):                                         "sms_gateway: supervisor admin",
		must(w.Consents.ProposePINReset(ctx, officer, linked.WalletID, "Forgotten.")):                                                                 "pin_reset: supervisor",
		must(w.Approvals.ProposeOpeningApplications(ctx, officer)):                                                                                    "applications: supervisor",
		must(w.Wallets.ProposeReactivation(ctx, officer, frozen.Items[0].ID, "Cleared.")):                                                             "wallet: supervisor",
		must(w.Wallets.ProposeCaps(ctx, w.As(models.Risk), forms.WalletCaps(models.Form{
			"registered_balance": "1", "registered_monthly": "1", "unregistered_balance": "1", "unregistered_monthly": "1", "reason": "Lower.",
		}))): "wallet_caps: supervisor risk",
	}
	_, err = instance.NoteRestore(ctx, w.Config, models.System)
	Must(t, err)
	again, err := sample.SignIn(ctx, w.Instance, models.StaffRoles...) // since that has ended all sessions
	Must(t, err)
	w.Staff = again.Staff
	wants[must(w.Restores.ProposeReopening(ctx, w.As(models.Admin), "Checked."))] = "reopening: supervisor admin"
	untried := maps.Clone(models.ChangeRules)
	for id, want := range wants {
		change := get(t, w, id)
		delete(untried, change.Kind)
		for _, name := range slices.Concat(slices.Collect(maps.Keys(change.Before)), slices.Collect(maps.Keys(change.After))) {
			if !slices.ContainsFunc(
				models.KnownFacts,
				func(fact models.Fact) bool { return fact.Name == name },
			) {
				t.Errorf(
					"the second person of a change %q would not see %q: add it to KnownFacts in models/fact.go",
					change.Kind,
					name,
				)
			}
		}
		got := string(change.Kind) + ":"
		// Each is a colleague of the proposer. A wrong digest is the last refusal, so it shows who would have got through.
		try := func(name string, actor models.Actor) {
			actor.ID = 1000
			actor.Session = w.As(models.Auditor).Session
			if fmt.Sprint(w.Approvals.Approve(ctx, actor, id, "another digest", "")) == "error.digest" {
				got += " " + name
			}
		}
		for _, role := range models.StaffRoles {
			try(string(role), w.As(role))
		}
		for _, role := range models.PICRoles {
			try(string(role), holding(w, role))
		}
		try("another partner", w.Bravo.PIC.Actor)
		Equal(t, "second persons", got, want)

		promoted := w.As(models.Supervisor)
		promoted.ID = change.ProposedBy
		Refused(t, approve(t, w, promoted, id), "error.own_change")
	}
	for kind := range untried {
		t.Errorf("propose a change %q in this test, and say who may approve it", kind)
	}
	Equal(t, "kinds tried", len(wants), len(models.ChangeKinds))
}

func TestAnApprovalIsOfExactlyWhatWasShown(t *testing.T) {
	w := New(t)
	id, err := w.ProposeFunding(t.Context(), w.Alfa, 5*models.Rupiah)
	Must(t, err)
	shown := get(t, w, id).Digest
	larger, err := w.ProposeFunding(t.Context(), w.Alfa, 9*models.Rupiah)
	Must(t, err)
	Refused(t, w.Approvals.Approve(t.Context(), w.As(models.Supervisor), larger, shown, ""), "error.digest")
	w.SQL(`update changes set payload = jsonb_set(payload, '{amount}', '999999') where status = 'awaiting'`)
	Refused(t, w.Approvals.Approve(t.Context(), w.As(models.Supervisor), id, shown, ""), "error.tampered")
	Equal(t, "balance", w.BalanceOf(w.Alfa), Balance)
}

func TestATransferFundsOnce(t *testing.T) {
	w, ctx := New(t), t.Context()
	propose := func(reference string) (int64, error) {
		return w.Balances.ProposeFunding(
			ctx,
			w.As(models.Finance),
			w.Alfa.ID,
			forms.Transfer(models.Form{"amount": "Rp 1.000", "bank_reference": reference}),
		)
	}
	id, err := propose("RTGS-1")
	Must(t, err)
	_, err = propose("rtgs 1")
	Refused(t, err, "error.bank_reference_waiting")
	forBravo := func() error {
		_, err := w.Balances.ProposeFunding(
			ctx,
			w.As(models.Finance),
			w.Bravo.ID,
			forms.Transfer(models.Form{"amount": "1", "bank_reference": "RTGS1"}),
		)
		return err
	}
	Refused(t, forBravo(), "error.bank_reference_waiting")
	Equal(t, "before approval", w.BalanceOf(w.Alfa), Balance)

	var clicks sync.WaitGroup
	for range 8 {
		clicks.Go(func() { _ = w.Approve(ctx, id, nil) })
	}
	clicks.Wait()
	_, err = propose(" rtgs/1 ")
	Refused(t, err, "error.bank_reference_used")
	Refused(t, forBravo(), "error.bank_reference_used")
	Equal(t, "after approval", w.BalanceOf(w.Alfa), Balance+1000*models.Rupiah)
	Must(t, w.Verify())
}

func TestAnEditTakesEffectOnlyWhenApprovedAndUndoesNoOther(t *testing.T) {
	w, ctx, officer := New(t), t.Context(), models.Officer
	terms := func() string {
		dossier := w.Caller(w.Alfa).Partner.Dossier
		return fmt.Sprint(dossier.Terms.Fee, dossier.Connection.Whitelist, dossier.Terms.RateLimit)
	}
	stale, err := w.Onboarding.Draft(ctx, w.As(officer), w.Alfa.ID)
	Must(t, err)
	fee, err := edit(t, w, w.As(officer), models.Form{"fee": "2.000"})
	Must(t, err)
	rival, err := edit(t, w, w.As(officer), models.Form{"whitelist": "10.0.0.0/8"})
	Must(t, err)
	Equal(t, "while they wait", terms(), "1000.00 127.0.0.1 0")
	Equal(
		t,
		"before and after",
		get(t, w, fee).Before["fee"]+" "+get(t, w, fee).After["fee"],
		"1000.00 2000.00",
	)

	Must(t, w.Approve(ctx, fee, nil))
	Equal(t, "the rival", get(t, w, rival).Status, models.ChangeOvertaken)
	Refused(t, w.Approve(ctx, rival, nil), "error.overtaken")
	mine, err := w.Approvals.Mine(ctx, w.As(officer))
	Must(t, err)
	Equal(t, "what its proposer is shown", fmt.Sprint(len(mine), mine[0].ID), fmt.Sprint(1, rival))

	_, err = w.Onboarding.Revise(ctx, w.As(officer), rival)
	Must(t, err)
	stale.Form["rate_limit"], stale.Form["reason"] = "5", "From a page that was opened earlier."
	_, err = w.Approvals.EditDossier(ctx, w.As(officer), w.Alfa.ID, formstest.Dossier(stale.Form))
	Refused(t, err, "error.stale")
	Must(t, w.Onboarding.Save(ctx, w.As(officer), w.Alfa.ID, models.SectionTerms, stale.Form))
	id, err := w.Send(ctx, w.As(officer), w.Alfa)
	Must(t, w.Approve(ctx, id, err))
	Equal(t, "in the end", terms(), "2000.00 10.0.0.0/8 5")
	_, err = edit(t, w, w.As(officer), nil)
	Refused(t, err, "error.unchanged")
}

func TestAPICProposesOnlyWhatTheirRoleCovers(t *testing.T) {
	w := New(t)
	other, err := keys.GeneratePrivateKey()
	Must(t, err)
	for field, c := range map[string]struct{ value, roles string }{
		"brand":       {"Lain", "pic_project_manager pic_administration"},
		"whitelist":   {"10.0.0.1", "pic_project_manager pic_integration"},
		"delivery":    {"cms", "pic_project_manager pic_public_key"},
		"public_key":  {other.Public().PEM(), ""}, // which has a command of its own, that asks for proof
		"fee":         {"1", "pic_project_manager"},
		"pic_0_email": {"x@alfa.example", "pic_project_manager"},
	} {
		var may []string
		for _, role := range models.PICRoles {
			if _, err := edit(t, w, holding(w, role), models.Form{field: c.value}); err == nil {
				may = append(may, string(role))
			} else {
				Refused(t, err, "error.forbidden")
			}
		}
		Equal(t, field, strings.Join(may, " "), c.roles)
	}
}

func TestARegistrationNamesAllThatIsWrongWithIt(t *testing.T) {
	w, ctx := New(t), t.Context()
	applicant, err := sample.NewPartner("PT Calon Contoh", "Cici Calon", nil)
	Must(t, err)
	form := maps.Clone(applicant.Form)
	maps.Copy(form, models.Form{
		"npwp":        "123",
		"max_amount":  "5",
		"public_key":  w.Alfa.Form["public_key"],
		"pgp_key":     applicant.PGP.Armored().RevealText(),
		"pic_0_roles": "pic_fraud",
		"pic_0_email": "officer@provider.example",
	})
	for row := 1; row <= 2; row++ {
		maps.Copy(
			form,
			models.Form{
				models.PICInput(row, "name"):  "N",
				models.PICInput(row, "email"): "n@calon.example",
				models.PICInput(row, "phone"): "08115550101",
				models.PICInput(row, "roles"): "pic_fraud",
			},
		)
	}
	Must(t, w.Enter(ctx, applicant, "doc_pkp"))
	form["version"] = "0"
	_, err = w.Approvals.EditDossier(ctx, w.As(models.Officer), applicant.ID, formstest.Dossier(form))
	Equal(t, "problems", fmt.Sprint(err), `npwp: error.npwp
pic_2_email: error.pic_twice
pics: error.pic_vacant
pics: error.pic_crowded
pgp_key: error.key_private
max_amount: error.below_minimum
pics: error.pic_is_staff
public_key: error.key_taken
doc_pkp: error.document_missing`)
	Equal(t, "proposals", Value[int](w, `select count(*) from changes where status = 'awaiting'`), 0)
}

func TestARejectedRegistrationHasNoClientAndCanBeRevised(t *testing.T) {
	w, ctx := New(t), t.Context()
	applicant, err := sample.NewPartner("PT Calon Contoh", "Cici Calon", nil)
	Must(t, err)
	id, err := w.Register(ctx, applicant)
	Must(t, err)
	standing := func() string {
		return Value[string](
			w,
			fmt.Sprintf(`select concat_ws(' ', status, (select count(*) from clients where partner_id = p.id),
			(select count(distinct user_id) from seats where partner_id = p.id)) from partners p where id = %d`, applicant.ID),
		)
	}
	Equal(t, "proposed", standing(), "awaiting 0 0")
	Refused(t, w.Approvals.Reject(ctx, w.As(models.Supervisor), id, " "), "error.note_required")
	Must(t, w.Approvals.Reject(ctx, w.As(models.Supervisor), id, "The fee is wrong."))
	Equal(t, "rejected", standing(), "rejected 0 0")

	applicant.Form["fee"] = "900"
	Refused(t, w.Fill(ctx, w.As(models.Officer), applicant), "error.stage")
	_, err = w.Send(ctx, w.As(models.Officer), applicant)
	Refused(t, err, "error.stage")
	Refused(t, w.Approve(ctx, id, nil), "error.decided")
	Must(t, w.Onboarding.Take(ctx, w.As(models.Officer), applicant.ID))
	Must(t, w.Fill(ctx, w.As(models.Officer), applicant))
	Equal(t, "reopened and edited", standing(), "in_review 0 0")
	id, err = w.Send(ctx, w.As(models.Officer), applicant)
	Must(t, w.Approve(ctx, id, err))
	Equal(t, "approved", standing(), "active 1 1")
}

func TestWhatHasChangedSinceAProposalBlocksIt(t *testing.T) {
	w, ctx := New(t), t.Context()
	funding, err := w.ProposeFunding(ctx, w.Alfa, 1)
	Must(t, err)
	reset, err := w.Approvals.ProposeReset(ctx, w.As(models.Admin), w.As(models.Finance).ID, "Lost.")
	Must(t, err)
	Must(t, w.Users.LockOut(ctx, w.As(models.Admin), w.As(models.Finance).ID, "Under inquiry."))
	Refused(t, w.Approve(ctx, funding, nil), "error.proposer_gone")
	Refused(t, w.Approve(ctx, reset, nil), "error.outdated")
	_, err = w.ProposeFunding(ctx, w.Alfa, 1) // a request that was already under way
	Refused(t, err, "error.session_ended")
	reset, err = w.Approvals.ProposeReset(
		ctx,
		w.As(models.Admin),
		w.As(models.Finance).ID,
		"For its real owner.",
	)
	Must(t, w.Approve(ctx, reset, err))
	Refused(t, w.Approve(ctx, funding, nil), "error.proposer_gone")

	dormant, err := w.Wallets.List(
		ctx,
		w.As(models.Risk),
		forms.WalletFilter(models.Form{"search": "0" + DormantWallet[2:]}),
	)
	Must(t, err)
	reactivation, err := w.Wallets.ProposeReactivation(
		ctx,
		w.As(models.Officer),
		dormant.Items[0].ID,
		"Came back.",
	)
	Must(t, err)
	Must(
		t,
		w.Wallets.Restrict(
			ctx,
			w.As(models.Risk),
			dormant.Items[0].ID,
			forms.RestrictWallet(models.Form{"status": "frozen", "reason": "Fraud."}),
		),
	)
	Refused(t, w.Approve(ctx, reactivation, nil), "error.outdated")
}

func TestAPartnerCannotBuryBlockOrProbe(t *testing.T) {
	w, ctx := New(t), t.Context()
	next, err := keys.GeneratePrivateKey()
	Must(t, err)
	for range 20 {
		_, err := w.Approvals.ProposeKey(
			ctx,
			w.Alfa.PIC.Actor,
			w.Alfa.ID,
			forms.LiveKey(formstest.KeyForm(w, w.Alfa, next)),
		)
		Must(t, err)
	}
	_, err = edit(t, w, w.Alfa.PIC.Actor, models.Form{"fee": "1"})
	Refused(t, err, "error.backlog")
	Refused(
		t,
		w.Access.OpenSandbox(ctx, w.Bravo.PIC.Actor, w.Bravo.ID, forms.Sandbox(formstest.KeyForm(w, w.Bravo, next))),
		"error.key_taken",
	)
	_, err = edit(t, w, w.Alfa.PIC.Actor, models.Form{"npwp": "1", "pic_0_email": "admin@provider.example"})
	Equal(t, "what a partner is told", fmt.Sprint(err), "npwp: error.npwp")
}

func TestAStuckApprovalGivesWayToASuspensionAndStarvesNoTopup(t *testing.T) {
	w, ctx := New(t), t.Context()
	funding, err := w.ProposeFunding(ctx, w.Alfa, 1)
	Must(t, err)
	holder, err := w.Connect().Begin(ctx)
	Must(t, err)
	_, err = holder.Exec(
		ctx,
		`select from accounts where id = $1 for update`,
		w.Caller(w.Alfa).Client.PrefundAccount,
	)
	Must(t, err)
	Refused(t, w.Approve(ctx, funding, nil), "error.busy")
	Must(t, w.Partners.Suspend(ctx, w.As(models.Supervisor), w.Alfa.ID, "For a test."))

	// With the lock itself held elsewhere, more commands than there are connections wait for it.
	_, err = holder.Exec(ctx, `select pg_advisory_xact_lock(x'67657262616e6701'::bigint)`)
	Must(t, err)
	var commands sync.WaitGroup
	for range 40 {
		commands.Go(func() { _ = w.Approvals.Withdraw(ctx, w.As(models.Finance), funding) })
	}
	for Value[int](w, `select count(*) from pg_locks where locktype = 'advisory' and not granted`) == 0 {
		time.Sleep(time.Millisecond)
	}
	Equal(
		t,
		"another partner's top-up",
		w.Topup(w.Bravo, Wallet, 10_000*models.Rupiah).Status,
		models.TopupSucceeded,
	)
	Must(t, holder.Rollback(ctx))
	commands.Wait()
}

func TestNobodyApprovesThroughAnAccountThatTheyBroughtIn(t *testing.T) {
	w, ctx := New(t), t.Context()
	admin := w.As(models.Admin)
	invite := func(actor models.Actor, email string) (int64, error) {
		return w.Approvals.ProposeStaff(
			ctx,
			actor,
			forms.Staff(models.Form{"name": "N", "email": email, "role": "finance"}),
		)
	}
	_, err := invite(admin, "admin+2@provider.example")
	Refused(t, err, "error.email_taken")
	_, err = edit(t, w, w.As(models.Officer), models.Form{"pic_0_email": "officer+x@provider.example"})
	Refused(t, err, "error.pic_is_staff")

	peer, err := w.Hire(ctx, "Admin Kedua", "kedua@provider.example", models.Admin)
	Must(t, err)
	supervisor, err := w.Hire(ctx, "Supervisor Kedua", "ketiga@provider.example", models.Supervisor)
	Must(t, err)
	byAdmin, err := invite(admin, "a@provider.example")
	Must(t, err)
	byPeer, err := invite(peer.Actor, "b@provider.example")
	Must(t, err)
	Refused(t, approve(t, w, peer.Actor, byAdmin), "error.related")
	Refused(t, approve(t, w, admin, byPeer), "error.related")
	Refused(t, approve(t, w, supervisor.Actor, byAdmin), "error.related")

	// A PIC whom the proposer named cannot second their key either.
	id, err := edit(
		t,
		w,
		w.Alfa.PIC.Actor,
		models.Form{
			"pic_1_name":  "Eko",
			"pic_1_email": "eko@alfa.example",
			"pic_1_phone": "08115550101",
			"pic_1_roles": "pic_private_key",
		},
	)
	Must(t, w.Approve(ctx, id, err))
	named, err := w.Accept(ctx, "eko@alfa.example")
	Must(t, err)
	next, err := keys.GeneratePrivateKey()
	Must(t, err)
	id, err = w.Approvals.ProposeKey(
		ctx,
		w.Alfa.PIC.Actor,
		w.Alfa.ID,
		forms.LiveKey(formstest.KeyForm(w, w.Alfa, next)),
	)
	Must(t, err)
	Refused(t, approve(t, w, named.Actor, id), "error.related")

	// Once the first supervisor has left, the second is all that there is.
	Must(t, w.Users.LockOut(ctx, supervisor.Actor, w.As(models.Supervisor).ID, "Retired."))
	Must(t, approve(t, w, supervisor.Actor, byAdmin))
}

func TestEachKindOfChangeHasASecondPersonAndAnEffect(t *testing.T) {
	registered := New(t).Approvals.Kinds()
	for _, kind := range models.ChangeKinds {
		if !slices.Contains(registered, kind) {
			t.Errorf("say what a change %q does: give it to Approvals.Register", kind)
		}
	}
	for _, kind := range registered {
		if !slices.Contains(models.ChangeKinds, kind) {
			t.Errorf("say who decides a change %q: add it to secondPersons in models/change_kinds.go", kind)
		}
	}
}
