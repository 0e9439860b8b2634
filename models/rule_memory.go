package models

import (
	"maps"
	"slices"
	"time"
)

// Memory is what one rule remembers of one subject. Its size has a bound, however busy the subject is. Times are in Unix seconds.
type Memory struct {
	Steps     [][3]int64       `json:"s,omitempty"` // when each began, and the count and the sum of its top-ups
	Customers map[string]int64 `json:"c,omitempty"` // of a device, and when each was last seen
	Place     Place            `json:"p,omitzero"`
	At        int64            `json:"t,omitzero"` // when the customer was there
	Until     int64            `json:"u"`          // after which none of it matters
}

// stepsInAWindow is how finely a window moves. A top-up leaves it at most one step late, and never early.
const stepsInAWindow = 60

func (l Limits) step() int64 { return int64(l.Minutes) * 60 / stepsInAWindow }

func (l Limits) lapsed(step [3]int64, now time.Time) bool {
	return step[0]+l.step() <= now.Add(-l.Window()).Unix()
}

func (l Limits) counts(a Attempt) bool { return l.UpTo == 0 || a.Net <= l.UpTo }

func (m *Memory) within(l Limits, now time.Time) (count int, sum Money) {
	for _, step := range m.Steps {
		if !l.lapsed(step, now) {
			count, sum = count+int(step[1]), sum+Money(step[2])
		}
	}
	return count, sum
}

func tally(l Limits, a Attempt, m *Memory) {
	if !l.counts(a) {
		return
	}
	began := a.CreatedAt.Unix() / l.step() * l.step()
	m.Steps = slices.DeleteFunc(
		m.Steps,
		func(step [3]int64) bool { return l.lapsed(step, a.CreatedAt) },
	)
	if len(m.Steps) == 0 ||
		m.Steps[len(m.Steps)-1][0] < began { // a node whose clock is behind adds to the last
		m.Steps = append(m.Steps, [3]int64{began})
	}
	last := &m.Steps[len(m.Steps)-1]
	last[1], last[2], m.Until = last[1]+1, last[2]+int64(a.Net), last[0]+l.step()*(stepsInAWindow+1)
}

func (m *Memory) othersWithin(l Limits, a Attempt) (count int) {
	for customer, seen := range m.Customers {
		if customer != a.Customer && seen > a.CreatedAt.Add(-l.Window()).Unix() {
			count++
		}
	}
	return count
}

// noteCustomer keeps the latest customers, and only some more of them than it takes to fire.
func noteCustomer(l Limits, a Attempt, m *Memory) {
	const spare = 50
	if m.Customers == nil {
		m.Customers = map[string]int64{}
	}
	m.Customers[a.Customer], m.Until = a.CreatedAt.Unix(), a.CreatedAt.Add(l.Window()).Unix()
	if len(m.Customers) > l.Count+spare {
		delete(
			m.Customers,
			slices.MinFunc(
				slices.Collect(maps.Keys(m.Customers)),
				func(x, y string) int { return int(m.Customers[x] - m.Customers[y]) },
			),
		)
	}
}

func notePlace(l Limits, a Attempt, m *Memory) {
	const farthest = 20_038 // kilometres between two places
	m.Place, _ = a.place()
	m.At = a.CreatedAt.Unix()
	m.Until = m.At + int64(farthest*3600/l.Speed)
}
