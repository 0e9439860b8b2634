package models

import (
	_ "embed"
	"slices"
	"strings"
)

// ServiceGroup is services that are routed, granted and limited together.
type ServiceGroup string

// The groups that the code names.
const (
	GroupTopups   ServiceGroup = "topups"
	GroupSecurity ServiceGroup = "security"
	GroupOther    ServiceGroup = "other" // for the provider's own services
)

// ServiceGroups lists them all, in the order that pages show them.
var ServiceGroups = []ServiceGroup{
	GroupTopups,
	"balance",
	"virtual_account",
	"qris_mpm",
	"qris_cpm",
	"bank_transfer",
	"transfer_to_bank",
	"direct_debit",
	"bi_fast_debit",
	"auth_payment",
	"bulk_cash_in",
	"otc",
	"history",
	"registration",
	GroupSecurity,
	GroupOther,
}

// CalledBy says who sends a service's request.
type CalledBy string

// A service that the provider calls is a notification.
const (
	CalledByPartner  CalledBy = "partner"
	CalledByProvider CalledBy = "provider"
	CalledByEither   CalledBy = "either"
)

// ServiceSpec is what a service is: by the standard, or as the provider has
// defined one of its own.
type ServiceSpec struct {
	Code     Service      `json:"code"`
	Name     string       `json:"name"` // of the provider's own; the standard's are translated
	Group    ServiceGroup `json:"group"`
	CalledBy CalledBy     `json:"called_by"`
	Methods  []string     `json:"methods"`
	Paths    []string     `json:"paths"` // in which {name} stands for any one segment

	// AmountFields is where the amount is, if the service moves money. The first
	// that a body has counts. In items[].amount, the items are added up.
	AmountFields []string `json:"amount_fields,omitzero"`

	// ReferenceField is where the partner's own name for the money is.
	ReferenceField string `json:"reference_field,omitzero"`

	// ReportsOn is the services whose outcome this one tells.
	ReportsOn []Service `json:"reports_on,omitzero"`
}

// MovesMoney reports whether each call of the service is a transaction.
func (s ServiceSpec) MovesMoney() bool { return len(s.AmountFields) > 0 }

// IsNotification reports whether the provider can call the service at a partner.
func (s ServiceSpec) IsNotification() bool { return s.CalledBy != CalledByPartner }

// Routable reports whether the provider chooses who answers the service.
func (s ServiceSpec) Routable() bool {
	return s.CalledBy != CalledByProvider && !slices.Contains(fixedServices, s.Code)
}

// CanBeBuiltIn reports whether Gerbang has its own code for the service.
func (s ServiceSpec) CanBeBuiltIn() bool {
	return slices.Contains(BuiltInServices, s.Code) || s.Code == ServiceAuthCode
}

// KeepsHours reports whether the service is refused outside a partner's operating
// hours. Asking what has become of money never is, nor is linking or unlinking.
func (s ServiceSpec) KeepsHours() bool {
	return len(s.ReportsOn) == 0 && !slices.Contains(walletServices, s.Code)
}

// servicesTable has a row for each of the standard's services. Its columns are
// ServiceSpec's, with commas in a list and a dash for nothing.
//
//go:embed services.tsv
var servicesTable string

// StandardServices is the standard's 81, by code, and then Gerbang's key package.
var StandardServices = append(readServicesTable(), ServiceSpec{
	Code:     ServicePackage,
	Group:    GroupSecurity,
	CalledBy: CalledByPartner,
	Methods:  []string{"POST"},
	Paths:    []string{"/v1.0/key-package"},
})

func readServicesTable() []ServiceSpec {
	list := func(cell string) []string {
		if cell == "-" {
			return nil
		}
		return strings.Split(cell, ",")
	}
	var specs []ServiceSpec
	for _, row := range strings.Split(strings.TrimSpace(servicesTable), "\n")[1:] {
		cells := strings.Fields(row)
		spec := ServiceSpec{
			Code:           Service(cells[0]),
			Group:          ServiceGroup(cells[1]),
			CalledBy:       CalledBy(cells[2]),
			Methods:        list(cells[3]),
			Paths:          list(cells[4]),
			AmountFields:   list(cells[5]),
			ReferenceField: strings.TrimPrefix(cells[6], "-"),
		}
		for _, code := range list(cells[7]) {
			spec.ReportsOn = append(spec.ReportsOn, Service(code))
		}
		specs = append(specs, spec)
	}
	return specs
}

// StandardService returns one of StandardServices.
func StandardService(code Service) (ServiceSpec, bool) {
	for _, spec := range StandardServices {
		if spec.Code == code {
			return spec, true
		}
	}
	return ServiceSpec{}, false
}

// PathOf gives each service that can be built in its path.
var PathOf = func() map[Service]string {
	paths := map[Service]string{}
	for _, spec := range StandardServices {
		if spec.CanBeBuiltIn() {
			paths[spec.Code] = spec.Paths[0]
		}
	}
	return paths
}()
