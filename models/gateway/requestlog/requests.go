// Package requestlog is the log of every SNAP request. It is written away from the request path, and says why each refused one was.
package requestlog

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// Exchange is a request and its answer, whole, as the edge saw them. It must share no memory with the server's buffers.
type Exchange struct {
	Request   snap.Request
	Origin    models.Origin
	Origins   []string // the schemes and hosts that its sender may have used
	Headers   [][2]string
	At        time.Time
	Took      time.Duration
	Proven    bool // its sender has shown who it is
	Refusal   error
	Code      string
	Answer    []byte
	Reference string
}

func (e Exchange) size() int {
	size := 1024 + len(e.Request.Target) + len(e.Request.Body) + len(e.Answer)
	for _, header := range e.Headers {
		size += len(header[0]) + len(header[1])
	}
	return size
}

// What may wait to be written, on one node. Strangers have a share of their own, so that a flood cannot crowd out a partner's traffic.
const (
	provenBytes        = 32 << 20
	unprovenBytes      = 8 << 20
	unprovenPerSecond  = 200
	examinedPerSecond  = 20
	examinedForAClient = 5 // in one batch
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
	dropped          int64
}

// New returns the log in db. Old entries go to the archives, or with no directory for those stay where they are.
func New(db *store.DB, access *access.Access, archives Archives) *Log {
	l := &Log{
		db:       db,
		access:   access,
		archives: archives,
		strangers: rate.NewLimiter(
			unprovenPerSecond,
			5*unprovenPerSecond,
		),
		examinations: rate.NewLimiter(examinedPerSecond, 5*examinedPerSecond),
	}
	db.Every(100*time.Millisecond, "writing the request log", l.Flush)
	store.Schedule(db, time.Hour, l.archiveJob)
	return l
}

// Add queues an exchange, and never waits. One that there is no room for is counted, and the count is logged.
func (l *Log) Add(e Exchange) {
	l.mu.Lock()
	defer l.mu.Unlock()
	used, room := &l.proven, provenBytes
	if !e.Proven {
		used, room = &l.unproven, unprovenBytes
	}
	if size := e.size(); *used+size <= room && (e.Proven || l.strangers.Allow()) {
		*used, l.waiting = *used+size, append(l.waiting, e)
	} else {
		l.dropped++
	}
}

// Flush writes what waits. If that fails, it goes on waiting.
func (l *Log) Flush(ctx context.Context) error {
	l.writing.Lock()
	defer l.writing.Unlock()
	l.mu.Lock()
	batch, proven, unproven, dropped := l.waiting, l.proven, l.unproven, l.dropped
	l.mu.Unlock()
	if len(batch) == 0 && dropped == 0 {
		return nil
	}
	rows, examined := make([]row, 0, len(batch)+1), map[string]int{}
	for i, e := range batch {
		rows = append(rows, rowOf(e, l.explain(ctx, e, examined)))
		rows[i].ID = int64(i) // only to keep their order
	}
	if dropped > 0 {
		rows = append(
			rows,
			row{
				APIRequest: models.APIRequest{
					At:          l.db.Now(),
					Explanation: models.Explanation{Dropped: dropped},
				},
			},
		)
	}
	if err := l.openDays(ctx, rows); err != nil {
		return err
	}
	err := l.db.Write(ctx, func(tx *store.Tx) error { return insertRows.Run(tx, rows) })
	if err == nil || errors.Is(err, store.ErrCommitUnknown) {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.waiting = append([]Exchange(nil), l.waiting[len(batch):]...)
		l.proven, l.unproven, l.dropped = l.proven-proven, l.unproven-unproven, l.dropped-dropped
	}
	return err
}

// openDays sees that each row's day has its table.
func (l *Log) openDays(ctx context.Context, rows []row) error {
	for _, r := range rows {
		if day := models.Day(r.At); day != l.openDay {
			wholeQuarter := l.archives.dir == ""
			if err := l.db.Session(ctx).
				Exec(`select open_request_day(?, ?)`, day, wholeQuarter).
				Error; err != nil {
				return err
			}
			l.openDay = day
		}
	}
	return nil
}

// explain says why a request was refused. Looking for a mistake is costly, so it is rationed.
func (l *Log) explain(
	ctx context.Context,
	e Exchange,
	examined map[string]int,
) (why models.Explanation) {
	if e.Refusal == nil {
		return why
	}
	refusal, known := errors.AsType[*models.Error](e.Refusal)
	if !known {
		return models.Explanation{Cause: "refusal.internal"}
	}
	switch {
	case errors.Is(refusal, models.ErrSignature), errors.Is(refusal, models.ErrAddress):
		examined[e.Request.ClientID]++
		if why.NotExamined = examined[e.Request.ClientID] > examinedForAClient ||
			!l.examinations.Allow(); !why.NotExamined {
			var err error
			why, err = l.access.Examine(ctx, e.Request, refusal, e.At, e.Origins...)
			why.NotExamined = err != nil
		}
	case errors.Is(refusal, models.ErrTimestamp):
		why.Skew = e.Request.SentAt.Sub(e.At).Round(time.Second)
		if _, offset := e.Request.SentAt.Zone(); offset != 0 &&
			(why.Skew+time.Duration(offset)*time.Second).Abs() <= access.ClockSkew {
			why.Mistake = "utc_as_local"
		} else if offset == 0 &&
			(why.Skew-7*time.Hour).Abs() <= access.ClockSkew {
			why.Mistake = "local_as_utc"
		}
	case refusal.Field == "X-TIMESTAMP" && unixTime.MatchString(e.Header("X-TIMESTAMP")):
		why.Mistake = "unix_time"
	}
	if errors.Is(refusal, models.ErrSignature) {
		why.SignedText = scrub(e.Request.SignedText(), e)
	}
	why.Cause, why.Mistake = refusal.Key, cmp.Or(why.Mistake, refusal.Args["Mistake"])
	return why
}

type row struct {
	models.APIRequest
	clientID string
}

var insertRows = store.NewSet(`
	insert into api_requests (at, request_id, partner_id, mode, workbench, service, method, target, address, headers, body, code, answer, reference, took, explanation)
	select at, request_id, coalesce(partner_id, 0), coalesce(mode, ''), workbench, service, method, target, address, headers, body, code, answer, reference, took, explanation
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
	store.Col("took", "bigint", func(r row) int64 { return int64(r.Took) }),
	store.Col("explanation", "jsonb", func(r row) []byte {
		if r.Explanation == (models.Explanation{}) {
			return nil
		}
		encoded, _ := json.Marshal(r.Explanation) // it is only text and numbers
		return encoded
	}),
)
