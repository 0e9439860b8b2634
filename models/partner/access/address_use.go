package access

import (
	"cmp"
	"context"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// listedEntry is an entry, and the client whose list has it or might.
type listedEntry struct {
	client models.ClientRef
	prefix netip.Prefix
}

// sighting is the last request from one entry. Only a refused one has its id.
type sighting struct {
	listedEntry
	at        time.Time
	requestID string
}

// sightings is what this node has seen and not yet stored. It is only advice, so what
// cannot be stored is dropped.
type sightings struct {
	mu   sync.Mutex
	last map[listedEntry]sighting
}

func (s *sightings) add(seen sighting) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.last == nil {
		s.last = map[listedEntry]sighting{}
	}
	s.last[seen.listedEntry] = seen
}

// take returns them in one order, so that nodes cannot deadlock in storing them.
func (s *sightings) take() []sighting {
	s.mu.Lock()
	defer s.mu.Unlock()
	taken := slices.SortedFunc(maps.Values(s.last), func(a, b sighting) int {
		return cmp.Or(
			cmp.Compare(a.client.PartnerID, b.client.PartnerID),
			cmp.Compare(a.client.Mode, b.client.Mode),
			cmp.Compare(a.client.Name, b.client.Name),
			a.prefix.Compare(b.prefix),
		)
	})
	s.last = nil
	return taken
}

// noteAddress notes the use of each entry that lets a caller in.
func (a *Access) noteAddress(caller models.Caller, now time.Time) {
	note := func(client models.ClientRef, list models.Whitelist) {
		for _, prefix := range list.Holding(caller.Address) {
			a.usedEntries.add(sighting{listedEntry: listedEntry{client, prefix}, at: now})
		}
	}
	client := caller.Client.Ref()
	if client.Mode == models.Sandbox {
		note(client, caller.Client.Addresses)
		client = models.ClientRef{PartnerID: client.PartnerID, Mode: models.Live}
	}
	note(client, caller.Partner.Dossier.Connection.Whitelist)
}

// NoteWellSigned notes an address that was refused although its request was well signed.
func (a *Access) NoteWellSigned(
	ctx context.Context,
	clientID string,
	origin models.Origin,
	at time.Time,
) error {
	client, _, err := a.Lookup(ctx, clientID)
	if err != nil {
		return err
	}
	address := origin.Address.Unmap().WithZone("")
	entry := listedEntry{client.Ref(), netip.PrefixFrom(address, address.BitLen())}
	a.refusedEntries.add(sighting{listedEntry: entry, at: at, requestID: origin.RequestID})
	return nil
}

func (a *Access) flushSightings(ctx context.Context) error {
	used := a.usedEntries.take()
	refused := a.refusedEntries.take()
	if len(used)+len(refused) == 0 {
		return nil
	}
	return a.db.Write(ctx, func(tx *store.Tx) error {
		if err := storeUses.Run(tx, used); err != nil {
			return err
		}
		for _, seen := range refused { // one at a time, since each counts the others
			if err := storeRefusal.Run(tx, []sighting{seen}); err != nil {
				return err
			}
		}
		return nil
	})
}

var sightingColumns = []store.Column[sighting]{
	store.Col("partner_id", "bigint", func(s sighting) int64 { return s.client.PartnerID }),
	store.Col("mode", "text", func(s sighting) string { return string(s.client.Mode) }),
	store.Col("client_name", "text", func(s sighting) string { return s.client.Name }),
	store.Col("entry", "text", func(s sighting) string { return models.Whitelist{s.prefix}.String() }),
	store.Col("at", "timestamptz", func(s sighting) time.Time { return s.at }),
	store.Col("request_id", "text", func(s sighting) string { return s.requestID }),
}

// storeUses keeps the last use to the minute. It locks no row that is up to date.
var storeUses = store.NewSet(`
	insert into client_addresses (partner_id, mode, client_name, entry, last_used_at)
	select partner_id, mode, client_name, entry, at
	from given left join client_addresses using (partner_id, mode, client_name, entry)
	where coalesce(last_used_at < date_trunc('minute', at), true)
	on conflict (partner_id, mode, client_name, entry)
	do update set last_used_at = excluded.last_used_at`, sightingColumns...)

// storeRefusal takes at most 20 new addresses of a partner in a day: a thief with its
// key may have any number.
var storeRefusal = store.NewSet(`
	insert into client_addresses (partner_id, mode, client_name, entry, refused_at, request_id)
	select * from given where (
		select count(*) from client_addresses a
		where a.partner_id = given.partner_id and a.entry <> given.entry
			and refused_at > at - interval '1 day'
	) < 20
	on conflict (partner_id, mode, client_name, entry)
	do update set refused_at = excluded.refused_at, request_id = excluded.request_id`,
	sightingColumns...)
