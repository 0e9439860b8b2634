package console_test

import (
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
)

// typist fills in staff's forms.
type typist struct {
	site
	posts  routeTable
	marks  map[string]string // where each was typed
	filled map[string]bool   // by route and input
	drawn  map[string]bool   // the routes to which a form has been seen to post

	// fields is who each free-text input on those forms says will read it, by
	// route and input.
	fields map[string]string
}

// fill sends the form that posts to action, with a mark in each free-text field
// that given leaves out. It returns where that leads.
func (ty typist) fill(role models.Role, path, action string, given models.Form) string {
	ty.t.Helper()
	v := ty.visitAs(role)
	forms := ty.note(v.get(path))
	// A decision's buttons post one form to three addresses.
	drawn := regexp.MustCompile(`^(/changes/\d+)/\w+$`).ReplaceAllString(action, "$1/approve")
	at := slices.IndexFunc(forms, func(form htmlForm) bool { return form.action == drawn })
	if at < 0 {
		ty.t.Fatalf("%s shows the %s no form for %s", path, role, action)
	}
	values := forms[at].values
	for name, readers := range forms[at].freeText {
		field := ty.posts.patternOf(drawn) + " " + name
		if _, isGiven := given[name]; isGiven || readers == "" && notFreeText.MatchString(field) {
			continue
		}
		values[name] = ty.mark(readers, action+" "+name)
		ty.filled[field] = true
	}
	maps.Copy(values, given)
	answer := ty.submit(v, action, values)
	if answer.status != http.StatusSeeOther {
		problems := regexp.MustCompile(`(?s)id="errors".*?</svg>(.*?)</div>`).
			FindAllStringSubmatch(answer.text, 1)
		ty.t.Fatalf("%s: HTTP %d %s", action, answer.status, problems)
	}
	return answer.location()
}

// note takes down the forms on one of staff's pages, and returns them.
func (ty typist) note(answer page) []htmlForm {
	forms := ty.formsOn(answer)
	for _, form := range forms {
		route := ty.posts.patternOf(form.action)
		ty.drawn[route] = true
		for name, readers := range form.freeText {
			ty.fields[route+" "+name] = readers
		}
	}
	return forms
}

func (ty typist) mark(readers, place string) string {
	mark := fmt.Sprintf("%s%03d", staffMark, len(ty.marks))
	if readers == "partner" {
		mark = fmt.Sprintf("%s%03d", partnerMark, len(ty.marks))
	}
	ty.marks[mark] = place
	return mark
}

// submit posts values as a multipart form, which every route takes. A value
// that is a PDF goes last, as a file.
func (ty typist) submit(v *visitor, action string, values models.Form) page {
	var fields, files strings.Builder
	const part = "--edge\r\nContent-Disposition: form-data; name=%q%s\r\n\r\n%s\r\n"
	for name, value := range values {
		if strings.HasPrefix(value, "%PDF") {
			fmt.Fprintf(&files, part, name, `; filename="a.pdf"`, value)
		} else if value != "" {
			fmt.Fprintf(&fields, part, name, "", value)
		}
	}
	body := fields.String() + files.String() + "--edge--\r\n"
	return v.send(http.MethodPost, action, "multipart/form-data; boundary=edge", body)
}

// task fills in a page that posts to its own address.
func (ty typist) task(role models.Role, path string, given models.Form) string {
	ty.t.Helper()
	return ty.fill(role, path, path, given)
}

// sendDraft has the officer send a partner's draft, and returns the change.
func (ty typist) sendDraft(partnerID int64) string {
	ty.t.Helper()
	check := paths.Partner(partnerID, "check")
	return ty.fill(models.Officer, check, paths.Partner(partnerID, "send"), nil)
}

// decide has the supervisor approve, return or reject a change.
func (ty typist) decide(change, decision string) {
	ty.t.Helper()
	ty.fill(models.Supervisor, change, change+"/"+decision, nil)
}

func (ty typist) fillFormsOfApplications() {
	for _, ending := range []string{"return", "decline", "withdraw"} {
		pic := ty.visit(ty.Alfa.PIC)
		application := pic.post(paths.Apply, models.Form{"company_name": "PT Calon"}).location()
		application = regexp.MustCompile(`/partners/\d+`).FindString(application)
		ty.task(models.Officer, application+"/"+ending, nil)
	}
	partner := applicant(ty.t, nil)
	Must(ty.t, ty.Enter(ty.t.Context(), partner))
	ty.decide(ty.sendDraft(partner.ID), "reject")
	ty.task(models.Supervisor, paths.Partner(ty.Bravo.ID, "terminate"), nil)
}

func (ty typist) fillFormsOfDossier() {
	alfa := ty.Alfa.ID
	ctx := ty.t.Context()
	ty.fill(models.Finance, paths.Partner(alfa, "notes"), paths.Partner(alfa, "write-note"), nil)
	ty.fill(models.Officer, paths.Document(1), paths.Document(1, "decide"),
		models.Form{"status": "rejected"})
	ty.task(models.Officer, paths.Register(alfa, "new"), models.Form{
		"topic": string(models.Topics[0]), "review_by": "2027-01-01", "document": "%PDF-1.4",
	})
	entry := paths.RegisterEntry(Value[int64](ty.World, `select max(id) from register_entries`))
	ty.fill(models.Officer, entry, entry+"/withdraw", nil)

	for _, decision := range []string{"return", "reject", "approve"} {
		ty.visitAs(models.Officer).editPeople(ty.As(models.Officer), alfa, models.Form{
			"pic_1_name":  "Eko",
			"pic_1_email": "eko@alfa.example",
			"pic_1_phone": "08115550101",
			"pic_1_roles": "pic_fraud",
		})
		ty.decide(ty.sendDraft(alfa), decision)
	}
	colleague, err := ty.Accept(ctx, "eko@alfa.example")
	Must(ty.t, err)
	ty.decide(ty.task(models.Officer, paths.Person(colleague.ID, "reset"), nil), "approve")
	ty.task(models.Officer, paths.Person(colleague.ID, "lock-out"), nil)

	question := paths.Question(ty.addQuestion("text", "Outlets", nil))
	ty.task(models.Supervisor, question, models.Form{"question_id": "Gerai", "question_en": "Outlets"})
	tier := models.Form{"risk_tier": string(models.HighRisk)}
	ty.decide(ty.task(models.Risk, paths.PartnerReview(alfa, "tier"), tier), "approve")
	review := ty.fill(models.Officer, paths.PartnerReview(alfa), paths.PartnerReview(alfa, "send"),
		models.Form{"review_outcome": "go_on"})
	ty.decide(review, "approve")

	live := ty.Caller(ty.Alfa).Client.ID
	entries := func(text string) models.Form { return models.Form{"whitelist_entry": text} }
	added := ty.task(models.Officer, paths.Client(live, "addresses/new"), entries("10.0.0.8 10.0.0.9"))
	ty.decide(added, "approve")
	ty.task(models.Officer, paths.Client(live, "addresses/label"), entries("127.0.0.1"))
	ty.task(models.Supervisor, paths.Client(live, "addresses/remove"), entries("10.0.0.9"))

	ty.decide(ty.task(models.Officer, paths.Partner(alfa, "rotate-secret"), nil), "reject")
	key := models.Form{"public_key": applicant(ty.t, nil).Form["public_key"]}
	// The new key waits for the partner's own PIC.
	ty.task(models.Officer, paths.Partner(alfa, "rotate-key"), key)
}

func (ty typist) fillFormsOfMoney() {
	for _, form := range []string{"fund", "pay-out", "correct"} {
		given := models.Form{"amount": "1000", "direction": string(models.Credit)}
		ty.decide(ty.task(models.Finance, paths.Partner(ty.Alfa.ID, form), given), "approve")
	}
	reference := Value[string](ty.World, `select reference from topups where wallet = 'HULU'`)
	stuck := paths.Topup(reference)
	ty.fill(models.Finance, stuck, stuck+"/close-alarms", nil)
	ty.decide(ty.task(models.Finance, stuck+"/settle", models.Form{"status": "failed"}), "approve")
	ty.task(models.Finance, paths.Reconciliation(1, "close"), models.Form{"break": "1"})
	ty.task(models.Finance, paths.Reconciliation(1, "discard"), nil)

	wallet := Value[int64](ty.World, `select id from wallets where number = '`+Wallet+`'`)
	ty.decide(ty.task(models.Officer, paths.Wallet(wallet, "reset-pin"), nil), "reject")
	ty.task(models.Officer, paths.Wallet(wallet, "restrict"), models.Form{"status": "frozen"})
	ty.logged(ty.program(ty.Alfa.Live).Topup("frozen", Wallet, "10000.00").Send())
	ty.decide(ty.task(models.Officer, paths.Wallet(wallet, "reactivate"), nil), "approve")
	ty.task(models.Risk, paths.WalletCaps, models.Form{"registered_monthly": "39.000.000"})
	link := Value[string](ty.World, `select reference from consents`)
	ty.task(models.Officer, paths.Link(link, "end"), nil)
}

func (ty typist) fillFormsOfFraud(held [2]models.Topup) {
	ty.fill(models.Risk, paths.Case(1), paths.Case(1, "note"), nil)
	for i, verdict := range models.HoldVerdicts {
		given := models.Form{"verdict": string(verdict), "held_topups": held[i].Reference}
		ty.fill(models.Risk, paths.Case(1), paths.Case(1, "decide"), given)
	}
	ty.task(models.Risk, paths.Case(1, "close"), models.Form{
		"outcome": string(models.CaseStatuses[1]),
	})
	ty.task(models.Risk, paths.NewListing, models.Form{
		"listing_kind": string(models.ListedNumber),
		"listed_value": ActiveWallet(9),
	})
	ty.task(models.Risk, paths.Watchlist+"/1/remove", nil)

	// A rule is saved from the page that its trial leads to.
	edits := models.Form{"rule_action": "block", "rule_name": ty.mark("staff", "a rule's name")}
	rule, _, form := ty.TryRule(models.LargeAmount, formstest.EditRule(edits))
	form.Reason = ty.mark("staff", "a rule's reason")
	_, _, err := ty.Fraud.SaveRule(ty.t.Context(), ty.As(models.Risk), rule, form)
	Must(ty.t, err)
	ty.filled["/rules/:rule/edit rule_name"] = true
	ty.logged(ty.program(ty.Alfa.Live).Topup("listed", ActiveWallet(9), "10000.00").Send())
	ty.logged(ty.program(ty.Alfa.Live).Topup("large", ActiveWallet(10), "5000000.00").Send())
}

func (ty typist) fillFormsOfProvider() {
	risk := ty.As(models.Risk).ID
	ty.task(models.Admin, paths.Person(risk, "role"), models.Form{"role": "auditor"})
	ty.task(models.Admin, paths.KeyPolicy, models.Form{"max_age_days": "400"})
	rotation := models.Form{"provider_key": string(models.ProviderPGP), "notice_days": "7"}
	ty.decide(ty.task(models.Admin, paths.RotateProviderKey, rotation), "approve")
	ty.task(models.Admin, paths.WalletPolicy, models.Form{"default_wallet": "HULU"})
	ty.task(models.Admin, paths.Exemptions, models.Form{"firewall_exemptions": "942100 notes"})
	ty.task(models.Admin, paths.Ranges, models.Form{"allowed_ranges": "127.0.0.1\n127.0.0.2"})
	ty.task(models.Admin, paths.Upstreams+"/at/HULU/edit", models.Form{"name": "Hulu Baru"})
	ty.task(models.Admin, paths.Upstreams+"/at/HULU/pause", nil)
	account := models.Form{
		"account_name":      "core",
		"account_addresses": "127.0.0.1",
		"notify_services":   "all",
		"notify_modes":      "live",
	}
	ty.decide(ty.task(models.Admin, paths.NewServiceAccount, account), "approve")
	ty.task(models.Admin, paths.ServiceAccount(1, "replace"), account)
	ty.task(models.Admin, paths.ServiceAccount(1, "revoke"), nil)
	feed := models.Form{"feed_code": "SOC", "feed_address": "soc.example", "feed_kinds": "feed_alarms"}
	ty.decide(ty.task(models.Admin, paths.NewFeed, feed), "approve")
	ty.task(models.Admin, paths.Feed("SOC", "edit"), models.Form{"feed_kinds": "feed_audit"})
	ty.task(models.Supervisor, paths.Feed("SOC", "stop"), nil)
	ty.task(models.Admin, paths.Backend(spareBackend, "edit"), models.Form{"name": "Inti Baru"})
	ty.task(models.Admin, paths.Backend(spareBackend, "pause"), nil)
	ty.task(models.Admin, paths.EditService("12"), models.Form{"extra_paths": "/v1.0/history"})
	ty.task(models.Admin, paths.RouteServices, models.Form{
		"services": "13", "destination": spareBackend,
	})
	ty.task(models.Admin, paths.ProviderRegister+"/new", models.Form{
		"topic": string(models.Topics[0]), "review_by": "2027-01-01", "document": "%PDF-1.4",
	})
	ty.fill(models.Supervisor, paths.Reports, paths.SignReview, nil)
}

func (ty typist) fillFormsOfSuspension() {
	alfa := ty.Alfa.ID
	const newest = `
		select max(k.id) from client_credentials k join clients c on c.id = client_id
		where ended_at is null and partner_id = `
	secret := Value[int64](ty.World, fmt.Sprint(newest, alfa))
	ty.task(models.Supervisor, paths.Credential(secret, "end"), models.Form{
		"ending": string(models.Revoked),
	})
	ty.task(models.Supervisor, paths.Partner(alfa, "suspend"), nil)
	ty.decide(ty.task(models.Officer, paths.Partner(alfa, "reinstate"), nil), "approve")
	ty.task(models.Supervisor, paths.Partner(alfa, "suspend"), nil)
	own := models.Form{"reason": ty.mark("partner", "the partner's own reason")}
	proposed := ty.visit(ty.Alfa.PIC).post(paths.Partner(alfa, "reinstate"), own)
	ty.decide(proposed.location(), "reject")
	ty.logged(ty.program(ty.Alfa.Live).Topup("suspended", Wallet, "10000.00").Send())
}

// fillFormsOfRestore comes last, since a restore ends every session.
func (ty typist) fillFormsOfRestore() {
	ctx := ty.t.Context()
	_, err := instance.NoteRestore(ctx, ty.Config, models.System)
	Must(ty.t, err)
	Eventually(ty.t, "live traffic is closed", func() bool {
		return ty.Restores.RequireOpen(ctx) != nil
	})
	checked := models.Form{"repeats_checked": "yes"}
	ty.decide(ty.fill(models.Admin, paths.Restore, paths.Reopen, checked), "approve")
}
