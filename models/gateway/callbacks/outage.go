package callbacks

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

const (
	// An endpoint with this many strikes in a row is paused. After each pause,
	// one event tries it.
	strikesToPause = 5
	minPause       = 5 * time.Second
	maxPause       = time.Minute

	// The partner is mailed once an outage has had this many failures, and lasted
	// this long.
	failuresToNotify = 3
	notifyAfter      = 2 * time.Minute
)

// Outage is an endpoint whose last attempt failed.
type Outage struct {
	ClientID    int64
	Service     models.Service // empty for top-ups
	Since       time.Time
	Failures    int
	Strikes     int // the failures that speak against the endpoint, and not only against one event
	PausedUntil time.Time
	Told        bool // its PICs have been mailed
}

// countFailure adds a failed attempt to an outage. An error status for an event
// that has failed before is no strike: a receiver that fails on a few events must
// still get the others at once.
func countFailure(outage *Outage, r result, now time.Time) {
	outage.Failures++
	if r.attempt.Status == 0 || r.event.Tries == 1 {
		outage.Strikes++
	}
	if outage.Strikes >= strikesToPause {
		pause := min(max(now.Sub(outage.Since)/2, minPause), maxPause)
		outage.PausedUntil = now.Add(pause)
	}
}

var outageColumns = store.Columns[Outage]("outages")

// updateOutages follows each endpoint's health through its latest results.
func (c *Callbacks) updateOutages(tx *store.Tx, results []result) error {
	byLane := map[lane][]result{}
	var clientIDs []int64
	for _, r := range results {
		if !cannotBeSent(r.attempt) {
			byLane[laneOf(r.event)] = append(byLane[laneOf(r.event)], r)
			clientIDs = append(clientIDs, r.event.ClientID)
		}
	}
	slices.Sort(clientIDs)
	query := tx.Select(outageColumns).Where("client_id in ?", slices.Compact(clientIDs))
	outages, err := store.All[Outage](query)
	if err != nil {
		return fmt.Errorf("reading outages: %w", err)
	}
	// Lanes are taken in order, so that two nodes do not deadlock.
	for _, to := range slices.SortedFunc(maps.Keys(byLane), compareLanes) {
		if err := c.updateOutage(tx, outageOf(outages, to), byLane[to]); err != nil {
			return err
		}
	}
	return nil
}

func compareLanes(a, b lane) int {
	return cmp.Or(cmp.Compare(a.clientID, b.clientID), cmp.Compare(a.service, b.service))
}

// outageOf returns an endpoint's outage, or the zero value.
func outageOf(outages []Outage, to lane) Outage {
	for _, outage := range outages {
		if outage.ClientID == to.clientID && outage.Service == to.service {
			return outage
		}
	}
	return Outage{}
}

func (c *Callbacks) updateOutage(tx *store.Tx, outage Outage, results []result) error {
	acknowledged := func(r result) bool { return r.attempt.Acknowledged() }
	if !slices.ContainsFunc(results, acknowledged) {
		return c.recordFailures(tx, results)
	}
	if outage.Failures > 0 {
		return c.endOutage(tx, outage, results[0])
	}
	return nil
}

// lockOutage begins an outage, or locks the one under way, and returns it.
const lockOutage = `
	insert into outages (client_id, service, since, failures, strikes, paused_until, told)
	values (?, ?, ?, 0, 0, ?, false)
	on conflict (client_id, service) do update set told = outages.told
	returning *`

const saveOutage = `
	update outages set failures = $3, strikes = $4, paused_until = $5, told = $6
	where client_id = $1 and service = $2`

func (c *Callbacks) recordFailures(tx *store.Tx, results []result) error {
	var outage Outage
	last := results[len(results)-1]
	locking := tx.Raw(lockOutage, last.event.ClientID, last.event.Service, tx.Now, tx.Now)
	if err := locking.Scan(&outage).Error; err != nil {
		return fmt.Errorf("locking the outage: %w", err)
	}
	for _, r := range results {
		countFailure(&outage, r, tx.Now)
	}
	lasting := outage.Failures >= failuresToNotify && tx.Now.Sub(outage.Since) >= notifyAfter
	if lasting && !outage.Told {
		if err := c.mailPICs(tx, mail.EndpointFailing, outage, last); err != nil {
			return err
		}
		outage.Told = true
	}
	err := tx.Run(saveOutage, outage.ClientID, string(outage.Service),
		outage.Failures, outage.Strikes, outage.PausedUntil, outage.Told)
	if err != nil {
		return fmt.Errorf("saving the outage: %w", err)
	}
	return nil
}

const makeBacklogDue = `
	update callbacks set due_at = $1 where id = any(array(
		select id from callbacks
		where client_id = $2 and service = $3 and due_at > $1 and not leased
		for update skip locked
	))`

// endOutage deletes an outage. If the endpoint was down, its backlog is sent now.
func (c *Callbacks) endOutage(tx *store.Tx, outage Outage, r result) error {
	const deleteOutage = `delete from outages where client_id = ? and service = ?`
	ended := tx.Exec(deleteOutage, outage.ClientID, outage.Service)
	if ended.Error != nil {
		return fmt.Errorf("ending the outage: %w", ended.Error)
	}
	wasDown := outage.Strikes >= strikesToPause || outage.Told
	if ended.RowsAffected == 0 || !wasDown {
		return nil
	}
	if err := tx.Run(makeBacklogDue, tx.Now, outage.ClientID, string(outage.Service)); err != nil {
		return fmt.Errorf("releasing the endpoint's backlog: %w", err)
	}
	if !outage.Told {
		return nil
	}
	return c.mailPICs(tx, mail.EndpointRecovered, outage, r)
}

// mailPICs mails the PICs of a live endpoint. A sandbox's is often a laptop that
// has been shut.
func (c *Callbacks) mailPICs(tx *store.Tx, letter string, outage Outage, r result) error {
	if r.event.Mode != models.Live {
		return nil
	}
	partner, err := partners.Find(tx.DB, r.event.PartnerID)
	if err != nil {
		return fmt.Errorf("finding the endpoint's partner: %w", err)
	}
	client, err := access.ClientByID(tx.DB, r.event.ClientID)
	if err != nil {
		return fmt.Errorf("finding the endpoint's client: %w", err)
	}
	endpoint := client.Endpoint(partner.Dossier).URL
	if r.event.IsNotification() {
		endpoint = r.attempt.URL
	}
	return c.users.NotifyPICs(tx, partner, models.SendCallbacks, letter, map[string]string{
		"Endpoint": endpoint,
		"Time":     models.Moment(outage.Since),
	})
}
