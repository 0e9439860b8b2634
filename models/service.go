package models

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// Service is a SNAP service, by its two-character code.
type Service string

// The services that Gerbang can answer itself.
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

var (
	// TopupServices is always routed together, so that one system answers for a top-up.
	TopupServices = []Service{ServiceAccountInquiry, ServiceTopup, ServiceTopupStatus}

	// walletServices can be built in only while top-ups are, since they read the
	// same books.
	walletServices = []Service{ServiceBalance, ServiceCustomerToken, ServiceUnbinding}

	// fixedServices cannot be routed. Service 10 is on while service 74 is built in.
	fixedServices = []Service{ServiceToken, ServicePackage, ServiceAuthCode}

	// linkingServices need no grant while they are built in, since linking wallets
	// is granted by approving a redirect URL.
	linkingServices = []Service{ServiceCustomerToken, ServiceUnbinding}

	// BuiltInServices is all that Gerbang itself can answer a partner's program.
	BuiltInServices = slices.Concat(
		[]Service{ServiceToken},
		linkingServices,
		[]Service{ServicePackage},
		TopupServices,
		[]Service{ServiceBalance},
	)

	// DefaultServices is what a new dossier grants, as far as they are on.
	DefaultServices = append(slices.Clone(TopupServices), ServiceBalance)

	// ScopeOf is the scope that each service needs beside a customer token. Any
	// other needs none.
	ScopeOf = map[Service]Scope{
		ServiceAccountInquiry: ScopeTopup,
		ServiceTopup:          ScopeTopup,
		ServiceBalance:        ScopeBalance,
	}
)

// GivesToken reports whether the service has the headers and the signature of §2.1.5.
func (s Service) GivesToken() bool { return s == ServiceToken || s == ServiceCustomerToken }

// Transacts reports whether the service has the headers and the signature of §2.1.6.
// A key package is asked for with the private key alone, and no external id.
func (s Service) Transacts() bool { return !s.GivesToken() && s != ServicePackage }

// NeedsChannel reports whether the service's headers must include CHANNEL-ID.
func (s Service) NeedsChannel() bool { return slices.Contains(TopupServices, s) }

var serviceCode = regexp.MustCompile(`^[0-9A-Z]{2}$`)

// ParseService reads a service's code. A spreadsheet drops the zero of 09.
func ParseService(typed string) (Service, error) {
	code := strings.ToUpper(strings.TrimSpace(typed))
	if code == "" {
		return "", ErrRequired
	}
	if len(code) == 1 && isDigits(code) {
		code = "0" + code
	}
	if !serviceCode.MatchString(code) {
		return "", Refuse(Invalid, "error.service_code").With("Word", typed)
	}
	return Service(code), nil
}

// ParseServices reads one code or more, and returns each once, in order. It does
// not know which the provider has on.
func ParseServices(typed string) ([]Service, error) {
	isSeparator := func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(",;/", r) }
	var services []Service
	for word := range strings.FieldsFuncSeq(typed, isSeparator) {
		service, err := ParseService(word)
		if err != nil {
			return nil, err
		}
		services = append(services, service)
	}
	if len(services) == 0 {
		return nil, Refuse(Invalid, "error.tick_some")
	}
	slices.Sort(services)
	services = slices.Compact(services)
	// Stored dossiers have the top-up services first, and reading one again must
	// not change it.
	isTopup := func(s Service) bool { return slices.Contains(TopupServices, s) }
	others := slices.DeleteFunc(slices.Clone(services), isTopup)
	topups := slices.DeleteFunc(services, func(s Service) bool { return !isTopup(s) })
	return append(topups, others...), nil
}
