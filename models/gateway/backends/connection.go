package backends

import (
	"context"
	"crypto/tls"
	"fmt"
	"net/url"
	"reflect"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/platform/quota"
)

// SmallBody is the size of a body or an answer above which it counts against its
// backend's memory.
const SmallBody = 8 << 10

// What one backend's calls may hold of those on a node. So a backend that hangs takes
// a bounded amount, and none of what another needs.
const (
	maxMemory          = 32 << 20
	maxMemoryPerClient = 12 << 20
	memoryTimeout      = 2 * time.Second
)

// Connection is what a node holds for a backend, for as long as its settings stay the same.
type Connection struct {
	Code     string
	Settings models.BackendSettings

	peer   *egress.Peer
	tally  *tally
	bases  map[models.Mode]*url.URL
	calls  map[models.Mode]*quota.Gate[int64] // by client; a sandbox cannot crowd out live calls
	memory *quota.Gate[int64]
}

// Line is a backend as it is now.
type Line struct {
	*Connection
	Paused bool

	err error // why there is no Connection
}

// Line returns the backend with that code. A pause shows on every node within a second.
func (b *Backends) Line(ctx context.Context, code string) (Line, error) {
	lines, err := b.inForce.Current(ctx)
	if err != nil {
		return Line{}, err
	}
	line, found := lines[code]
	if !found {
		return Line{}, fmt.Errorf("the backend %s is missing, or does not match its seal", code)
	}
	return line, line.err
}

// connectAll reads every backend. One that cannot be set up stops no other.
func (b *Backends) connectAll(db *gorm.DB) (map[string]Line, error) {
	all, err := table.All(db.Order("code"))
	if err != nil {
		return nil, fmt.Errorf("reading the backends: %w", err)
	}
	lines := map[string]Line{}
	for _, backend := range all {
		connection, err := b.connectionTo(db, backend)
		lines[backend.Code] = Line{Connection: connection, Paused: backend.Paused, err: err}
	}
	return lines, nil
}

// connectionTo returns the connection that the node has, unless the settings have changed.
func (b *Backends) connectionTo(db *gorm.DB, backend models.Backend) (*Connection, error) {
	b.connecting.Lock()
	defer b.connecting.Unlock()
	former := b.connections[backend.Code]
	if former != nil && reflect.DeepEqual(former.Settings, backend.Settings) {
		return former, nil
	}
	connection, err := b.connect(db, backend)
	if err != nil {
		return nil, fmt.Errorf("setting up the backend %s: %w", backend.Code, err)
	}
	if former != nil {
		former.peer.Close()
	}
	b.connections[backend.Code] = connection
	return connection, nil
}

func (b *Backends) connect(db *gorm.DB, backend models.Backend) (*Connection, error) {
	settings := backend.Settings
	identities, err := b.identitiesOf(db, settings)
	if err != nil {
		return nil, err
	}
	c := &Connection{
		Code:     backend.Code,
		Settings: settings,
		tally:    b.tally,
		bases:    map[models.Mode]*url.URL{},
		calls:    map[models.Mode]*quota.Gate[int64]{},
		memory: &quota.Gate[int64]{
			Max:          maxMemory,
			MaxPerCaller: maxMemoryPerClient,
			Little:       maxAnswer,
		},
	}
	c.peer = b.egress.NewPeer(egress.PeerSettings{
		Ranges:      settings.Ranges,
		Authorities: settings.Authorities,
		Identities:  identities,
		Connections: settings.MaxCalls,
	})
	for _, mode := range models.Modes {
		c.bases[mode], err = url.Parse(settings.URLFor(mode))
		if err != nil {
			return nil, err
		}
		c.calls[mode] = &quota.Gate[int64]{
			Max:          settings.MaxCalls,
			MaxPerCaller: settings.MaxCalls,
			Little:       max(settings.MaxCalls/32, 1),
		}
	}
	return c, nil
}

func (b *Backends) identitiesOf(
	db *gorm.DB,
	settings models.BackendSettings,
) ([]tls.Certificate, error) {
	if settings.Certificate == "" {
		return nil, nil
	}
	key, err := b.vault.Get(db, settings.KeyName)
	if err != nil {
		return nil, err
	}
	identity, err := keys.TLSIdentity(settings.Certificate, key)
	if err != nil {
		return nil, err
	}
	return []tls.Certificate{identity}, nil
}

// Enter takes one of the backend's places for a call, which Leave gives back.
func (c *Connection) Enter(client models.Client) error {
	if c.calls[client.Mode].Enter(client.ID) != nil {
		return c.RefuseAsBusy(client)
	}
	return nil
}

// RefuseAsBusy counts a call that the backend has no room for, and returns its refusal.
func (c *Connection) RefuseAsBusy(client models.Client) error {
	c.tally.count(Outcome{Backend: c.Code, Mode: client.Mode, Trouble: models.ErrBackendBusy.Key}, 0)
	return models.ErrBackendBusy
}

// Leave gives a place back.
func (c *Connection) Leave(client models.Client) { c.calls[client.Mode].Leave(client.ID) }

// Memory returns an empty lease on the backend's memory, for one call's body and answer.
func (c *Connection) Memory(client models.Client) *quota.Lease[int64] {
	return c.memory.Lease(client.ID, memoryTimeout)
}

// Close ends the connections that wait to be reused.
func (b *Backends) Close() {
	b.connecting.Lock()
	defer b.connecting.Unlock()
	for _, connection := range b.connections {
		connection.peer.Close()
	}
}
