package callbacks

import (
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

const (
	// An endpoint with this many strikes in a row is paused. After each pause, one event tries it.
	strikesToPause              = 5
	shortestPause, longestPause = 5 * time.Second, time.Minute

	failuresToTell, tellAfter = 3, 2 * time.Minute
)

// worsen counts a failed attempt. An error status for an event that has failed before is no strike:
// a receiver that chokes on a few events must still get the others at once.
func worsen(outage *models.Outage, r result, now time.Time) {
	if outage.Failures++; r.attempt.Status == 0 || r.event.Tries == 1 {
		outage.Strikes++
	}
	if outage.Strikes >= strikesToPause {
		outage.PausedUntil = now.Add(min(max(now.Sub(outage.Since)/2, shortestPause), longestPause))
	}
}

var outageColumns = store.Columns[models.Outage]("outages")

// watch follows each endpoint's health through its latest results.
func (c *Callbacks) watch(tx *store.Tx, results []result) error {
	byClient := map[int64][]result{}
	for _, r := range results {
		if r.attempt.Trouble != models.ErrNoEndpoint.Key {
			byClient[r.event.ClientID] = append(byClient[r.event.ClientID], r)
		}
	}
	clientIDs := slices.Sorted(maps.Keys(byClient)) // so that two nodes lock in one order
	known, err := store.All[models.Outage](
		tx.Select(outageColumns).Where("client_id in ?", clientIDs),
	)
	for _, id := range clientIDs {
		var outage models.Outage
		if at := slices.IndexFunc(
			known,
			func(o models.Outage) bool { return o.ClientID == id },
		); at >= 0 {
			outage = known[at]
		}
		switch own := byClient[id]; {
		case !slices.ContainsFunc(own, func(r result) bool { return r.attempt.Acknowledged() }):
			err = errors.Join(err, c.fail(tx, own))
		case outage.Failures > 0:
			err = errors.Join(err, c.recover(tx, outage, own[0]))
		}
	}
	return err
}

func (c *Callbacks) fail(tx *store.Tx, results []result) error {
	var outage models.Outage
	last := results[len(results)-1]
	err := tx.Raw(`insert into outages values (@client, @now, 0, 0, @now, false) on conflict (client_id) do update set told = outages.told returning *`,
		map[string]any{"client": last.event.ClientID, "now": tx.Now}).
		Scan(&outage).
		Error
	if err != nil {
		return err
	}
	for _, r := range results {
		worsen(&outage, r, tx.Now)
	}
	if !outage.Told && outage.Failures >= failuresToTell && tx.Now.Sub(outage.Since) >= tellAfter {
		outage.Told, err = true, c.tell(tx, mail.EndpointFailing, outage, last)
	}
	return errors.Join(err, tx.Save(&outage).Error)
}

// recover ends an outage. If the endpoint was down, all that waits for it is sent now.
func (c *Callbacks) recover(tx *store.Tx, outage models.Outage, r result) error {
	ended := tx.Exec(`delete from outages where client_id = ?`, outage.ClientID)
	if ended.Error != nil || ended.RowsAffected == 0 ||
		outage.Strikes < strikesToPause && !outage.Told {
		return ended.Error
	}
	err := tx.Run(`update callbacks set due_at = $1 where id = any(array(
		select id from callbacks where client_id = $2 and due_at > $1 and not leased for update skip locked))`, tx.Now, outage.ClientID)
	if err != nil || !outage.Told {
		return err
	}
	return c.tell(tx, mail.EndpointRecovered, outage, r)
}

// tell mails the PICs of a live endpoint. A sandbox's is often a laptop that has been shut.
func (c *Callbacks) tell(tx *store.Tx, letter string, outage models.Outage, r result) error {
	if r.event.Mode != models.Live {
		return nil
	}
	partner, err := partners.Find(tx.DB, r.event.PartnerID)
	if err != nil {
		return err
	}
	return c.users.Tell(
		tx,
		partner,
		models.SendCallbacks,
		letter,
		map[string]string{
			"Endpoint": partner.Dossier.Connection.CallbackURL,
			"Time":     models.Moment(outage.Since),
		},
	)
}
