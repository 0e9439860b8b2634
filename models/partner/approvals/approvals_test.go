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
	"github.com/gerbang-snap/gerbang/models/gateway/firewall"
	"github.com/gerbang-snap/gerbang/models/gateway/restores"
	"github.com/gerbang-snap/gerbang/models/money/paidrefs"
	"github.com/gerbang-snap/gerbang/models/money/topups"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/oversight/reviews"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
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
	w := New(t)
	ctx := t.Context()
	applicant, err := sample.NewPartner("PT Calon Contoh", "Cici Calon", nil)
	Must(t, err)
	Must(t, w.Partners.Suspend(ctx, w.As(models.Supervisor), w.Bravo.ID, "For a test."))
	onlyFrozen := forms.WalletFilter(models.Form{"status": "frozen"})
	frozen, err := w.Wallets.List(ctx, w.As(models.Risk), onlyFrozen)
	Must(t, err)
	admin := w.As(models.Admin)
	officer := w.As(models.Officer)
	Must(t, w.Onboarding.CloseApplications(ctx, officer))

	linked := w.OfferLinking().Tokens(w.Alfa, Wallet)
	finance := w.As(models.Finance)
	paid := w.Topup(w.Alfa, Wallet, 10_000*models.Rupiah)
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
	ovo["wallet"] = "OVO"
	ovo["reason"] = "New."

	// wants has the kind of each proposed change, and who may approve it.
	type want struct{ kind, deciders string }
	wants := map[int64]want{}
	expect := func(kind, deciders string) func(int64, error) {
		return func(id int64, err error) {
			t.Helper()
			Must(t, err)
			wants[id] = want{kind: kind, deciders: deciders}
		}
	}
	const (
		bySupervisor = "supervisor"
		byRisk       = "supervisor risk"
		byFinance    = "supervisor finance"
		byAdmin      = "supervisor admin"
		byKeyHolder  = "supervisor pic_public_key pic_private_key pic_key_password"
	)
	a := w.Approvals
	risk := w.As(models.Risk)
	pic := w.Alfa.PIC.Actor

	expect("registration", bySupervisor)(w.Register(ctx, applicant))
	conclusion := reviews.Input{Tier: models.LowRisk, Outcome: "go_on", Reason: "Quiet."}
	conclusion.Version = Value[int](w, fmt.Sprint("select version from partners where id = ", w.Alfa.ID))
	expect("partner_review", bySupervisor)(w.PartnerReviews.Propose(ctx, officer, w.Alfa.ID, conclusion))
	expect("risk_tier", bySupervisor)(w.PartnerReviews.ProposeTier(ctx, risk, w.Alfa.ID, conclusion))
	alertOnly := formstest.EditRule(models.Form{"rule_action": "alert"})
	rule, _, looser := w.TryRule(models.Blacklist, alertOnly)
	_, loosening, err := w.Fraud.SaveRule(ctx, risk, rule, looser)
	expect("rule", byRisk)(loosening, err)
	listed := w.List(models.ListedDevice, "d1")
	expect("unlisting", byRisk)(a.ProposeUnlisting(ctx, risk, listed.ID, "Cleared."))

	transfer := forms.Transfer(models.Form{"amount": "1", "bank_reference": "OUT"})
	expect("withdrawal", byFinance)(w.Balances.ProposeWithdrawal(ctx, finance, w.Alfa.ID, transfer))
	typo := forms.Correction(models.Form{"amount": "1", "direction": "credit", "reason": "Typo."})
	expect("correction", byFinance)(w.Balances.ProposeCorrection(ctx, finance, w.Alfa.ID, typo))
	refund := forms.Settlement(models.Form{"status": "refunded", "evidence": "T1"})
	id, err := w.Topups.ProposeSettlement(ctx, finance, paid.Reference, refund, topups.Evidence{})
	expect("settlement", byFinance)(id, err)
	old := paidrefs.ImportInput{
		Content: []byte("clientId,partnerReferenceNo\n" + w.Alfa.Live.ID + ",OLD-1"),
		Reason:  "Moving in.",
	}
	expect("paid_references", byFinance)(w.PaidReferences.Propose(ctx, finance, old))
	ownKey := approvals.KeyImportInput{PrivateKey: applicant.Live.Key.PEM(), Reason: "Moving in."}
	expect("key_import", byAdmin)(a.ProposeKeyImport(ctx, admin, ownKey))
	green := approvals.BrandingInput{Branding: models.Branding{Colour: "#063"}}
	expect("branding", byAdmin)(a.ProposeBranding(ctx, admin, green))
	expect("funding", byFinance)(w.ProposeFunding(ctx, w.Alfa, 1))

	secrets := upstream.Credentials{PrivateKey: applicant.Live.Key.PEM()}
	expect("upstream", byAdmin)(w.Upstreams.Propose(ctx, admin, "", forms.Upstream(ovo), secrets))
	ranges := forms.Ranges(models.Form{"allowed_ranges": "10.1.0.0/16", "reason": "MPLS."})
	expect("allowed_ranges", byAdmin)(a.SetRanges(ctx, admin, ranges))
	exemptions := firewall.ExemptionsInput{Lines: "942100 notes", Reason: "A false alarm."}
	expect("firewall_exemptions", byAdmin)(w.Firewall.SetExemptions(ctx, admin, exemptions))

	id, err = w.Onboarding.ProposeSandbox(ctx, officer, applicant.ID, nil)
	expect("early_sandbox", bySupervisor)(id, err)
	expect("dossier", bySupervisor)(edit(t, w, pic, models.Form{"fee": "0"}))
	keyForm := formstest.KeyForm(w, w.Alfa, applicant.Live.Key)
	secret := forms.LiveSecret(keyForm)
	expect("secret", byKeyHolder)(a.ProposeSecret(ctx, officer, w.Alfa.ID, secret))
	expect("key", byKeyHolder)(a.ProposeKey(ctx, pic, w.Alfa.ID, forms.LiveKey(keyForm)))
	policy := forms.KeyPolicy(models.Form{"max_age_days": "365", "reason": "Policy."})
	expect("key_policy", byAdmin)(a.ProposeKeyPolicy(ctx, admin, policy))
	nextKey := models.Form{"provider_key": "rsa", "notice_days": "1", "reason": "Old."}
	expect("provider_key", byAdmin)(a.ProposeProviderKey(ctx, admin, forms.ProviderKey(nextKey)))
	id, err = a.ProposeReinstatement(ctx, officer, w.Bravo.ID, "Why not.")
	expect("reinstatement", bySupervisor)(id, err)
	expect("pic_reset", bySupervisor)(a.ProposeReset(ctx, officer, pic.ID, "Lost."))

	newcomer := forms.Staff(models.Form{"name": "N", "email": "n@provider.example", "role": "risk"})
	expect("staff", byAdmin)(a.ProposeStaff(ctx, admin, newcomer))
	moved := forms.Role(models.Form{"role": "risk", "reason": "Moved."})
	expect("staff_role", byAdmin)(a.ProposeRole(ctx, admin, officer.ID, moved))
	expect("staff_reset", byAdmin)(a.ProposeReset(ctx, admin, officer.ID, "Lost."))
	server := forms.MailServer(models.Form(w.Inbox.Server().Facts()))
	expect("mail_server", byAdmin)(a.ProposeMailServer(ctx, admin, server, keys.Secret{}))
	gateway := phones.Gateway("https://sms.example")
	expect("sms_gateway", byAdmin)(a.ProposeSMSGateway(ctx, admin, gateway, keys.Secret{}))
	id, err = a.ProposeSignIn(ctx, admin, forms.SignIn(models.Form{
		"directory_kind":     "keycloak",
		"directory_issuer":   "https://id.provider.example/realms/staff",
		"directory_client":   "gerbang",
		"directory_secret":   "a secret",
		"emergency_accounts": fmt.Sprint(admin.ID, ",", w.As(models.Supervisor).ID),
		"reason":             "The security team asks for it.",
	}))
	expect("sign_in", byAdmin)(id, err)
	expect("applications", bySupervisor)(a.ProposeOpeningApplications(ctx, officer))

	id, err = w.Consents.ProposePINReset(ctx, officer, linked.WalletID, "Forgotten.")
	expect("pin_reset", bySupervisor)(id, err)
	id, err = w.Wallets.ProposeReactivation(ctx, officer, frozen.Items[0].ID, "Cleared.")
	expect("wallet", bySupervisor)(id, err)
	caps := forms.WalletCaps(models.Form{
		"registered_balance":   "1",
		"registered_monthly":   "1",
		"unregistered_balance": "1",
		"unregistered_monthly": "1",
		"reason":               "Lower.",
	})
	expect("wallet_caps", byRisk)(w.Wallets.ProposeCaps(ctx, risk, caps))
	elsewhere := func(input *upstream.SettingsInput) { input.Settings.URL = "https://d.example" }
	Must(t, w.AddUpstream(ctx, "DANA", w.Alfa.Live, elsewhere))
	wallets := forms.WalletPolicy(models.Form{
		"default_wallet":  "DANA",
		"built_in_wallet": string(models.WalletOn),
		"reason":          "Moved.",
	})
	expect("wallet_policy", bySupervisor)(w.WalletPolicy.Propose(ctx, admin, wallets))

	moving, err := sample.NewPartner("PT Pindah Contoh", "Putri Pindah", nil)
	Must(t, err)
	moving.Live.ID = "old-1"
	Must(t, w.MoveIn(ctx, moving))
	expect("complete_by", bySupervisor)(a.ProposeCompleteBy(ctx, officer, moving.ID, "2026-12-01", "Late."))
	moving, err = sample.NewPartner("PT Susul Contoh", "Sinta Susul", nil)
	Must(t, err)
	moving.Live.ID = "old-2"
	expect("moving_in", bySupervisor)(w.ProposeMove(ctx, moving))

	sandbox := models.ClientRef{PartnerID: w.Alfa.ID, Mode: models.Sandbox}
	Must(t, a.StopClient(ctx, w.As(models.Supervisor), sandbox, models.ClientSuspended, "A test."))
	expect("client_resumption", bySupervisor)(a.ProposeResumption(ctx, officer, sandbox, "Over."))

	account := w.ServiceAccountInput("core")
	expect("service_account", byAdmin)(w.ServiceAccounts.Propose(ctx, admin, account))
	own := w.APIAccountInput("core", models.ReadKeys)
	expect("partner_account", bySupervisor)(w.ServiceAccounts.Propose(ctx, w.Alfa.PIC.Actor, own))

	backend := forms.Backend(models.Form{
		"backend": "CORE", "name": "Inti", "base_url": "https://core.example",
		"timeout_seconds": "7", "max_calls": "512", "reason": "New.",
	})
	expect("destination", bySupervisor)(w.Feeds.Propose(ctx, admin, "", sample.FeedInput("SIEM")))
	expect("backend", byAdmin)(w.Backends.Propose(ctx, admin, "", backend))
	off := forms.Routing(models.Form{"services": "11", "destination": "off", "reason": "Unused."})
	expect("routing", byAdmin)(w.Catalogue.ProposeRouting(ctx, admin, off))
	path := forms.ServiceDefinition(models.Form{"extra_paths": "/v1.0/va/new", "reason": "Old."})
	expect("service", byAdmin)(w.Catalogue.ProposeDefinition(ctx, admin, "27", path))

	_, err = instance.NoteRestore(ctx, w.Config, models.System)
	Must(t, err)
	again, err := sample.SignIn(ctx, w.Instance, models.StaffRoles...) // since that has ended all sessions
	Must(t, err)
	w.Staff = again.Staff
	checked := restores.ReopeningInput{RepeatsChecked: true, Reason: "Checked."}
	expect("reopening", byAdmin)(w.Restores.ProposeReopening(ctx, w.As(models.Admin), checked))
	untried := maps.Clone(models.ChangeRules)
	for id, want := range wants {
		change := get(t, w, id)
		delete(untried, change.Kind)
		checkFactsAreKnown(t, change)
		var deciders []string
		// Each is a colleague of the proposer. A wrong digest is the last refusal, so
		// it shows who would have got through.
		try := func(name string, actor models.Actor) {
			actor.ID = 1000
			actor.Session = w.As(models.Auditor).Session
			err := w.Approvals.Approve(ctx, actor, id, "another digest", "")
			if fmt.Sprint(err) == "error.digest" {
				deciders = append(deciders, name)
			}
		}
		for _, role := range models.StaffRoles {
			try(string(role), w.As(role))
		}
		for _, role := range models.PICRoles {
			try(string(role), holding(w, role))
		}
		try("another partner", w.Bravo.PIC.Actor)
		Equal(t, "kind", string(change.Kind), want.kind)
		Equal(t, "second persons of "+want.kind, strings.Join(deciders, " "), want.deciders)

		promoted := w.As(models.Supervisor)
		promoted.ID = change.ProposedBy
		Refused(t, approve(t, w, promoted, id), "error.own_change")
	}
	for kind := range untried {
		t.Errorf("propose a change %q in this test, and say who may approve it", kind)
	}
	Equal(t, "kinds tried", len(wants), len(models.ChangeKinds))
}

func checkFactsAreKnown(t *testing.T, change models.Change) {
	t.Helper()
	for _, facts := range []models.Facts{change.Before, change.After} {
		for name := range facts {
			isNamed := func(fact models.Fact) bool { return fact.Name == name }
			if !slices.ContainsFunc(models.KnownFacts, isNamed) {
				t.Errorf("the second person of a change %q would not see %q: "+
					"add it to KnownFacts in models/fact.go", change.Kind, name)
			}
		}
	}
}

func TestAnApprovalIsOfExactlyWhatWasShown(t *testing.T) {
	w := New(t)
	id, err := w.ProposeFunding(t.Context(), w.Alfa, 5*models.Rupiah)
	Must(t, err)
	shown := get(t, w, id).Digest
	larger, err := w.ProposeFunding(t.Context(), w.Alfa, 9*models.Rupiah)
	Must(t, err)
	supervisor := w.As(models.Supervisor)
	Refused(t, w.Approvals.Approve(t.Context(), supervisor, larger, shown, ""), "error.digest")
	w.SQL(`update changes set payload = jsonb_set(payload, '{amount}', '999999')
		where status = 'awaiting'`)
	Refused(t, w.Approvals.Approve(t.Context(), supervisor, id, shown, ""), "error.tampered")
	Equal(t, "balance", w.BalanceOf(w.Alfa), Balance)
}

func TestATransferFundsOnce(t *testing.T) {
	w := New(t)
	ctx := t.Context()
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
	w := New(t)
	ctx := t.Context()
	officer := models.Officer
	checkTerms := func(when, fee, whitelist string, rateLimit int) {
		t.Helper()
		dossier := w.Caller(w.Alfa).Partner.Dossier
		Equal(t, "fee "+when, dossier.Terms.Fee.String(), fee)
		Equal(t, "whitelist "+when, dossier.Connection.Whitelist.String(), whitelist)
		Equal(t, "rate limit "+when, dossier.Terms.RateLimit, rateLimit)
	}
	stale, err := w.Onboarding.Draft(ctx, w.As(officer), w.Alfa.ID)
	Must(t, err)
	fee, err := edit(t, w, w.As(officer), models.Form{"fee": "2.000"})
	Must(t, err)
	rival, err := edit(t, w, w.As(officer), models.Form{"whitelist": "10.0.0.0/8"})
	Must(t, err)
	checkTerms("while they wait", "1000.00", "127.0.0.1", 0)
	Equal(t, "fee before", get(t, w, fee).Before["fee"], "1000.00")
	Equal(t, "fee after", get(t, w, fee).After["fee"], "2000.00")

	Must(t, w.Approve(ctx, fee, nil))
	Equal(t, "the other change", get(t, w, rival).Status, models.ChangeAwaiting)
	Must(t, w.Approvals.Reject(ctx, w.As(models.Supervisor), rival, "Too wide."))
	mine, err := w.Approvals.Mine(ctx, w.As(officer))
	Must(t, err)
	Equal(t, "changes that its proposer is shown", len(mine), 1)
	Equal(t, "the change shown", mine[0].ID, rival)

	_, err = w.Onboarding.Revise(ctx, w.As(officer), rival)
	Must(t, err)
	stale.Form["rate_limit"] = "5"
	stale.Form["reason"] = "From a page that was opened earlier."
	_, err = w.Approvals.EditDossier(ctx, w.As(officer), w.Alfa.ID, formstest.Dossier(stale.Form))
	Refused(t, err, "error.stale")
	Must(t, w.Onboarding.Save(ctx, w.As(officer), w.Alfa.ID, models.SectionTerms, stale.Form))
	id, err := w.Send(ctx, w.As(officer), w.Alfa)
	Must(t, w.Approve(ctx, id, err))
	checkTerms("in the end", "2000.00", "10.0.0.0/8", 5)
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
		"public_key":  {other.Public().PEM(), ""}, // which has its own command, with a proof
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
	w := New(t)
	ctx := t.Context()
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
	input := formstest.Dossier(form)
	_, err = w.Approvals.EditDossier(ctx, w.As(models.Officer), applicant.ID, input)
	Equal(t, "problems", fmt.Sprint(err), `npwp: error.npwp
pic_2_email: error.pic_twice
pics: error.pic_vacant
pics: error.pic_crowded
pgp_key: error.key_private
max_amount: error.below_minimum
pics: error.pic_is_staff
public_key: error.key_taken
doc_pkp: error.document_missing`)
	waiting := Value[int](w, `select count(*) from changes where status = 'awaiting'`)
	Equal(t, "proposals", waiting, 0)
}

func TestARejectedRegistrationHasNoClientAndCanBeRevised(t *testing.T) {
	w := New(t)
	ctx := t.Context()
	applicant, err := sample.NewPartner("PT Calon Contoh", "Cici Calon", nil)
	Must(t, err)
	id, err := w.Register(ctx, applicant)
	Must(t, err)
	checkApplicant := func(when, status string, clients, people int) {
		t.Helper()
		of := func(query string) string { return fmt.Sprintf(query, applicant.ID) }
		gotStatus := Value[string](w, of(`select status from partners where id = %d`))
		gotClients := Value[int](w, of(`select count(*) from clients where partner_id = %d`))
		const seated = `select count(distinct user_id) from seats where partner_id = %d`
		Equal(t, "status when "+when, gotStatus, status)
		Equal(t, "clients when "+when, gotClients, clients)
		Equal(t, "people when "+when, Value[int](w, of(seated)), people)
	}
	checkApplicant("proposed", "awaiting", 0, 0)
	Refused(t, w.Approvals.Reject(ctx, w.As(models.Supervisor), id, " "), "error.note_required")
	Must(t, w.Approvals.Reject(ctx, w.As(models.Supervisor), id, "The fee is wrong."))
	checkApplicant("rejected", "rejected", 0, 0)

	applicant.Form["fee"] = "900"
	Refused(t, w.Fill(ctx, w.As(models.Officer), applicant), "error.stage")
	_, err = w.Send(ctx, w.As(models.Officer), applicant)
	Refused(t, err, "error.stage")
	Refused(t, w.Approve(ctx, id, nil), "error.decided")
	Must(t, w.Onboarding.Take(ctx, w.As(models.Officer), applicant.ID))
	Must(t, w.Fill(ctx, w.As(models.Officer), applicant))
	checkApplicant("reopened and edited", "in_review", 0, 0)
	id, err = w.Send(ctx, w.As(models.Officer), applicant)
	Must(t, w.Approve(ctx, id, err))
	checkApplicant("approved", "active", 1, 1)
}

func TestWhatHasChangedSinceAProposalBlocksIt(t *testing.T) {
	w := New(t)
	ctx := t.Context()
	funding, err := w.ProposeFunding(ctx, w.Alfa, 1)
	Must(t, err)
	financeID := w.As(models.Finance).ID
	reset, err := w.Approvals.ProposeReset(ctx, w.As(models.Admin), financeID, "Lost.")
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
	w := New(t)
	ctx := t.Context()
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
	sandbox := forms.Sandbox(formstest.KeyForm(w, w.Bravo, next))
	Refused(t, w.Access.OpenSandbox(ctx, w.Bravo.PIC.Actor, w.Bravo.ID, sandbox), "error.key_taken")
	probe := models.Form{"npwp": "1", "pic_0_email": "admin@provider.example"}
	_, err = edit(t, w, w.Alfa.PIC.Actor, probe)
	Equal(t, "what a partner is told", fmt.Sprint(err), "npwp: error.npwp")
}

func TestAStuckApprovalGivesWayToASuspensionAndStarvesNoTopup(t *testing.T) {
	w := New(t)
	ctx := t.Context()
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
	const waiters = `select count(*) from pg_locks where locktype = 'advisory' and not granted`
	for Value[int](w, waiters) == 0 {
		time.Sleep(time.Millisecond)
	}
	Equal(t, "another partner's top-up", w.Topup(w.Bravo, Wallet, 10_000*models.Rupiah).Status,
		models.TopupSucceeded)
	Must(t, holder.Rollback(ctx))
	commands.Wait()
}

func TestNobodyApprovesThroughAnAccountThatTheyBroughtIn(t *testing.T) {
	w := New(t)
	ctx := t.Context()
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
	staffAsPIC := models.Form{"pic_0_email": "officer+x@provider.example"}
	_, err = edit(t, w, w.As(models.Officer), staffAsPIC)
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
	Refused(t, approve(t, w, named.Actor, id), "error.related_until")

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
			t.Errorf("say who decides a change %q: "+
				"add it to secondPersons in models/change_kinds.go", kind)
		}
	}
}
