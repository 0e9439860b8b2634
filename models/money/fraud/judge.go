package fraud

import "github.com/gerbang-snap/gerbang/models"

// A detector is how one kind of rule judges. None does any I/O.
type detector struct {
	// subject is whom its cases are about, if not the customer or what it counts per.
	subject models.ObjectKind

	needsWatchList bool // it reads Attempt.Listed
	needsUsualDay  bool // it reads Attempt.Usual and Attempt.Today
	needsAmount    bool

	// judgesRefused says that it also judges an attempt that the wallet has refused,
	// since it looks for the very customers whose wallets are frozen or dormant.
	judgesRefused bool

	// missing returns one of models.RuleLacks, or nothing.
	missing func(models.Attempt) string

	// judge returns why the rule fires, or nil. It gets no attempt that lacks its data.
	judge func(models.Rule, models.Attempt, *memory) *models.Error

	remember func(*memory, models.Limits, models.Attempt)
}

// remembers reports whether a rule keeps a memory of each subject.
func remembers(rule models.Rule) bool { return detectors[rule.Kind].remember != nil }

// countsEvents reports whether a rule counts events in the audit log.
func countsEvents(rule models.Rule) bool { return len(rule.Kind.Events()) > 0 }

// subjectOf returns whom a rule counts for, and a case would be about. A rule that
// counts nothing takes the partner for a customer whom the attempt does not name. Any
// other subject has no id if the attempt does not say.
func subjectOf(rule models.Rule, a *models.Attempt) models.Object {
	d := detectors[rule.Kind]
	per := models.ObjectKind(rule.Limits.Per)
	standsIn := a.Customer.ID == "" && d.remember == nil
	if listed, found := listedParty(d, a); found {
		return listed
	}
	switch {
	case d.subject == models.ObjectPartner || per == models.ObjectPartner || standsIn:
		return models.Partner{ID: a.PartnerID, Name: a.PartnerName}.Object()
	case d.subject == models.ObjectDevice || per == models.ObjectDevice:
		device := a.Details.DeviceID
		return models.Object{Kind: models.ObjectDevice, ID: device, Name: device}
	}
	return a.Customer
}

// listedParty returns whoever of a forwarded payment's parties is on the watch list,
// which may be its payer. An account that is a card is never stored.
func listedParty(d detector, a *models.Attempt) (models.Object, bool) {
	if !d.needsWatchList || !a.Forwarded || len(a.Listed) == 0 {
		return models.Object{}, false
	}
	entry := a.Listed[0]
	if entry.Kind == models.ListedNumber {
		return models.CustomerObject(entry.Key), true
	}
	isAccount := entry.Kind == models.ListedAccount && models.Redact(entry.Value) == entry.Value
	payee := models.Suspects{}.Add(entry.Kind, a.Customer.ID)
	isPayee := len(payee) > 0 && payee[0].Key == entry.Key
	account := models.Object{Kind: models.ObjectBankAccount, ID: entry.Value, Name: entry.Value}
	return account, isAccount && !isPayee
}

// missingData says what a rule needs and the attempt does not have, or returns nil.
func missingData(rule models.Rule, a models.Attempt) *models.Error {
	d := detectors[rule.Kind]
	if !a.AmountRead && (d.needsAmount || rule.Limits.UpTo != 0) {
		return missingErrors["amount"]
	}
	if d.missing != nil {
		if what := d.missing(a); what != "" {
			return missingErrors[what]
		}
	}
	if d.remember == nil {
		return nil
	}
	switch subject := subjectOf(rule, &a); {
	case subject.ID != "":
		return nil
	case subject.Kind == models.ObjectDevice:
		return missingErrors["device"]
	default:
		return missingErrors["customer"]
	}
}

// missingErrors is made once, since most attempts lack something.
var missingErrors = func() map[string]*models.Error {
	errs := map[string]*models.Error{}
	for _, what := range models.RuleLacks {
		errs[what] = models.Refuse(models.Invalid, "lacks."+what)
	}
	return errs
}()

// judge returns why a rule fires, or nil. It only reads m, which is the rule's
// memory of the attempt's subject.
func judge(rule models.Rule, a models.Attempt, m *memory) *models.Error {
	if missingData(rule, a) != nil {
		return nil //nolint:nilerr // a rule that lacks its data does not fire
	}
	return detectors[rule.Kind].judge(rule, a, m)
}

// actionOn returns what a rule that fires does to an attempt. A forwarded call cannot
// wait for a review, so it is blocked where a top-up would be held.
func actionOn(rule models.Rule, a models.Attempt) models.RuleAction {
	if rule.Action == models.RuleHold && a.Forwarded {
		return models.RuleBlock
	}
	return rule.Action
}

// remember counts an attempt whose money has moved.
func remember(rule models.Rule, a models.Attempt, m *memory) {
	if remembers(rule) && missingData(rule, a) == nil {
		detectors[rule.Kind].remember(m, rule.Limits, a)
	}
}
