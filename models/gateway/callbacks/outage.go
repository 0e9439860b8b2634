package callbacks

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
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
	ClientID    int64 `gorm:"primaryKey;autoIncrement:false"`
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
	byClient := map[int64][]result{}
	for _, r := range results {
		if r.attempt.Trouble != models.ErrNoEndpoint.Key {
			byClient[r.event.ClientID] = append(byClient[r.event.ClientID], r)
		}
	}
	clientIDs := slices.Sorted(maps.Keys(byClient)) // so that two nodes lock in one order
	query := tx.Select(outageColumns).Where("client_id in ?", clientIDs)
	outages, err := store.All[Outage](query)
	if err != nil {
		return fmt.Errorf("reading outages: %w", err)
	}
	for _, id := range clientIDs {
		if err := c.updateOutage(tx, outageOf(outages, id), byClient[id]); err != nil {
			return err
		}
	}
	return nil
}

// outageOf returns a client's outage, or the zero value.
func outageOf(outages []Outage, clientID int64) Outage {
	for _, outage := range outages {
		if outage.ClientID == clientID {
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
	insert into outages values (?, ?, 0, 0, ?, false)
	on conflict (client_id) do update set told = outages.told
	returning *`

func (c *Callbacks) recordFailures(tx *store.Tx, results []result) error {
	var outage Outage
	last := results[len(results)-1]
	err := tx.Raw(lockOutage, last.event.ClientID, tx.Now, tx.Now).Scan(&outage).Error
	if err != nil {
		return fmt.Errorf("locking the outage: %w", err)
	}
	for _, r := range results {
		countFailure(&outage, r, tx.Now)
	}
	lasting := outage.Failures >= failuresToNotify && tx.Now.Sub(outage.Since) >= notifyAfter
	if lasting && !outage.Told {
		if err := c.notify(tx, mail.EndpointFailing, outage, last); err != nil {
			return err
		}
		outage.Told = true
	}
	if err := tx.Save(&outage).Error; err != nil {
		return fmt.Errorf("saving the outage: %w", err)
	}
	return nil
}

const makeBacklogDue = `
	update callbacks set due_at = $1 where id = any(array(
		select id from callbacks
		where client_id = $2 and due_at > $1 and not leased for update skip locked
	))`

// endOutage deletes an outage. If the endpoint was down, its backlog is sent now.
func (c *Callbacks) endOutage(tx *store.Tx, outage Outage, r result) error {
	ended := tx.Exec(`delete from outages where client_id = ?`, outage.ClientID)
	if ended.Error != nil {
		return fmt.Errorf("ending the outage: %w", ended.Error)
	}
	wasDown := outage.Strikes >= strikesToPause || outage.Told
	if ended.RowsAffected == 0 || !wasDown {
		return nil
	}
	if err := tx.Run(makeBacklogDue, tx.Now, outage.ClientID); err != nil {
		return fmt.Errorf("releasing the endpoint's backlog: %w", err)
	}
	if !outage.Told {
		return nil
	}
	return c.notify(tx, mail.EndpointRecovered, outage, r)
}

// notify mails the PICs of a live endpoint. A sandbox's is often a laptop that
// has been shut.
func (c *Callbacks) notify(tx *store.Tx, letter string, outage Outage, r result) error {
	if r.event.Mode != models.Live {
		return nil
	}
	partner, err := partners.Find(tx.DB, r.event.PartnerID)
	if err != nil {
		return fmt.Errorf("finding the endpoint's partner: %w", err)
	}
	return c.users.NotifyPICs(tx, partner, models.SendCallbacks, letter, map[string]string{
		"Endpoint": partner.Dossier.Connection.CallbackURL,
		"Time":     models.Moment(outage.Since),
	})
}
