package callbacks

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/restores"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

const (
	maxInFlight = 16 // for one endpoint, on one node
	sendTimeout = 10 * time.Second
	lease       = 2 * sendTimeout

	// An event is given up only when its schedule has run out and minRetryPeriod
	// has passed, since an endpoint's recovery shortens the schedule.
	minRetryPeriod = 72 * time.Hour
)

// schedule is the least wait after each failure.
var schedule = []time.Duration{
	5 * time.Second,
	30 * time.Second,
	2 * time.Minute,
	10 * time.Minute,
	30 * time.Minute,
	time.Hour,
	3 * time.Hour,
	6 * time.Hour,
	12 * time.Hour,
	12 * time.Hour,
	12 * time.Hour,
	12 * time.Hour,
	14 * time.Hour,
}

// job is an event, with all that its body says.
type job struct {
	models.Callback
	PublicID string // of its client
	Body     Body
}

// claimDue leases the events that are due. Its recursion hops from one endpoint
// that has work to the next, so a dead one's backlog of a million costs one step.
const claimDue = `
	with recursive waiting (client_id) as (
		select min(client_id) from callbacks where due_at is not null
		union all
		select (
			select min(client_id) from callbacks
			where due_at is not null and client_id > waiting.client_id
		) from waiting where client_id is not null
	), rooms as (
		select client_id,
			case when paused_until > $1 then 0 when strikes >= $3 then 1 else $4 end
				- coalesce(busy, 0) as room
		from waiting
		left join outages using (client_id)
		left join unnest($5::bigint[], $6::int[]) under_way (client_id, busy) using (client_id)
	)
	update callbacks set due_at = $2, leased = true where id = any(array(
		select id from rooms, lateral (
			select id from callbacks
			where client_id = rooms.client_id and due_at <= $1 and (mode <> 'live' or $7)
			order by due_at limit greatest(room, 0) for update skip locked
		) due
	))
	returning id, client_id, partner_id, mode, topup_id, reference, outcome,
		balance_after, created_at, tries, tried_since,
		(select public_id from clients where id = client_id)`

func (c *Callbacks) claim(tx *store.Tx, busy map[int64]int) ([]job, error) {
	var clientIDs, counts []int64
	for id, count := range busy {
		clientIDs = append(clientIDs, id)
		counts = append(counts, int64(count))
	}
	// A restore may have brought back an address that the partner has given up.
	restore, err := restores.Last(tx.DB)
	if err != nil {
		return nil, err
	}

	var jobs []job
	var events []models.Callback
	addJob := func(scan store.Scan) error {
		var j job
		err := scan(
			&j.ID, &j.ClientID, &j.PartnerID, &j.Mode, &j.TopupID, &j.Reference, &j.Outcome,
			&j.BalanceAfter, &j.CreatedAt, &j.Tries, &j.TriedSince, &j.PublicID,
		)
		if err != nil {
			return err
		}
		jobs = append(jobs, j)
		events = append(events, j.Callback)
		return nil
	}
	err = tx.Each(addJob, claimDue,
		tx.Now, tx.Now.Add(lease), strikesToPause, maxInFlight, clientIDs, counts,
		!restore.Closed())
	if err != nil {
		return nil, fmt.Errorf("claiming the events that are due: %w", err)
	}
	if len(jobs) == 0 {
		return nil, nil
	}

	bodies, err := c.source.Bodies(tx.DB, events)
	if err != nil {
		return nil, fmt.Errorf("reading what the events are about: %w", err)
	}
	for i := range jobs {
		jobs[i].Body = bodies[i]
	}
	return jobs, nil
}

// result is an attempt, and its event as that leaves it.
type result struct {
	event   models.Callback
	attempt models.CallbackAttempt
}

// applyAttempt returns an event as an attempt leaves it.
func applyAttempt(
	event models.Callback,
	attempt models.CallbackAttempt,
	now time.Time,
) models.Callback {
	event.Tries++
	exhausted := event.Tries > len(schedule) && now.Sub(event.TriedSince) >= minRetryPeriod
	switch {
	case attempt.Acknowledged():
		event.Status = models.CallbackDelivered
	case attempt.Trouble == models.ErrNoEndpoint.Key, exhausted:
		event.Status = models.CallbackFailed
	default:
		wait := schedule[min(event.Tries, len(schedule))-1]
		event.Status = models.CallbackRetrying
		event.DueAt = now.Add(wait + rand.N(wait/10))
	}
	return event
}

var recordResults = store.NewSet(`, tried as (
		update callbacks c
		set status = given.outcome, attempts = attempts + 1, tries = given.tries, leased = false,
			due_at = case given.outcome when 'retrying' then given.due_at end
		from given where c.id = given.id returning c.id, attempts
	)
	insert into callback_attempts
	select id, attempts, at, url, headers, body, status, answer, trouble, took
	from given join tried using (id)
	on conflict do nothing`,
	store.Col("id", "bigint", func(r result) int64 { return r.event.ID }),
	store.Col("outcome", "text", func(r result) string { return string(r.event.Status) }),
	store.Col("tries", "int", func(r result) int { return r.event.Tries }),
	store.Col("due_at", "timestamptz", func(r result) time.Time { return r.event.DueAt }),
	store.Col("at", "timestamptz", func(r result) time.Time { return r.attempt.At }),
	store.Col("url", "text", func(r result) string { return r.attempt.URL }),
	store.Col("headers", "text", func(r result) string { return r.attempt.Headers }),
	store.Col("body", "text", func(r result) string { return r.attempt.Body }),
	store.Col("status", "int", func(r result) int { return r.attempt.Status }),
	store.Col("answer", "text", func(r result) string { return r.attempt.Answer }),
	store.Col("trouble", "text", func(r result) string { return r.attempt.Trouble }),
	store.Col("took", "bigint", func(r result) int64 { return int64(r.attempt.Took) }),
)

func (c *Callbacks) record(tx *store.Tx, results []result) error {
	if len(results) == 0 {
		return nil
	}
	if err := recordResults.Run(tx, results); err != nil {
		return fmt.Errorf("recording attempts: %w", err)
	}
	return c.updateOutages(tx, results)
}
