// Package requestlog is the log of every SNAP request. It is written away from
// the request path, and says why each refused one was.
package requestlog

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// Exchange is a request and its answer, whole, as the edge saw them. It must
// share no memory with the server's buffers.
type Exchange struct {
	Request       snap.Request
	Origin        models.Origin
	Origins       []string // the schemes and hosts that its sender may have used
	Headers       [][2]string
	At            time.Time
	Took          time.Duration
	Authenticated bool // its sender has shown who it is
	Refusal       error
	Code          string
	Answer        []byte
	FromBackend   bool // the answer is a backend's own
	Reference     string

	TransactionReference string // of a forwarded payment
	ReferenceField       string // of its service

	bodyClipped bool // it is only as much as will be stored
}

// needsWholeBody reports whether the exchange's signature is to be examined.
func (e Exchange) needsWholeBody() bool {
	return errors.Is(e.Refusal, models.ErrSignature) || errors.Is(e.Refusal, models.ErrAddress)
}

func (e Exchange) size() int {
	size := 1024 + len(e.Request.Target) + len(e.Request.Body) + len(e.Answer)
	for _, header := range e.Headers {
		size += len(header[0]) + len(header[1])
	}
	return size
}

// What may wait to be written, on one node. Strangers have a share of their own,
// so that a flood cannot crowd out a partner's traffic.
const (
	provenBytes       = 32 << 20
	unprovenBytes     = 8 << 20
	wholeBodyBytes    = 4 << 20 // of long bodies whose signatures are to be examined
	unprovenPerSecond = 200
	examinedPerSecond = 20
	examinedPerClient = 5 // in one batch
)

// Log is every request that has been answered.
type Log struct {
	db       *store.DB
	access   *access.Access
	archives Archives

	strangers, examinations *rate.Limiter
	writing                 sync.Mutex
	openDay                 string // which is known to have its table; writing guards it

	mu               sync.Mutex
	waiting          []Exchange
	proven, unproven int // bytes that wait
	wholeBodies      int // likewise
	dropped          int64
}

// New returns the log in db. Old entries go to the archives, or with no directory
// for those stay where they are.
func New(db *store.DB, access *access.Access, archives Archives) *Log {
	l := &Log{
		db:           db,
		access:       access,
		archives:     archives,
		strangers:    rate.NewLimiter(unprovenPerSecond, 5*unprovenPerSecond),
		examinations: rate.NewLimiter(examinedPerSecond, 5*examinedPerSecond),
	}
	db.Every(100*time.Millisecond, "writing the request log", l.Flush)
	store.Schedule(db, time.Hour, l.runArchiveJob)
	return l
}

// Add queues as much of an exchange as will be stored, and never waits. One that there
// is no room for is counted, and the count is logged.
func (l *Log) Add(e Exchange) {
	body := e.Request.Body
	e.Request.Body = clip(body)
	e.bodyClipped = len(body) > maxTextBytes
	e.Answer = clip(e.Answer)

	l.mu.Lock()
	defer l.mu.Unlock()
	used := &l.proven
	limit := provenBytes
	if !e.Authenticated {
		used = &l.unproven
		limit = unprovenBytes
	}
	size := e.size()
	admitted := *used+size <= limit && (e.Authenticated || l.strangers.Allow())
	if !admitted {
		l.dropped++
		return
	}
	*used += size
	if e.bodyClipped && e.needsWholeBody() && l.wholeBodies+len(body) <= wholeBodyBytes {
		l.wholeBodies += len(body)
		e.Request.Body = body
		e.bodyClipped = false
	}
	l.waiting = append(l.waiting, e)
}

// Flush writes the exchanges that wait. If that fails, they go on waiting.
func (l *Log) Flush(ctx context.Context) error {
	l.writing.Lock()
	defer l.writing.Unlock()
	b := l.peek()
	if len(b.exchanges) == 0 && b.dropped == 0 {
		return nil
	}
	rows := l.rowsOf(ctx, b)
	if err := l.openDays(ctx, rows); err != nil {
		return err
	}
	err := l.db.Write(ctx, func(tx *store.Tx) error { return insert(tx, rows) })
	// A batch that may have committed is not written twice.
	if err == nil || errors.Is(err, store.ErrCommitUnknown) {
		l.remove(b)
	}
	return err
}

// batch is what waited at one moment.
type batch struct {
	exchanges        []Exchange
	proven, unproven int
	wholeBodies      int
	dropped          int64
}

func (l *Log) peek() batch {
	l.mu.Lock()
	defer l.mu.Unlock()
	return batch{
		exchanges:   l.waiting,
		proven:      l.proven,
		unproven:    l.unproven,
		wholeBodies: l.wholeBodies,
		dropped:     l.dropped,
	}
}

// remove takes a batch out of the queue, and leaves what has been added since.
func (l *Log) remove(b batch) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.waiting = append([]Exchange(nil), l.waiting[len(b.exchanges):]...)
	l.proven -= b.proven
	l.unproven -= b.unproven
	l.wholeBodies -= b.wholeBodies
	l.dropped -= b.dropped
}

// rowsOf returns a row for each exchange, and one for all that were dropped.
func (l *Log) rowsOf(ctx context.Context, b batch) []row {
	rows := make([]row, 0, len(b.exchanges)+1)
	examined := map[string]int{}
	outside := sync.OnceValue(func() *strings.Replacer { return l.outsideSecrets(ctx) })
	for i, e := range b.exchanges {
		why := l.explain(ctx, e, examined)
		if e.Refusal != nil { // as a request with a secret in the wrong place is
			e = withoutSecrets(e, outside())
			why.SignedText = outside().Replace(why.SignedText)
		}
		rows = append(rows, rowOf(e, why))
		rows[i].ID = int64(i) // only to keep their order
		rows[i].keys = keysOf(e, rows[i].APIRequest)
	}
	if b.dropped > 0 {
		why := models.Explanation{Dropped: b.dropped}
		rows = append(rows, row{APIRequest: models.APIRequest{At: l.db.Now(), Explanation: why}})
	}
	return rows
}

// openDays sees that each row's day has its table.
func (l *Log) openDays(ctx context.Context, rows []row) error {
	wholeQuarter := l.archives.dir == ""
	for _, r := range rows {
		day := models.Day(r.At)
		if day == l.openDay {
			continue
		}
		err := l.db.Session(ctx).Exec(`select open_request_day(?, ?)`, day, wholeQuarter).Error
		if err != nil {
			return fmt.Errorf("making the table for %s: %w", day, err)
		}
		l.openDay = day
	}
	return nil
}

type row struct {
	models.APIRequest
	clientID string
	keys     []refusalKey
}

var insertRows = store.NewSet(`
	insert into api_requests (
		at, request_id, partner_id, mode, workbench, service, method,
		target, address, headers, body, code, answer, reference, took, explanation,
		from_backend, transaction_reference, client_name
	)
	select at, request_id, coalesce(partner_id, 0), coalesce(mode, ''), workbench, service, method,
		target, address, headers, body, code, answer, reference, took, explanation,
		from_backend, transaction_reference, coalesce(client_name, '')
	from given left join clients on public_id = client_id order by place`,
	store.Col("place", "int", func(r row) int64 { return r.ID }),
	store.Col("at", "timestamptz", func(r row) time.Time { return r.At }),
	store.Col("request_id", "text", func(r row) string { return r.RequestID }),
	store.Col("client_id", "text", func(r row) string { return r.clientID }),
	store.Col("workbench", "boolean", func(r row) bool { return r.Workbench }),
	store.Col("service", "text", func(r row) string { return string(r.Service) }),
	store.Col("method", "text", func(r row) string { return r.Method }),
	store.Col("target", "text", func(r row) string { return r.Target }),
	store.Col("address", "text", func(r row) string { return r.Address }),
	store.Col("headers", "text", func(r row) string { return r.Headers }),
	store.Col("body", "text", func(r row) string { return r.Body }),
	store.Col("code", "text", func(r row) string { return r.Code }),
	store.Col("answer", "text", func(r row) string { return r.Answer }),
	store.Col("reference", "text", func(r row) string { return r.Reference }),
	store.Col("from_backend", "boolean", func(r row) bool { return r.FromBackend }),
	store.Col("transaction_reference", "text", func(r row) string { return r.TransactionReference }),
	store.Col("took", "bigint", func(r row) int64 { return int64(r.Took) }),
	store.Col("explanation", "jsonb", func(r row) []byte {
		if r.Explanation == (models.Explanation{}) {
			return nil
		}
		encoded, _ := json.Marshal(r.Explanation) // it is only text and numbers
		return encoded
	}),
)
