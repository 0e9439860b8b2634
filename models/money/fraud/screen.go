package fraud

import (
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Screen judges one group of attempts, in their transaction. Between QueueScreen
// and QueueSave it does no I/O. The nil Screen passes everything.
type Screen struct {
	fraud  *Fraud
	rules  []models.Rule
	known  facts
	traces map[string]*trace
	today  map[volumeKey]models.Money // beside what each attempt brings
	alerts []models.Alert
}

// trace is what all rules remember of one subject, by their numbers.
type trace struct {
	subject  string
	memories map[int64]*memory
	changed  bool
}

func (t *trace) of(rule models.Rule) *memory {
	if t.memories[rule.Number] == nil {
		t.memories[rule.Number] = new(memory)
	}
	return t.memories[rule.Number]
}

func traceName(subject models.Object) string { return string(subject.Kind) + " " + subject.ID }

// QueueScreen reads all that the rules need, and locks what they remember of the
// orders' subjects, so that their counts are exact among all nodes. The caller
// has locked its accounts already.
func (f *Fraud) QueueScreen(
	batch *store.Batch,
	rules []models.Rule,
	orders []models.Topup,
) store.Result[*Screen] {
	attempts := make([]models.Attempt, len(orders))
	for i, order := range orders {
		attempts[i] = order.Attempt()
	}
	return store.ResultOf(batch, f.queueScreen(batch, rules, attempts))
}

func (f *Fraud) queueScreen(
	batch *store.Batch,
	rules []models.Rule,
	attempts []models.Attempt,
) *Screen {
	rules = slices.DeleteFunc(slices.Clone(rules), func(rule models.Rule) bool {
		// A rule that counts sign-ins and only alerts has done so as they happened.
		isDone := countsEvents(rule) && rule.Action == models.RuleAlert
		return isDone || !slices.ContainsFunc(attempts, func(a models.Attempt) bool {
			return rule.Judges(&a)
		})
	})
	if len(rules) == 0 {
		return nil
	}
	s := &Screen{
		fraud:  f,
		rules:  rules,
		traces: map[string]*trace{},
		today:  map[volumeKey]models.Money{},
	}
	for _, rule := range rules {
		if remembers(rule) {
			s.addTraces(rule, attempts)
		}
		if detectors[rule.Kind].needsUsualDay {
			s.queueToday(batch, rule, attempts)
		}
	}
	s.known = f.queueFacts(batch, rules, attempts)
	if len(s.traces) > 0 {
		batch.Each(s.scanTrace, lockTraces, slices.Sorted(maps.Keys(s.traces)))
	}
	return s
}

// addTraces adds an empty trace for each subject that a rule has among attempts.
func (s *Screen) addTraces(rule models.Rule, attempts []models.Attempt) {
	for _, a := range attempts {
		subject := subjectOf(rule, &a)
		if !rule.Judges(&a) || subject.ID == "" {
			continue
		}
		if name := traceName(subject); s.traces[name] == nil {
			s.traces[name] = &trace{subject: name, memories: map[int64]*memory{}}
		}
	}
}

const lockTraces = `
	insert into traces as t (subject) select unnest($1::text[])
	on conflict (subject) do update set until = t.until
	returning subject, memories`

// scanTrace reads a row of lockTraces. Memories that cannot be read start afresh.
func (s *Screen) scanTrace(scan store.Scan) error {
	var subject string
	var stored []byte
	if err := scan(&subject, &stored); err != nil {
		return err
	}
	t := s.traces[subject]
	err := json.Unmarshal(stored, &t.memories)
	if err != nil || t.memories == nil {
		t.memories = map[int64]*memory{}
	}
	return nil
}

func (s *Screen) traceOf(rule models.Rule, a *models.Attempt) *trace {
	if !remembers(rule) {
		return nil
	}
	return s.traces[traceName(subjectOf(rule, a))]
}

// Judge raises an alert for each rule that fires, and returns the strongest of
// their actions and the longest of their holds.
func (s *Screen) Judge(a *models.Attempt) (action models.RuleAction, holdFor time.Duration) {
	if s == nil {
		return models.RuleOff, 0
	}
	s.fraud.complete(a, s.known)
	action = models.RuleOff
	for _, rule := range s.rules {
		if !rule.Judges(a) {
			continue
		}
		why := s.judge(rule, *a)
		if why == nil {
			continue
		}
		alert := alertOf(rule, subjectOf(rule, a), a.PartnerID, why)
		alert.Action = actionOn(rule, *a)
		alert.Reference = a.Reference
		s.alerts = append(s.alerts, alert)
		if action.Below(alert.Action) {
			action = alert.Action
		}
		if alert.Action == models.RuleHold {
			holdFor = max(holdFor, time.Duration(rule.HoldHours)*time.Hour)
		}
	}
	return action, holdFor
}

// judge gives a rule its own totals and memory, and returns why it fires, or nil.
func (s *Screen) judge(rule models.Rule, a models.Attempt) *models.Error {
	if detectors[rule.Kind].needsUsualDay {
		key := volumeOf(rule, a)
		a.Usual = s.known.usual[key]
		a.Today += s.today[key]
	}
	var m *memory
	if t := s.traceOf(rule, &a); t != nil {
		m = t.of(rule)
	}
	return judge(rule, a, m)
}

// JudgeRefused is Judge for an attempt that its wallet has refused, so that there is
// nothing left to stop.
func (s *Screen) JudgeRefused(a models.Attempt) {
	if s == nil {
		return
	}
	s.fraud.complete(&a, s.known)
	for _, rule := range s.rules {
		if !rule.Judges(&a) || !detectors[rule.Kind].judgesRefused {
			continue
		}
		if why := judge(rule, a, nil); why != nil {
			alert := alertOf(rule, subjectOf(rule, &a), a.PartnerID, why)
			alert.Action = models.RuleAlert
			alert.Reference = a.Reference
			s.alerts = append(s.alerts, alert)
		}
	}
}

// Remember has the rules remember an attempt whose money has moved, or is held.
func (s *Screen) Remember(a *models.Attempt) {
	if s == nil {
		return
	}
	for _, rule := range s.rules {
		if !rule.Judges(a) {
			continue
		}
		if a.Forwarded && detectors[rule.Kind].needsUsualDay {
			key := volumeOf(rule, *a)
			s.today[key] = min(s.today[key]+a.Amount, maxTotal)
		}
		if t := s.traceOf(rule, a); t != nil {
			remember(rule, *a, t.of(rule))
			t.changed = true
		}
	}
}

var updateTraces = store.NewSet(
	`update traces set memories = given.memories, until = given.until
	from given where traces.subject = given.subject and traces.subject = any($1)`,
	store.Col("subject", "text", func(t *trace) string { return t.subject }),
	store.Col("memories", "bytea", func(t *trace) []byte {
		encoded, _ := json.Marshal(t.memories) // numbers and strings always can be
		return encoded
	}),
	store.Col("until", "timestamptz", func(t *trace) time.Time {
		var until int64
		for _, m := range t.memories {
			until = max(until, m.Until)
		}
		return time.Unix(until, 0)
	}),
)

// QueueSave writes what has been counted, and the alerts.
func (s *Screen) QueueSave(batch *store.Batch) {
	if s == nil {
		return
	}
	var changed []*trace
	for _, t := range s.traces {
		if t.changed {
			maps.DeleteFunc(t.memories, func(_ int64, m *memory) bool {
				return m == nil || m.Until < batch.Tx.Now.Unix()
			})
			changed = append(changed, t)
		}
	}
	updateTraces.Queue(batch, changed)
	queueAlerts(batch, s.alerts)
}
