package firewall

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/corazawaf/coraza/v3"
	"golang.org/x/time/rate"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// What a flood can cost one node.
const (
	eventsPerSecond  = 5
	maxWaiting       = 200
	refusedPerSecond = 20 // inspections of requests that are refused anyway
)

// Firewall inspects one node's requests.
type Firewall struct {
	Mode models.FirewallMode

	db              *store.DB
	approvals       *approvals.Approvals
	exemptions      *store.CachedSetting[models.Exemptions]
	passed          passedShapes
	waf             coraza.WAF // nil while it is off
	events, refused *rate.Limiter

	mu         sync.Mutex
	waiting    []models.FirewallEvent
	unrecorded int64
}

// Open returns a firewall in that mode. With none, it is off.
func Open(db *store.DB, changes *approvals.Approvals, mode models.FirewallMode) (*Firewall, error) {
	f := &Firewall{
		Mode:       mode,
		db:         db,
		approvals:  changes,
		exemptions: store.NewCachedSetting(db, readExemptions),
		events:     rate.NewLimiter(eventsPerSecond, maxWaiting),
		refused:    rate.NewLimiter(refusedPerSecond, 5*refusedPerSecond),
	}
	effect := approvals.Effect{Apply: applyExemptions, Warn: explainExemptions}
	changes.Register(models.ChangeExemptions, effect)
	switch mode {
	case "", models.FirewallOff:
		f.Mode = models.FirewallOff
	case models.FirewallDetects, models.FirewallBlocks:
		waf, err := engine()
		if err != nil {
			return nil, fmt.Errorf("compiling the firewall's rules: %w", err)
		}
		f.waf = waf
		db.Every(time.Second, "recording the firewall's events", f.Flush)
	default:
		return nil, fmt.Errorf("the firewall has no mode %q: choose off, detect or block", mode)
	}
	return f, nil
}

// On reports whether a request is worth putting together for Inspect.
func (f *Firewall) On() bool { return f.waf != nil }

// Inspect records a request that looks like an attack and, if the firewall
// blocks, returns models.ErrFirewall, naming the field.
func (f *Firewall) Inspect(ctx context.Context, r Request) error {
	if !f.On() || r.Refused && !f.refused.Allow() {
		return nil
	}
	matches, err := f.matches(ctx, r)
	if err != nil {
		return fmt.Errorf("inspecting the request: %w", err)
	}
	if len(matches) == 0 {
		return nil
	}
	blocks := f.Mode == models.FirewallBlocks
	f.record(models.FirewallEvent{
		At:        f.db.Now(),
		RequestID: r.Origin.RequestID,
		Address:   models.Actor{Origin: r.Origin}.Agent().Address,
		Method:    tidy(r.Method, 16),
		Route:     tidy(r.Route, 200),
		Blocked:   blocks || r.Refused,
		Matches:   matches,
	})
	if !blocks || r.Refused {
		return nil
	}
	for _, match := range matches {
		if _, posted := r.Fields[match.Field]; posted {
			return models.ErrFirewall.At(match.Field)
		}
	}
	return models.ErrFirewall
}

// matches runs the rules, unless they have passed a signed call of the same shape.
func (f *Firewall) matches(ctx context.Context, r Request) ([]models.FirewallMatch, error) {
	exemptions, err := f.exemptions.Current(ctx)
	if err != nil { // the rules go on without the database, and a forged exemption counts for nothing
		exemptions, _ = f.exemptions.Last()
	}
	if !r.Signed || len(r.JSON) > maxWholeBytes {
		return evaluate(f.waf, r, exemptions)
	}
	shape := shapeOf(r)
	digest := digestOf(shape, exemptions)
	if f.passed.has(digest) {
		return nil, nil
	}
	matches, err := evaluate(f.waf, shape, exemptions)
	if err == nil && len(matches) == 0 {
		f.passed.add(digest)
	}
	// The engine allows paths in proportion to the body, which blanking has shortened.
	if slices.Equal(matches, tooManyValues) {
		return evaluate(f.waf, r, exemptions)
	}
	return matches, err
}

func (f *Firewall) record(event models.FirewallEvent) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.waiting) == maxWaiting || !f.events.Allow() {
		f.unrecorded++
		return
	}
	event.Unrecorded = f.unrecorded
	f.unrecorded = 0
	f.waiting = append(f.waiting, event)
}

// Flush stores the events that wait. Those that cannot be stored are counted in the next.
func (f *Firewall) Flush(ctx context.Context) error {
	f.mu.Lock()
	events := f.waiting
	f.waiting = nil
	f.mu.Unlock()
	if len(events) == 0 {
		return nil
	}
	if err := f.db.Session(ctx).Create(&events).Error; err != nil {
		f.countUnrecorded(events)
		return fmt.Errorf("storing events: %w", err)
	}
	return nil
}

func (f *Firewall) countUnrecorded(events []models.FirewallEvent) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, event := range events {
		f.unrecorded += 1 + event.Unrecorded
	}
}

var newestFirst = store.Order[models.FirewallEvent]{
	Time: "at",
	ID:   "id",
	Key:  func(e models.FirewallEvent) (time.Time, int64) { return e.At, e.ID },
}

// Filter narrows the list of events. A zero field narrows nothing.
type Filter struct {
	models.Input

	Period    models.Period
	RequestID string
	Outcome   models.FirewallOutcome
	Page      string // a cursor of models.Page
}

// check normalises the filter, and returns what is wrong with it.
func (f *Filter) check() models.Problems {
	problems := f.Problems()
	problems.Add("to", f.Period.Check())
	parseID := models.Optional(models.Line(64))
	f.RequestID = models.Read(&problems, "request_id", f.RequestID, parseID)
	f.Outcome = models.OptionalChoice(&problems, "outcome", f.Outcome, models.FirewallOutcomes)
	return problems
}

// Events returns the events of all nodes that match filter.
func (f *Firewall) Events(
	ctx context.Context,
	actor models.Actor,
	filter Filter,
) (models.Page[models.FirewallEvent], error) {
	if err := actor.Require(models.ViewSettings); err != nil {
		return models.Page[models.FirewallEvent]{}, err
	}
	if err := filter.check().Err(); err != nil {
		return models.Page[models.FirewallEvent]{}, err
	}
	query := f.db.Session(store.MayLag(ctx)).Scopes(
		store.If("request_id = ?", strings.ToUpper(filter.RequestID)),
		store.If("at >= ?", filter.Period.From),
		store.If("at < ?", filter.Period.Until),
	)
	if filter.Outcome != "" {
		query = query.Where("blocked = ?", filter.Outcome == models.FirewallBlocked)
	}
	return newestFirst.Page(query, filter.Page)
}
