package models

import (
	"cmp"
	"context"
	"maps"
	"slices"
)

// Destination is who answers a service: nobody, Gerbang, or the backend with that code.
type Destination string

// The destinations that are no backend. A backend's code is in capitals.
const (
	Off     Destination = "off"
	BuiltIn Destination = "built_in"
)

// IsBackend reports whether calls are forwarded.
func (d Destination) IsBackend() bool { return d != Off && d != BuiltIn && d != "" }

// CatalogueSettings is how the provider's services differ from the defaults.
type CatalogueSettings struct {
	Kind ProviderKind `json:"kind,omitzero"` // empty unless the first start was answered

	// WithoutTopups has the services that could be built in start as off. It is
	// chosen at the first start.
	WithoutTopups bool `json:"without_topups,omitzero"`

	Services map[Service]ServiceSettings `json:"services,omitzero"`
}

// ServiceSettings is what two people have approved for one service.
type ServiceSettings struct {
	Destination Destination `json:"destination,omitzero"`
	ExtraPaths  []string    `json:"extra_paths,omitzero"`
	Own         ServiceSpec `json:"own,omitzero"` // unless it is one of the standard's
}

// With returns the settings with those of some services replaced.
func (s CatalogueSettings) With(services map[Service]ServiceSettings) CatalogueSettings {
	merged := map[Service]ServiceSettings{}
	maps.Copy(merged, s.Services)
	maps.Copy(merged, services)
	s.Services = merged
	return s
}

// CatalogueSetting names the catalogue in the audit log.
var CatalogueSetting = Object{Kind: ObjectSetting, ID: "catalogue"}

// OfferedService is a service as this provider has it.
type OfferedService struct {
	ServiceSpec
	Destination Destination
	ExtraPaths  []string
}

// On reports whether anything answers the service.
func (s OfferedService) On() bool { return s.Destination != Off }

// Forwarded reports whether a backend answers the service.
func (s OfferedService) Forwarded() bool { return s.Destination.IsBackend() }

// IsOwn reports whether the provider has defined the service itself.
func (s OfferedService) IsOwn() bool { return s.Name != "" }

// NeedsGrant reports whether only a partner whose dossier names the service may call it.
func (s OfferedService) NeedsGrant() bool {
	linksHere := s.Destination == BuiltIn && slices.Contains(linkingServices, s.Code)
	return s.Routable() && !linksHere
}

// AllowedMethods returns the methods that a call may have. Some SDKs send POST
// where the standard has PUT or DELETE.
func (s OfferedService) AllowedMethods() []string {
	writes := slices.Contains(s.Methods, "PUT") || slices.Contains(s.Methods, "DELETE")
	if writes && !slices.Contains(s.Methods, "POST") {
		return append(slices.Clip(s.Methods), "POST")
	}
	return s.Methods
}

// Catalogue is every service and who answers it, and so what a dossier is asked. It never
// changes, so callers share it.
type Catalogue struct {
	Settings CatalogueSettings
	Services []OfferedService // by group, and then by code

	// Questions is what the provider asks beyond the standard.
	Questions []Question

	byCode map[Service]OfferedService
	paths  pathIndex
}

// DefaultCatalogue is that of a provider that has changed nothing.
var DefaultCatalogue = NewCatalogue(CatalogueSettings{})

// NewCatalogue returns the standard's services and the provider's own, as settings have them.
func NewCatalogue(settings CatalogueSettings) *Catalogue {
	specs := slices.Clone(StandardServices)
	for _, service := range settings.Services {
		if service.Own.Code != "" {
			specs = append(specs, service.Own)
		}
	}
	slices.SortFunc(specs, func(a, b ServiceSpec) int {
		byGroup := slices.Index(ServiceGroups, a.Group) - slices.Index(ServiceGroups, b.Group)
		return cmp.Or(byGroup, cmp.Compare(a.Code, b.Code))
	})

	c := &Catalogue{Settings: settings, byCode: map[Service]OfferedService{}}
	for _, spec := range specs {
		service := OfferedService{
			ServiceSpec: spec,
			Destination: settings.destinationOf(spec.Code),
			ExtraPaths:  settings.Services[spec.Code].ExtraPaths,
		}
		c.Services = append(c.Services, service)
		c.byCode[spec.Code] = service
	}
	c.paths = indexPaths(c.Services)
	return c
}

func (s CatalogueSettings) destinationOf(code Service) Destination {
	if code == ServiceToken || code == ServicePackage {
		return BuiltIn
	}
	if code == ServiceAuthCode && s.destinationOf(ServiceCustomerToken) == BuiltIn {
		return BuiltIn
	}
	if chosen := s.Services[code].Destination; chosen != "" {
		return chosen
	}
	if slices.Contains(BuiltInServices, code) && !s.WithoutTopups {
		return BuiltIn
	}
	return Off
}

// Service returns the service with that code.
func (c *Catalogue) Service(code Service) (OfferedService, bool) {
	service, known := c.byCode[code]
	return service, known
}

// DestinationOf returns who answers a service. An unknown one is off.
func (c *Catalogue) DestinationOf(code Service) Destination {
	return cmp.Or(c.byCode[code].Destination, Off)
}

// Where returns the services that pass a test, in the catalogue's order.
func (c *Catalogue) Where(wanted func(OfferedService) bool) []OfferedService {
	var services []OfferedService
	for _, service := range c.Services {
		if wanted(service) {
			services = append(services, service)
		}
	}
	return services
}

// Grantable returns the services that a dossier can grant now.
func (c *Catalogue) Grantable() []OfferedService {
	return c.Where(func(s OfferedService) bool { return s.On() && s.NeedsGrant() })
}

// Forwards reports whether any service is forwarded.
func (c *Catalogue) Forwards() bool {
	return slices.ContainsFunc(c.Services, OfferedService.Forwarded)
}

// BooksTopups reports whether top-ups are built in, and so whether the ledger,
// wallets, consent and upstreams are in use.
func (c *Catalogue) BooksTopups() bool { return c.DestinationOf(ServiceTopup) == BuiltIn }

// Routed returns the settings that send some services to a destination. Services
// 37 to 39 move together, and what depends on built-in top-ups goes off with them.
// A service that is there already is left out.
func (c *Catalogue) Routed(
	codes []Service,
	to Destination,
) (map[Service]ServiceSettings, error) {
	wanted := map[Service]Destination{}
	if slices.ContainsFunc(codes, func(s Service) bool { return slices.Contains(TopupServices, s) }) {
		codes = slices.Concat(codes, TopupServices)
		for _, code := range walletServices {
			if to != BuiltIn && c.DestinationOf(code) == BuiltIn {
				wanted[code] = Off
			}
		}
	}
	for _, code := range codes {
		service, known := c.Service(code)
		if !known || !service.Routable() {
			return nil, Refuse(Invalid, "error.not_routable").With("Service", string(code))
		}
		if to == BuiltIn && !service.CanBeBuiltIn() {
			return nil, Refuse(Invalid, "error.not_built_in").With("Service", string(code))
		}
		wanted[code] = to
	}

	changed := map[Service]ServiceSettings{}
	for code, destination := range wanted {
		if destination != c.DestinationOf(code) {
			settings := c.Settings.Services[code]
			settings.Destination = destination
			changed[code] = settings
		}
	}
	return changed, nil
}

// Check refuses a catalogue that contradicts itself.
func (c *Catalogue) Check() error {
	for _, code := range walletServices {
		if c.DestinationOf(code) == BuiltIn && !c.BooksTopups() {
			return Refuse(Invalid, "error.needs_topups").With("Service", string(code))
		}
	}
	// A backend would say that it had ended a link which only Gerbang can end.
	unbinding, _ := c.Service(ServiceUnbinding)
	if c.DestinationOf(ServiceCustomerToken) == BuiltIn && unbinding.Forwarded() {
		return Refuse(Invalid, "error.unbinding_apart")
	}
	return c.paths.clash
}

type catalogueKey struct{}

// WithCatalogue returns a context whose pages show that catalogue's services.
func WithCatalogue(ctx context.Context, c *Catalogue) context.Context {
	return context.WithValue(ctx, catalogueKey{}, c)
}

// CatalogueOf returns the catalogue that a page is drawn for. A command reads its own.
func CatalogueOf(ctx context.Context) *Catalogue {
	if c, ok := ctx.Value(catalogueKey{}).(*Catalogue); ok {
		return c
	}
	return DefaultCatalogue
}
