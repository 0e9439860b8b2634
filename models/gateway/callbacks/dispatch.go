package callbacks

import (
	"fmt"
	"maps"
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

// A lane is one endpoint: a client's top-ups, or its notifications of one service. Each
// has its own calls under way and its own outage, so a dead one delays no other.
type lane struct {
	clientID int64
	service  models.Service // empty for top-ups
}

func laneOf(event models.Callback) lane {
	return lane{clientID: event.ClientID, service: event.Service}
}

// job is an event, with all that its body says.
type job struct {
	models.Callback
	PublicID string // of its client
	Body     Body   // of a top-up's event
	content  []byte // of a notification, unless that is in the vault
}

// claimDue leases the events that are due. Its recursion hops from one endpoint
// that has work to the next, so a dead one's backlog of a million costs one step.
// A suspended partner's notifications wait for its reinstatement.
const claimDue = `
	with recursive waiting (client_id, service) as (
		(
			select client_id, service from callbacks where due_at is not null
			order by client_id, service limit 1
		)
		union all
		select following.* from waiting, lateral (
			select client_id, service from callbacks
			where due_at is not null and (client_id, service) > (waiting.client_id, waiting.service)
			order by client_id, service limit 1
		) following
	), rooms as (
		select client_id, service,
			case when paused_until > $1 then 0
				when strikes >= $3 then 1
				else $4 + coalesce(ahead, 0)
			end - coalesce(busy, 0) as room
		from waiting
		left join outages using (client_id, service)
		left join unnest($5::bigint[], $6::text[], $7::int[], $8::int[])
			on_node (client_id, service, busy, ahead) using (client_id, service)
		where service = '' or not exists (
			select from clients c join partners p on p.id = c.partner_id
			where c.id = waiting.client_id and 'suspended' in (p.status, client_status)
		)
	)
	update callbacks set due_at = $2, leased = true where id = any(array(
		select id from rooms, lateral (
			select id from callbacks
			where client_id = rooms.client_id and service = rooms.service
				and due_at <= $1 and (mode <> 'live' or $9)
			order by due_at limit greatest(room, 0) for update skip locked
		) due
	))
	returning id, client_id, partner_id, mode, topup_id, reference, outcome,
		balance_after, service, body_size, created_at, tries, tried_since, due_at,
		(select public_id from clients where id = client_id)`

func (c *Callbacks) claim(tx *store.Tx, busy map[lane]int) ([]job, error) {
	ahead := c.pacer.takeAhead()
	lanes := maps.Clone(busy) // of which only the keys are used
	maps.Copy(lanes, ahead)
	var clientIDs []int64
	var services []string
	var busyCounts, aheadCounts []int
	for to := range lanes {
		clientIDs = append(clientIDs, to.clientID)
		services = append(services, string(to.service))
		busyCounts = append(busyCounts, busy[to])
		aheadCounts = append(aheadCounts, ahead[to])
	}
	// A restore may have brought back an address that the partner has given up.
	restore, err := restores.Last(tx.DB)
	if err != nil {
		return nil, err
	}

	var topups, notifications []job
	addJob := func(scan store.Scan) error {
		var j job
		err := scan(
			&j.ID, &j.ClientID, &j.PartnerID, &j.Mode, &j.TopupID, &j.Reference, &j.Outcome,
			&j.BalanceAfter, &j.Service, &j.BodySize, &j.CreatedAt, &j.Tries, &j.TriedSince,
			&j.DueAt, &j.PublicID,
		)
		if err != nil {
			return err
		}
		if j.IsNotification() {
			notifications = append(notifications, j)
		} else {
			topups = append(topups, j)
		}
		return nil
	}
	err = tx.Each(addJob, claimDue,
		tx.Now, tx.Now.Add(lease), strikesToPause, maxInFlight,
		clientIDs, services, busyCounts, aheadCounts, !restore.Closed())
	if err != nil {
		return nil, fmt.Errorf("claiming the events that are due: %w", err)
	}
	if err := c.addBodies(tx, topups); err != nil {
		return nil, err
	}
	return append(topups, notifications...), nil
}

func (c *Callbacks) addBodies(tx *store.Tx, topups []job) error {
	if len(topups) == 0 {
		return nil
	}
	events := make([]models.Callback, len(topups))
	for i, j := range topups {
		events[i] = j.Callback
	}
	bodies, err := c.source.Bodies(tx.DB, events)
	if err != nil {
		return fmt.Errorf("reading what the events are about: %w", err)
	}
	for i := range topups {
		topups[i].Body = bodies[i]
	}
	return nil
}

// result is an attempt, and its event as that leaves it.
type result struct {
	event   models.Callback
	attempt models.CallbackAttempt

	// putOff says that no attempt was made, so the event is as it was claimed.
	putOff bool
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
	case cannotBeSent(attempt), exhausted:
		event.Status = models.CallbackFailed
	default:
		wait := schedule[min(event.Tries, len(schedule))-1]
		event.Status = models.CallbackRetrying
		event.DueAt = now.Add(wait + rand.N(wait/10))
	}
	return event
}

// cannotBeSent reports whether an attempt failed for want of an endpoint or a body,
// which trying again does not mend and which says nothing of the receiver.
func cannotBeSent(attempt models.CallbackAttempt) bool {
	return attempt.Trouble == models.ErrNoEndpoint.Key || attempt.Trouble == errBodyGone.Key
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

// giveBack ends leases early. A lease is known by its end, so another node's is left alone.
var giveBack = store.NewSet(`
	update callbacks c set leased = false, due_at = claimed_at
	from given where c.id = given.id and c.due_at = lease_end`,
	store.Col("id", "bigint", func(e models.Callback) int64 { return e.ID }),
	store.Col("lease_end", "timestamptz", func(e models.Callback) time.Time { return e.DueAt }),
	store.Col("claimed_at", "timestamptz", func(e models.Callback) time.Time {
		return e.DueAt.Add(-lease)
	}),
)

func (c *Callbacks) record(tx *store.Tx, all []result) error {
	var results []result
	var putOff []models.Callback
	for _, r := range all {
		if r.putOff {
			putOff = append(putOff, r.event)
		} else {
			results = append(results, r)
		}
	}
	if err := giveBack.Run(tx, putOff); err != nil {
		return fmt.Errorf("giving back events that were not tried: %w", err)
	}
	if len(results) == 0 {
		return nil
	}
	if err := recordResults.Run(tx, results); err != nil {
		return fmt.Errorf("recording attempts: %w", err)
	}
	return c.updateOutages(tx, results)
}
