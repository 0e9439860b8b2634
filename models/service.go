package models

// Service is a SNAP service, by its two-digit code.
type Service string

// The services that Gerbang offers.
const (
	ServiceToken          Service = "73"
	ServiceAccountInquiry Service = "37"
	ServiceTopup          Service = "38"
	ServiceTopupStatus    Service = "39"
	ServiceBalance        Service = "11"
	ServiceAuthCode       Service = "10"
	ServiceCustomerToken  Service = "74"
	ServiceUnbinding      Service = "09"
	ServicePackage        Service = "00" // Gerbang's own: it collects a key package
)

// callStyle is how a service is called.
type callStyle int

const (
	asTransaction callStyle = iota // with the headers and the signature of §2.1.6
	forToken                       // with those of §2.1.5
	byKeyAlone                     // with the private key, and no external id, so it may repeat
	inBrowser                      // by a consumer, and not signed
)

// serviceRow with only a service and a path is a transaction that a dossier must grant.
type serviceRow struct {
	service   Service
	path      string
	called    callStyle
	open      bool  // to a partner whose dossier does not name it
	noChannel bool  // a transaction that needs no CHANNEL-ID
	scope     Scope // that it needs beside a customer token
}

// serviceTable has a row for each service. What answers each is registered with
// the gateway. Linking wallets is open, since it is granted by approving a
// redirect URL.
var serviceTable = []serviceRow{
	{service: ServiceToken, path: "/v1.0/access-token/b2b", called: forToken, open: true},
	{service: ServiceAuthCode, path: "/v1.0/get-auth-code", called: inBrowser, open: true},
	{service: ServiceCustomerToken, path: "/v1.0/access-token/b2b2c", called: forToken, open: true},
	{
		service:   ServiceUnbinding,
		path:      "/v1.0/registration-account-unbinding",
		open:      true,
		noChannel: true,
	},
	{service: ServicePackage, path: "/v1.0/key-package", called: byKeyAlone, open: true},
	{service: ServiceAccountInquiry, path: "/v1.0/emoney/account-inquiry", scope: ScopeTopup},
	{service: ServiceTopup, path: "/v1.0/emoney/topup", scope: ScopeTopup},
	{service: ServiceTopupStatus, path: "/v1.0/emoney/topup-status"},
	{service: ServiceBalance, path: "/v1.0/balance-inquiry", noChannel: true, scope: ScopeBalance},
}

var (
	// Services is those that a dossier can grant.
	Services = servicesWhere(func(row serviceRow) bool { return !row.open })

	// LoggedServices is all that a partner's program can call.
	LoggedServices = servicesWhere(func(row serviceRow) bool { return row.called != inBrowser })

	// PathOf gives each service its route.
	PathOf = byService(func(row serviceRow) string { return row.path })

	// ScopeOf is the scope that each service needs beside a customer token. Any
	// other needs none.
	ScopeOf = byService(func(row serviceRow) Scope { return row.scope })

	serviceRows = byService(func(row serviceRow) serviceRow { return row })
)

func servicesWhere(wanted func(serviceRow) bool) []Service {
	var services []Service
	for _, row := range serviceTable {
		if wanted(row) {
			services = append(services, row.service)
		}
	}
	return services
}

// byService returns one column of the table, without its blanks.
func byService[T comparable](column func(serviceRow) T) map[Service]T {
	var blank T
	values := map[Service]T{}
	for _, row := range serviceTable {
		if value := column(row); value != blank {
			values[row.service] = value
		}
	}
	return values
}

// GivesToken reports whether the service has the headers and the signature of §2.1.5.
func (s Service) GivesToken() bool { return serviceRows[s].called == forToken }

// Transacts reports whether the service has the headers and the signature of §2.1.6.
func (s Service) Transacts() bool { return serviceRows[s].called == asTransaction }

// NeedsChannel reports whether the service's headers include CHANNEL-ID.
func (s Service) NeedsChannel() bool { return s.Transacts() && !serviceRows[s].noChannel }
