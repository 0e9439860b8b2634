package demo

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/cmd/demo/standin"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/backends"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

// What the demo promises of its backend.
const (
	backendSeconds = 2
	maxForwarded   = 100 * million
	poorDailyLimit = 100_000 * models.Rupiah
	transferToBank = models.Service("43")
)

const (
	standInName     = "Core Contoh"
	ownBackendName  = "Core (--backend-url)"
	backendReason   = "gerbang demo --backend-url"
	anyLoopbackPort = "127.0.0.1:0"
)

// core is where one start forwards to: the user's own backend, or the stand-in.
type core struct {
	url    string
	ranges models.Whitelist
	isOwn  bool
}

// ownCore returns the backend at --backend-url, if there is one. The demo's user has named
// its host, so every address of that host is allowed, however private.
func ownCore(ctx context.Context, address string) (core, error) {
	if address == "" {
		return core{}, nil
	}
	parsed, err := url.Parse(address)
	if err != nil {
		return core{}, err
	}
	found, err := net.DefaultResolver.LookupNetIP(ctx, "ip", parsed.Hostname())
	if err != nil {
		return core{}, fmt.Errorf("finding the host of --backend-url: %w", err)
	}
	var ranges models.Whitelist
	for _, ip := range found {
		ip = ip.Unmap()
		ranges = append(ranges, netip.PrefixFrom(ip, ip.BitLen()))
	}
	slices.SortFunc(ranges, netip.Prefix.Compare)
	return core{url: address, ranges: slices.Compact(ranges), isOwn: true}, nil
}

// startStandIn serves the stand-in until stop is called.
func startStandIn(ctx context.Context, p *instance.Instance) (c core, stop func(), err error) {
	listener, err := listenAsBefore(ctx, p)
	if err != nil {
		return core{}, nil, fmt.Errorf("starting the stand-in backend: %w", err)
	}
	server := &http.Server{
		Handler:     standin.New(p.Access.Published, p.Config.Now),
		ReadTimeout: 10 * time.Second,
	}
	go func() { _ = server.Serve(listener) }() // it ends when the server closes
	c.url = "http://" + listener.Addr().String()
	c.ranges = models.Whitelist{netip.MustParsePrefix("127.0.0.1/32")}
	return c, func() { _ = server.Close() }, nil
}

// listenAsBefore takes the stand-in's last port if it is free, so that a restart
// has no change to approve.
func listenAsBefore(ctx context.Context, p *instance.Instance) (net.Listener, error) {
	var config net.ListenConfig
	last, err := p.Backends.Line(ctx, standin.Code)
	if err != nil || last.Settings.Name != standInName {
		return config.Listen(ctx, "tcp", anyLoopbackPort)
	}
	port := strings.TrimPrefix(last.Settings.URL, "http://127.0.0.1:")
	listener, err := config.Listen(ctx, "tcp", "127.0.0.1:"+port)
	if err != nil {
		return config.Listen(ctx, "tcp", anyLoopbackPort)
	}
	return listener, nil
}

func (c core) isAt(settings models.BackendSettings) bool {
	sameURLs := settings.URL == c.url && settings.SandboxURL == c.url
	return sameURLs && slices.Equal(settings.Ranges, c.ranges)
}

// updateBackend forwards to this start's core. Routes and grants are set once, and again
// only when --backend-url changes, so that a restart undoes little that a visitor has done.
func updateBackend(
	ctx context.Context,
	p *instance.Instance,
	details *Details,
	to core,
	backendURL string,
) error {
	hasNewURL := details.BackendURL != backendURL
	needsRoutes := hasNewURL || details.BackendCode == "" // data of an earlier release has none
	current, err := p.Backends.Line(ctx, standin.Code)
	if err == nil && to.isAt(current.Settings) && !needsRoutes {
		return nil
	}

	err = moveBackend(ctx, p, *details, to, needsRoutes)
	if err == nil {
		details.BackendURL = backendURL
		details.BackendCode = standin.Code
		return nil
	}
	if hasNewURL || to.isOwn {
		const advice = "Delete the demo's directory to start afresh"
		return fmt.Errorf("setting up the backend: %w. %s", err, advice)
	}
	// A visitor may have locked someone out, which must not keep the demo from starting.
	p.Config.Logger.WarnContext(ctx, "the demo's backend is not set up", "cause", err.Error())
	return nil
}

func moveBackend(
	ctx context.Context,
	p *instance.Instance,
	details Details,
	to core,
	needsRoutes bool,
) error {
	staff, err := sample.SignIn(ctx, p, models.Admin, models.Supervisor, models.Officer)
	if err != nil {
		return err
	}
	if err := to.connect(ctx, staff); err != nil {
		return err
	}
	if !needsRoutes {
		return nil
	}
	clientIDs := map[string]string{}
	for _, name := range []string{"live", "other", "poor", "moved"} {
		if client, listed := details.Clients[name]; listed { // an earlier release's data has fewer
			clientIDs[name] = client.ClientID
		}
	}
	return to.offer(ctx, staff, clientIDs)
}

// connect adds the backend, or gives it the core's address.
func (c core) connect(ctx context.Context, staff *sample.Builder) error {
	edit := func(input *backends.SettingsInput) {
		input.Settings = models.BackendSettings{
			Name:           standInName,
			URL:            c.url,
			SandboxURL:     c.url,
			Ranges:         c.ranges,
			TimeoutSeconds: backendSeconds,
		}
		if c.isOwn {
			input.Settings.Name = ownBackendName
			input.Reason = backendReason
		}
	}
	current, err := staff.Backends.Get(ctx, staff.As(models.Admin), standin.Code)
	if errors.Is(err, models.ErrNotFound) {
		return staff.AddBackend(ctx, standin.Code, c.url, edit)
	}
	if err != nil || c.isAt(current.Settings) {
		return err
	}
	return staff.EditBackend(ctx, standin.Code, edit)
}

// offer routes the core's services, and grants them to the partners of some clients,
// whose ids are given by their names in demo.json.
func (c core) offer(ctx context.Context, staff *sample.Builder, clientIDs map[string]string) error {
	answered, err := c.route(ctx, staff)
	if err != nil {
		return fmt.Errorf("routing services: %w", err)
	}
	for _, name := range slices.Sorted(maps.Keys(clientIDs)) {
		services := answered
		limit := models.ServiceLimit{Scope: models.AllServices, Max: maxForwarded}
		if name == "poor" {
			services = []models.Service{transferToBank}
			limit = models.ServiceLimit{
				Scope: models.LimitScope(transferToBank),
				Daily: poorDailyLimit,
			}
		}
		if err := grant(ctx, staff, clientIDs[name], services, limit); err != nil {
			return fmt.Errorf("granting services to the client %s: %w", name, err)
		}
	}
	return nil
}

// route forwards the services that the core answers, and returns them. It switches off
// any other that an earlier start forwarded.
func (c core) route(ctx context.Context, staff *sample.Builder) ([]models.Service, error) {
	catalogue, err := staff.Catalogue.Current(ctx)
	if err != nil {
		return nil, err
	}
	var answered []models.Service
	moves := map[models.Destination][]models.Service{}
	for _, service := range catalogue.Services {
		if service.IsOwn() || !service.Routable() || service.CanBeBuiltIn() {
			continue
		}
		answers := c.isOwn || standin.Answers(service.Code)
		isForwarded := service.Destination == standin.Code
		if answers {
			answered = append(answered, service.Code)
		}
		if answers && !isForwarded {
			moves[standin.Code] = append(moves[standin.Code], service.Code)
		}
		if !answers && isForwarded {
			moves[models.Off] = append(moves[models.Off], service.Code)
		}
	}
	for destination, services := range moves {
		if err := staff.Route(ctx, destination, services...); err != nil {
			return nil, err
		}
	}
	return answered, nil
}

// grant has two people add services to a dossier and set its limit, unless it has them.
func grant(
	ctx context.Context,
	staff *sample.Builder,
	clientID string,
	services []models.Service,
	limit models.ServiceLimit,
) error {
	partner, err := partnerNamed(ctx, staff, clientID)
	if err != nil {
		return err
	}
	granted := partner.Dossier.Connection.Services
	limits := models.ServiceLimits{limit}
	isNew := func(service models.Service) bool { return !slices.Contains(granted, service) }
	hasLimit := slices.Equal(partner.Dossier.Terms.ServiceLimits, limits)
	if hasLimit && !slices.ContainsFunc(services, isNew) {
		return nil
	}
	edits := limits.Form()
	edits["services"] = models.Join(slices.Concat(granted, services))
	const reason = "Penambahan layanan sesuai adendum."
	change, err := staff.ProposeEdit(ctx, &sample.Partner{ID: partner.ID}, reason, edits)
	return staff.Approve(ctx, change, err)
}
