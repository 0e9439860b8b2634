package audit

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Stretch is a part of the tree, and the events that are wanted from it.
type Stretch struct {
	From   int64 // the position of its first leaf
	Leaves int64
	Limit  int // on the events

	Actions []models.Action
	Except  bool // every action is wanted but those
}

// Placed is an event with its place in the tree.
type Placed struct {
	models.Event
	Position int64

	// Token tells the event from every other, even one that is given its id and its position
	// after a restore. It comes from the MAC, so it confirms no guess at what the event says.
	Token string
}

// Size returns how many events are in the tree.
func Size(tx *store.Tx) (int64, error) {
	const query = `
		select coalesce((
			select start + cardinality(event_ids) from audit_batches order by start desc limit 1
		), 0)`
	var size int64
	if err := tx.Raw(query).Scan(&size).Error; err != nil {
		return 0, fmt.Errorf("reading the audit log's size: %w", err)
	}
	return size, nil
}

// selectStretch counts a missing event as wanted, so that it is noticed.
const selectStretch = `
	select position, id from (
		select start + place - 1 as position, id
		from audit_batches, unnest(event_ids) with ordinality leaves (id, place)
		where start >= (select max(start) from audit_batches where start <= $1) and start < $2
	) placed
	where case when position >= $1 and position < $2 then coalesce(
		(select (action = any($3)) <> $4 from audit_events e where e.id = placed.id), true
	) else false end
	order by position limit $5`

// Follow returns the wanted events of a stretch in the tree's order, and the position to
// go on from. Ids are drawn before a commit, so a reader that followed ids would miss
// events. One that cannot be trusted raises the alarm, and is left out.
func (l *Log) Follow(tx *store.Tx, s Stretch) (events []Placed, next int64, err error) {
	size, err := Size(tx)
	if err != nil || size <= s.From {
		return nil, s.From, err
	}
	next = min(s.From+s.Leaves, size)
	var ids, positions []int64
	err = tx.Each(func(scan store.Scan) error {
		var position, id int64
		if err := scan(&position, &id); err != nil {
			return err
		}
		ids = append(ids, id)
		positions = append(positions, position)
		return nil
	}, selectStretch, s.From, next, models.Strings(s.Actions), s.Except, s.Limit)
	if err != nil {
		return nil, 0, fmt.Errorf("reading the audit log in order: %w", err)
	}
	if len(ids) == s.Limit {
		next = positions[len(ids)-1] + 1
	}

	trusted, err := l.readTrusted(tx, ids)
	if err != nil {
		return nil, 0, err
	}
	for i, id := range ids {
		if event, found := trusted[id]; found {
			event.Position = positions[i]
			events = append(events, event)
		}
	}
	return events, next, nil
}

// readTrusted returns those of the events that match their MACs, by id. It raises the
// alarm for the others.
func (l *Log) readTrusted(tx *store.Tx, ids []int64) (map[int64]Placed, error) {
	events := make(map[int64]Placed, len(ids))
	checks := make(map[int64]*checked, len(ids))
	signing := tx.Keys()
	var scratch leaf
	err := eachRecord(tx, ids, func(r *record) {
		checks[r.ID] = checkMAC(signing, r, &scratch)
		token := sha256.Sum256(r.mac[:min(len(r.mac), macSize)])
		event := Placed{Event: r.Event, Token: hex.EncodeToString(token[:16])}
		_ = json.Unmarshal(r.before, &event.Before) // Gerbang wrote it, or there is none
		_ = json.Unmarshal(r.after, &event.After)
		events[r.ID] = event
	})
	if err != nil {
		return nil, err
	}
	if err := checkRetired(tx, checks); err != nil {
		return nil, err
	}
	for _, id := range ids {
		check := checks[id]
		if check == nil {
			l.db.ReportTampering(eventFault(models.FaultEventRemoved, id, ""))
		} else if check.fault != nil {
			l.db.ReportTampering(check.fault)
			delete(events, id)
		}
	}
	return events, nil
}
