package models

import (
	"slices"
)

// Grants reports whether the partner may call a service, while that is on.
func (c Connection) Grants(code Service) bool { return slices.Contains(c.Services, code) }

// GrantsTopups reports whether the partner may call any of TopupServices.
func (c Connection) GrantsTopups() bool { return slices.ContainsFunc(TopupServices, c.Grants) }

// ForwardsMoney reports whether ServiceLimits count the service's calls.
func (s OfferedService) ForwardsMoney() bool { return s.Forwarded() && s.MovesMoney() }

// CanGrant reports whether a service is one of Grantable.
func (c *Catalogue) CanGrant(code Service) bool {
	service, known := c.Service(code)
	return known && service.On() && service.NeedsGrant()
}

// GrantableOf returns those of some services that a dossier can grant now.
func (c *Catalogue) GrantableOf(codes []Service) []Service {
	return slices.DeleteFunc(slices.Clone(codes), func(code Service) bool {
		return !c.CanGrant(code)
	})
}

// GroupedServices is some of one group's services.
type GroupedServices struct {
	Group ServiceGroup
	Codes []Service
}

// ByGroup sorts services into their groups, each once, in the catalogue's order.
// One that the catalogue does not know counts as GroupOther.
func (c *Catalogue) ByGroup(codes []Service) []GroupedServices {
	members := map[ServiceGroup][]Service{}
	for _, code := range slices.Compact(slices.Sorted(slices.Values(codes))) {
		group := GroupOther
		if service, known := c.Service(code); known {
			group = service.Group
		}
		members[group] = append(members[group], code)
	}
	var groups []GroupedServices
	for _, group := range ServiceGroups {
		if len(members[group]) > 0 {
			groups = append(groups, GroupedServices{Group: group, Codes: members[group]})
		}
	}
	return groups
}

// CodesOf returns the code of each service.
func CodesOf(services []OfferedService) []Service {
	codes := make([]Service, len(services))
	for i, service := range services {
		codes[i] = service.Code
	}
	return codes
}

// ServicesIn returns the services that a form or a fact names, or none if it
// cannot be read.
func ServicesIn(text string) []Service {
	codes, _ := ParseServices(text)
	return codes
}

// Ungrantable returns the services that a dossier newly grants, and that cannot be
// granted. One that was granted before it went off is not among them.
func (c *Catalogue) Ungrantable(inForce, proposed Dossier) []Service {
	return slices.DeleteFunc(slices.Clone(proposed.Connection.Services), func(code Service) bool {
		return c.CanGrant(code) || inForce.Connection.Grants(code)
	})
}

// CheckDossier refuses a new grant of a service that is not on, and a new limit that
// would count nothing. What is in force already holds up no edit.
func (c *Catalogue) CheckDossier(inForce, proposed Dossier) error {
	var problems Problems
	for _, code := range c.Ungrantable(inForce, proposed) {
		key := "error.service_off"
		if c.DestinationOf(code) != Off {
			key = "error.needs_no_grant"
		}
		problems.Add("services", Refuse(Invalid, key).With("Service", string(code)))
	}
	for row, limit := range proposed.Terms.ServiceLimits {
		if !c.Counts(limit.Scope) && !inForce.Terms.ServiceLimits.Has(limit.Scope) {
			refusal := Refuse(Invalid, "error.limit_idle")
			problems.Add("service_limits", inLimitRow(row, LimitScopePart, refusal))
		}
	}
	return problems.Err()
}

// GrantWarnings returns what deserves a second look in what a dossier grants. What it
// keeps from base has had one. Only staff are told where money has no limit or no fee.
func (c *Catalogue) GrantWarnings(reader Actor, base, dossier Dossier) []*Error {
	forwarded := c.Where(func(s OfferedService) bool {
		return s.Forwarded() && dossier.Connection.Grants(s.Code)
	})
	sameServices := slices.Equal(base.Connection.Services, dossier.Connection.Services)

	var warnings []*Error
	encrypts := dossier.Connection.EncryptFields && len(forwarded) > 0
	if encrypts && (!sameServices || !base.Connection.EncryptFields) {
		warnings = append(warnings, Refuse(Invalid, "warning.not_decrypted").At("encrypt_fields"))
	}
	if reader.Role == PartnerUser {
		return warnings
	}

	unlimited := slices.DeleteFunc(forwarded, func(s OfferedService) bool {
		return !s.MovesMoney() || len(dossier.Terms.LimitsOn(s.ServiceSpec)) > 0
	})
	sameLimits := slices.Equal(base.Terms.ServiceLimits, dossier.Terms.ServiceLimits)
	if len(unlimited) > 0 && (!sameServices || !sameLimits) {
		warning := Refuse(Invalid, "warning.unlimited").At("service_limits")
		warnings = append(warnings, warning.With("Codes", Join(CodesOf(unlimited))))
	}
	if c.BooksTopups() && gainsFreeTopups(base, dossier) {
		warnings = append(warnings, Refuse(Invalid, "warning.no_fee").At("fee"))
	}
	return warnings
}

// gainsFreeTopups reports whether an approved partner, which may never have been asked
// for a fee, is granted top-ups with none.
func gainsFreeTopups(base, dossier Dossier) bool {
	if len(base.Connection.Services) == 0 || base.Connection.Grants(ServiceTopup) {
		return false
	}
	isFree := dossier.Terms.Fee == 0 && dossier.Terms.FeeRate == 0
	return isFree && dossier.Connection.Grants(ServiceTopup)
}
