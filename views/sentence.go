package views

import (
	"cmp"
	"context"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
)

// sentenceOf describes an event in one sentence.
func sentenceOf(ctx context.Context, event models.Event) string {
	facts := event.After
	amount, _ := models.ParseDecimal(facts["amount"])
	money := locale.Money(ctx, amount)
	if facts["mode"] == string(models.Sandbox) {
		money = t(ctx, "text.test_money", "Amount", money)
	}
	status, _, _ := strings.Cut(cmp.Or(facts["status"], facts["ending"], facts["role"]), ",")
	key := "sentence." + string(event.Action)
	if variant := key + "_" + variantOf(event); locale.Has(variant) {
		key = variant
	}
	return t(ctx, key,
		"Actor", cmp.Or(event.Actor.Name, message(ctx, "agent."+event.Actor.Role)),
		"Object", toObject(ctx, event.Object, event.PartnerID).Label,
		"Partner", event.PartnerName,
		"Amount", money,
		"Status", lowerTerm(ctx, status),
		"Kind", kindAndSubject(ctx, event),
		"List", message(ctx, facts["list"]),
		"Version", cmp.Or(facts["version"], facts["master_version"], facts["rule_version"]),
		"Count", numberIn(ctx, cmp.Or(facts["rows"], facts["events"])),
		"Path", facts["path"],
		"Record", facts["record"],
		"Credential", lowerTerm(ctx, facts["credential"]),
		"Roles", locale.Terms(ctx, strings.Split(facts["pic_roles"], ",")),
		"Day", locale.Day(ctx, facts["access_ends"]),
		"Page", pageName(ctx, facts["path"]),
		"Service", locale.Service(ctx, cmp.Or(facts["reported_by"], facts["service"])),
		"Code", facts["answer_code"],
		"Handler", facts["handler"],
	)
}

// variantOf names the sentence that describes an event more exactly than its
// action's own, where there is one.
func variantOf(event models.Event) string {
	before := event.Before
	after := event.After
	switch event.Action {
	case models.ApplicationMoved:
		return cmp.Or(after["status"], "unnamed")
	case models.Corrected:
		was, _ := models.ParseDecimal(before["balance"])
		is, _ := models.ParseDecimal(after["balance"])
		if is < was {
			return "down"
		}
	case models.RoleChanged:
		switch {
		case after["pic_roles"] != "":
			return "seated"
		case before["pic_roles"] != "":
			return "unseated"
		case after["role"] != "" && after["access_ends"] != "":
			return "role_until"
		case after["role"] != "":
			return "role"
		case after["access_ends"] != "":
			return "until"
		case before["access_ends"] != "":
			return "for_good"
		}
	}
	if event.Object.Kind == models.ObjectTransaction && after["amount"] == "" {
		return "unread"
	}
	if event.Object.ID == "" {
		return "unnamed"
	}
	return ""
}

func lowerTerm(ctx context.Context, value string) string {
	if value == "" {
		return ""
	}
	return strings.ToLower(locale.Term(ctx, value))
}

// kindAndSubject says what a change is, and to whom or what. A setting has no
// name beside its kind.
func kindAndSubject(ctx context.Context, event models.Event) string {
	kind := message(ctx, event.After["kind"])
	if subject := cmp.Or(message(ctx, event.Object.Name), event.PartnerName); subject != "" {
		return t(ctx, "text.change_of", "Kind", kind, "Subject", subject)
	}
	return kind
}

// namesCustomer reports whether an event's sentence has a customer's number: a
// wallet's or a consumer's, or that of a change to one.
func namesCustomer(event models.Event) bool {
	switch event.Object.Kind {
	case models.ObjectWallet, models.ObjectCustomer:
		return true
	case models.ObjectChange:
		_, err := models.ParseWalletNumber(event.Object.Name)
		return err == nil
	default:
		return false
	}
}

// pageName gives a path with the part of the console that it is in.
func pageName(ctx context.Context, path string) string {
	part, _, _ := strings.Cut(strings.TrimPrefix(path, "/"), "?")
	part, _, _ = strings.Cut(part, "/")
	for _, key := range []string{"title." + cmp.Or(part, "home"), "field." + part} {
		if locale.Has(key) {
			return t(ctx, key) + " (" + path + ")"
		}
	}
	return path
}
