package fraud

import (
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Screen judges one group of orders, in their transaction. Between QueueScreen and QueueSave it does no I/O. The nil Screen passes everything.
type Screen struct {
	fraud  *Fraud
	rules  []models.Rule
	known  facts
	traces map[string]*trace
	alerts []models.Alert
}

// trace is what all rules remember of one subject, by their numbers.
type trace struct {
	subject  string
	memories map[int64]*models.Memory
	changed  bool
}

func (t *trace) of(rule models.Rule) *models.Memory {
	if t.memories[rule.Number] == nil {
		t.memories[rule.Number] = new(models.Memory)
	}
	return t.memories[rule.Number]
}

func traceName(subject models.Object) string { return string(subject.Kind) + " " + subject.ID }

// QueueScreen reads all that the rules need, and locks what they remember of the orders' subjects, so that their counts are exact among all nodes.
// The caller has locked its accounts already.
func (f *Fraud) QueueScreen(
	batch *store.Batch,
	rules []models.Rule,
	orders []models.Topup,
) store.Result[*Screen] {
	// One that counts sign-ins and only alerts has done so as they happened.
	rules = slices.DeleteFunc(
		slices.Clone(rules),
		func(rule models.Rule) bool { return len(rule.Kind.Events()) > 0 && rule.Action == models.RuleAlert },
	)
	if len(rules) == 0 || len(orders) == 0 {
		return store.ResultOf[*Screen](batch, nil)
	}
	s := &Screen{fraud: f, rules: rules, traces: map[string]*trace{}}
	for _, rule := range rules {
		for i := 0; i < len(orders) && rule.Remembers(); i++ {
			if subject := rule.Subject(
				orders[i],
			); rule.Covers(orders[i].PartnerID) && subject.ID != "" &&
				s.traces[traceName(subject)] == nil {
				s.traces[traceName(subject)] = &trace{
					subject:  traceName(subject),
					memories: map[int64]*models.Memory{},
				}
			}
		}
	}
	s.known = f.queueFacts(batch, rules, orders)
	if len(s.traces) == 0 {
		return store.ResultOf(batch, s)
	}
	batch.Each(func(scan store.Scan) error {
		var subject string
		var stored []byte
		err := scan(&subject, &stored)
		if err == nil && json.Unmarshal(stored, &s.traces[subject].memories) != nil ||
			s.traces[subject].memories == nil {
			s.traces[subject].memories = map[int64]*models.Memory{}
		}
		return err
	}, `insert into traces as t (subject) select unnest($1::text[]) on conflict (subject) do update set until = t.until returning subject, memories`,
		slices.Sorted(maps.Keys(s.traces)))
	return store.ResultOf(batch, s)
}

func (s *Screen) traceOf(rule models.Rule, a *models.Attempt) *trace {
	if !rule.Remembers() {
		return nil
	}
	return s.traces[traceName(rule.Subject(a.Topup))]
}

// Judge raises an alert for each rule that fires, and returns the strongest of their actions. Of holds, the longest is that.
func (s *Screen) Judge(a *models.Attempt) (action models.RuleAction, holdFor time.Duration) {
	if action = models.RuleOff; s == nil {
		return action, 0
	}
	s.fraud.complete(a, s.known)
	first := len(s.alerts)
	for _, rule := range s.rules {
		if !rule.Covers(a.PartnerID) {
			continue
		}
		var memory *models.Memory
		if t := s.traceOf(rule, a); t != nil {
			memory = t.of(rule)
		}
		if why := rule.Judge(*a, memory); why != nil {
			s.alerts = append(s.alerts, alertOf(rule, rule.Subject(a.Topup), a.PartnerID, why))
			if action.Below(rule.Action) {
				action = rule.Action
			}
			if rule.Action == models.RuleHold {
				holdFor = max(holdFor, time.Duration(rule.HoldHours)*time.Hour)
			}
		}
	}
	for i := first; i < len(s.alerts); i++ {
		s.alerts[i].Reference = a.Reference
	}
	return action, holdFor
}

// Notice is Judge for an attempt that its wallet has refused, so that there is nothing left to stop.
func (s *Screen) Notice(a models.Attempt) {
	if s == nil {
		return
	}
	s.fraud.complete(&a, s.known)
	for _, rule := range s.rules {
		if !rule.Covers(a.PartnerID) || !rule.Kind.HeedsRefused() {
			continue
		}
		if why := rule.Judge(a, nil); why != nil {
			alert := alertOf(rule, rule.Subject(a.Topup), a.PartnerID, why)
			alert.Action, alert.Reference = models.RuleAlert, a.Reference
			s.alerts = append(s.alerts, alert)
		}
	}
}

// Count has the rules remember an attempt whose money has moved, or is held.
func (s *Screen) Count(a *models.Attempt) {
	if s == nil {
		return
	}
	for _, rule := range s.rules {
		if t := s.traceOf(rule, a); t != nil && rule.Covers(a.PartnerID) {
			rule.Remember(*a, t.of(rule))
			t.changed = true
		}
	}
}

var updateTraces = store.NewSet(
	`update traces set memories = given.memories, until = given.until from given where traces.subject = given.subject and traces.subject = any($1)`,
	store.Col("subject", "text", func(t *trace) string { return t.subject }),
	store.Col("memories", "bytea", func(t *trace) []byte {
		encoded, _ := json.Marshal(t.memories) // numbers and strings always can be
		return encoded
	}),
	store.Col("until", "timestamptz", func(t *trace) time.Time {
		var until int64
		for _, memory := range t.memories {
			until = max(until, memory.Until)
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
			maps.DeleteFunc(
				t.memories,
				func(_ int64, memory *models.Memory) bool { return memory == nil || memory.Until < batch.Tx.Now.Unix() },
			)
			changed = append(changed, t)
		}
	}
	updateTraces.Queue(batch, changed)
	queueAlerts(batch, s.alerts)
}
