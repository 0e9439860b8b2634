package fraud

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

// memory is what one rule remembers of one subject. Its size has a bound, however
// busy the subject is. Times are in Unix seconds.
type memory struct {
	Buckets   []bucket         `json:"s,omitempty"`
	Customers map[string]int64 `json:"c,omitempty"` // of a device, and when each was last seen
	Place     models.Place     `json:"p,omitzero"`
	At        int64            `json:"t,omitzero"` // when the customer was at Place
	Until     int64            `json:"u"`          // after which none of it matters
}

// A bucket is the payments of one part of a sliding window. It is stored as an array.
type bucket [3]int64

// The elements of a bucket.
const (
	bucketStart = iota
	bucketCount
	bucketSum
)

// bucketsPerWindow is how finely a window moves. A payment leaves the window at
// most one bucket late, and never early.
const bucketsPerWindow = 60

func bucketSeconds(l models.Limits) int64 {
	return int64(l.Minutes) * 60 / bucketsPerWindow
}

func (b bucket) expired(l models.Limits, now time.Time) bool {
	return b[bucketStart]+bucketSeconds(l) <= now.Add(-l.Window()).Unix()
}

// isCounted reports whether an attempt is small enough for the rule to count.
func isCounted(l models.Limits, a models.Attempt) bool {
	return l.UpTo == 0 || a.Amount <= l.UpTo
}

// totals returns the number and the sum of the payments in the window.
func (m *memory) totals(l models.Limits, now time.Time) (count int, sum models.Money) {
	for _, b := range m.Buckets {
		if !b.expired(l, now) {
			count += int(b[bucketCount])
			sum += models.Money(b[bucketSum])
		}
	}
	return count, sum
}

func (m *memory) addPayment(l models.Limits, a models.Attempt) {
	if !isCounted(l, a) {
		return
	}
	m.Buckets = slices.DeleteFunc(m.Buckets, func(b bucket) bool {
		return b.expired(l, a.CreatedAt)
	})
	width := bucketSeconds(l)
	start := a.CreatedAt.Unix() / width * width
	// A node whose clock is behind adds to the last bucket.
	if len(m.Buckets) == 0 || m.Buckets[len(m.Buckets)-1][bucketStart] < start {
		m.Buckets = append(m.Buckets, bucket{bucketStart: start})
	}
	last := &m.Buckets[len(m.Buckets)-1]
	last[bucketCount]++
	last[bucketSum] = min(last[bucketSum]+int64(a.Amount), int64(maxTotal))
	m.Until = last[bucketStart] + width*(bucketsPerWindow+1)
}

// otherCustomers counts those, but for the attempt's own, who were seen in the window.
func (m *memory) otherCustomers(l models.Limits, a models.Attempt) int {
	since := a.CreatedAt.Add(-l.Window()).Unix()
	count := 0
	for customer, seen := range m.Customers {
		if customer != a.Customer.ID && seen > since {
			count++
		}
	}
	return count
}

// addCustomer keeps the latest customers, and only some more than it takes to fire.
func (m *memory) addCustomer(l models.Limits, a models.Attempt) {
	const spare = 50
	if m.Customers == nil {
		m.Customers = map[string]int64{}
	}
	m.Customers[a.Customer.ID] = a.CreatedAt.Unix()
	m.Until = a.CreatedAt.Add(l.Window()).Unix()
	if len(m.Customers) <= l.Count+spare {
		return
	}
	customers := slices.Collect(maps.Keys(m.Customers))
	oldest := slices.MinFunc(customers, func(x, y string) int {
		return cmp.Compare(m.Customers[x], m.Customers[y])
	})
	delete(m.Customers, oldest)
}

func (m *memory) setPlace(l models.Limits, a models.Attempt) {
	const maxDistance = 20_038 // kilometres between two places
	m.Place, _ = placeOf(a)
	m.At = a.CreatedAt.Unix()
	m.Until = m.At + int64(maxDistance*3600/l.Speed)
}
