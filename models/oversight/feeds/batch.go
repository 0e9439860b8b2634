package feeds

import (
	"fmt"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// limits bounds one delivery.
type limits struct {
	events, bytes int
	eventBytes    int
}

var limitsOf = map[models.FeedTransport]limits{
	// rsyslog cuts a message at 8,096 bytes, its header included.
	models.FeedSyslog: {events: 5000, bytes: 4 << 20, eventBytes: 7600},
	// nginx refuses a body of over 1 MiB.
	models.FeedHTTPS: {events: 1000, bytes: 900 << 10, eventBytes: 100 << 10},
}

// maxLeaves is how much of the audit log one batch passes over, for the few events that it wants.
const maxLeaves = 20_000

// A message is an event as one destination gets it.
type message struct {
	Event
	text []byte
}

// A batch is what a feed sends next. Its feed has the cursor that follows it.
type batch struct {
	feed     models.Feed
	source   string
	limits   limits
	messages []message
	bytes    int
	more     bool // events are waiting behind it
}

func (b *batch) full() bool {
	return len(b.messages) >= b.limits.events || b.bytes >= b.limits.bytes
}

func (b *batch) add(event Event) {
	event.Source = b.source
	if b.feed.Settings.Numbers != models.FeedUnmasked {
		event = event.masked()
	}
	text := asASCII(event.encode())
	if len(text) > b.limits.eventBytes {
		text = asASCII(event.shortened().encode())
	}
	b.messages = append(b.messages, message{Event: event, text: text})
	b.bytes += len(text) + 1
}

// backlog is what has been read for a batch.
type backlog struct {
	notices  []notice
	audited  []audit.Placed
	next     int64 // the position that follows audited
	size     int64 // of the audit log
	partners map[int64]string
}

func (f *Feeds) readBacklog(tx *store.Tx, feed models.Feed) (read backlog, err error) {
	limit := limitsOf[feed.Settings.Transport].events
	// Neither stream can fill a batch, and so keep the other waiting.
	read.notices, err = noticesAfter(tx, feed.NoticeCursor, limit/2)
	if err != nil {
		return read, err
	}
	read.audited, read.next, err = f.log.Follow(tx, stretchOf(feed, limit))
	if err != nil {
		return read, err
	}
	read.size, err = audit.Size(tx)
	if err != nil {
		return read, err
	}
	read.partners, err = partnerNames(tx, read.audited)
	return read, err
}

// stretchOf returns the part of the audit log that a feed reads next.
func stretchOf(feed models.Feed, limit int) audit.Stretch {
	stretch := audit.Stretch{From: feed.AuditCursor, Leaves: maxLeaves, Limit: limit}
	takesTraffic := feed.Settings.Takes(models.FeedTraffic)
	if takesTraffic {
		stretch.Leaves = int64(limit)
	}
	if feed.Settings.Takes(models.FeedAudit) {
		stretch.Except = true
		if !takesTraffic {
			stretch.Actions = trafficActions
		}
		return stretch
	}
	stretch.Actions = ownActions
	if takesTraffic {
		stretch.Actions = slices.Concat(stretch.Actions, trafficActions)
	}
	if feed.Settings.Takes(models.FeedAlarms) {
		stretch.Actions = slices.Concat(stretch.Actions, alarmActions)
	}
	return stretch
}

func partnerNames(tx *store.Tx, events []audit.Placed) (map[int64]string, error) {
	ids := make([]int64, len(events))
	for i, event := range events {
		ids[i] = event.PartnerID
	}
	names := map[int64]string{}
	err := tx.Each(func(scan store.Scan) error {
		var partner Partner
		if err := scan(&partner.ID, &partner.Name); err != nil {
			return err
		}
		names[partner.ID] = partner.Name
		return nil
	}, `select id, name from partners where id = any($1)`, ids)
	if err != nil {
		return nil, fmt.Errorf("reading partners' names: %w", err)
	}
	return names, nil
}

// fill adds as much of a backlog as fits, and moves the cursor past it.
func (b *batch) fill(read backlog) {
	b.more = read.next < read.size || len(read.notices) == b.limits.events/2
	for _, n := range read.notices {
		if b.full() {
			b.more = true
			return
		}
		b.addNotice(n)
	}
	for _, placed := range read.audited {
		if b.full() {
			b.feed.AuditCursor = placed.Position
			b.more = true
			return
		}
		event := eventOf(placed)
		event.Partner.Name = read.partners[placed.PartnerID]
		b.add(event)
	}
	b.feed.AuditCursor = read.next
}

func (b *batch) addNotice(n notice) {
	takesAlarms := b.feed.Settings.Takes(models.FeedAlarms)
	takesRefusals := b.feed.Settings.Takes(models.FeedRefusals)
	missing := n.Position - b.feed.NoticeCursor - 1
	if missing > 0 && (takesAlarms || takesRefusals) {
		gap := droppedEvent(missing, n.Event.Time)
		gap.ID = "before-" + n.Event.ID
		b.add(gap)
	}
	if n.Event.Kind == KindAlarm && takesAlarms || n.Event.Kind == KindRefusal && takesRefusals {
		b.add(n.Event)
	}
	b.feed.NoticeCursor = n.Position
}
