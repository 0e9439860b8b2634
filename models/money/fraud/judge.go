package fraud

import "github.com/gerbang-snap/gerbang/models"

// A detector is how one kind of rule judges. None does any I/O.
type detector struct {
	// subject is whom its cases are about, if not the customer or what it counts per.
	subject models.ObjectKind

	needsWatchList bool // it reads Attempt.Listed
	needsUsualDay  bool // it reads Attempt.Usual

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

// subjectOf returns whom a rule counts for, and a case would be about. The subject
// has no id if the order does not say.
func subjectOf(rule models.Rule, t models.Topup) models.Object {
	kind := detectors[rule.Kind].subject
	per := models.ObjectKind(rule.Limits.Per)
	switch {
	case kind == models.ObjectPartner || per == models.ObjectPartner:
		return models.Partner{ID: t.PartnerID, Name: t.PartnerName}.Object()
	case kind == models.ObjectDevice || per == models.ObjectDevice:
		device := t.Details.DeviceID
		return models.Object{Kind: models.ObjectDevice, ID: device, Name: device}
	}
	return models.CustomerObject(t.Customer)
}

// missingData says what a rule needs and the attempt does not have, or returns nil.
func missingData(rule models.Rule, a models.Attempt) *models.Error {
	if missing := detectors[rule.Kind].missing; missing != nil {
		return missingErrors[missing(a)]
	}
	if subjectOf(rule, a.Topup).ID == "" {
		return missingErrors["device"]
	}
	return nil
}

// missingErrors is made once, since most orders lack something.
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
		return nil
	}
	return detectors[rule.Kind].judge(rule, a, m)
}

// remember counts an attempt whose money has moved.
func remember(rule models.Rule, a models.Attempt, m *memory) {
	if remembers(rule) && missingData(rule, a) == nil {
		detectors[rule.Kind].remember(m, rule.Limits, a)
	}
}
