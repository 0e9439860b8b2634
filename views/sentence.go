package views

import (
	"cmp"
	"context"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/ui"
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
		"Actor", actorOf(ctx, event),
		"Object", toObject(ctx, event.Object, event.PartnerID).Label,
		"Partner", event.PartnerName,
		"Amount", money,
		"Status", lowerTerm(ctx, status),
		"Kind", kindAndSubject(ctx, event),
		"List", message(ctx, facts["list"]),
		"Version", cmp.Or(facts["version"], facts["master_version"], facts["rule_version"]),
		"Count", numberIn(ctx, cmp.Or(facts["rows"], facts["events"])),
		"Record", faultyRecord(ctx, models.FaultKind(facts["fault"])),
		"Credential", lowerTerm(ctx, facts["credential"]),
		"Roles", locale.Terms(ctx, strings.Split(facts["pic_roles"], ",")),
		"Day", locale.Day(ctx, facts["access_ends"]),
		"Page", pageName(ctx, facts["path"]),
		"Service", locale.Service(ctx, cmp.Or(facts["reported_by"], facts["service"])),
		"Code", facts["answer_code"],
		"Handler", facts["handler"],
		"Question", facts["question_"+string(locale.Of(ctx))],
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
	if strings.HasPrefix(after["path"], "POST ") {
		return "form"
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

// actorOf names a partner's program by its partner. The event's page has its client id.
func actorOf(ctx context.Context, event models.Event) string {
	if event.Actor.Role == models.ActorClient && event.PartnerName != "" {
		return t(ctx, "text.program_of", "Partner", event.PartnerName)
	}
	return cmp.Or(event.Actor.Name, message(ctx, "agent."+event.Actor.Role))
}

// faultyRecord says what kind of record a fault is in. The event's page says which.
func faultyRecord(ctx context.Context, kind models.FaultKind) string {
	family, _, _ := strings.Cut(string(kind), "_")
	switch family {
	case "event", "log", "tree", "unsigned":
		return t(ctx, "text.faulty_log")
	case "topup", "transaction":
		return t(ctx, "text.faulty_transaction")
	case "books":
		return t(ctx, "text.faulty_books")
	}
	return t(ctx, "text.faulty_record")
}

// pageName names the part of the console that a logged path is in, and the page within it
// if that has a title. The event's page has the path itself.
func pageName(ctx context.Context, logged string) string {
	_, path, _ := strings.Cut(logged, "/") // after any method
	path, _, _ = strings.Cut(path, "?")
	segments := strings.Split(path, "/")
	part := cmp.Or(ui.MenuKey("/"+segments[0]), titleKey(ctx, segments[0]))
	if part == "" {
		return t(ctx, "text.the_console")
	}
	if page := titleKey(ctx, segments[len(segments)-1]); page != "" && len(segments) > 2 {
		return t(ctx, part) + " › " + t(ctx, page)
	}
	return t(ctx, part)
}

// titleKey returns the key of the words that a segment of a path is named after, if any.
func titleKey(ctx context.Context, segment string) string {
	name := strings.ReplaceAll(segment, "-", "_")
	for _, key := range []string{"title." + name, "field." + name} {
		if locale.Has(key) && !strings.Contains(t(ctx, key), "<no value>") { // it needs no values
			return key
		}
	}
	return ""
}
