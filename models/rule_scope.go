package models

import "slices"

// RuleScope is the money that a fraud rule judges: that of one service by its code, or
// of a group by its name. The empty one is all money.
type RuleScope string

// Group returns the scope as a group, if it is one.
func (s RuleScope) Group() (ServiceGroup, bool) {
	return ServiceGroup(s), slices.Contains(ServiceGroups, ServiceGroup(s))
}

// In returns the catalogue's services that move money within a scope that is not empty.
func (s RuleScope) In(catalogue *Catalogue) []Service {
	var codes []Service
	for _, service := range catalogue.Services {
		if service.MovesMoney() && LimitScope(s).Covers(service.ServiceSpec) {
			codes = append(codes, service.Code)
		}
	}
	return codes
}

// includes reports whether all that another scope covers is certainly in this one. One of
// the provider's own services is not, since it can be moved to another group.
func (s RuleScope) includes(other RuleScope) bool {
	if s == "" || s == other {
		return true
	}
	service, standard := StandardService(Service(other))
	return standard && s == RuleScope(service.Group)
}

// RuleScopes returns those worth choosing: each group with a service that is on and moves
// money, followed by those services if there are several.
func (c *Catalogue) RuleScopes() []RuleScope {
	var scopes []RuleScope
	for _, group := range ServiceGroups {
		services := c.Where(func(s OfferedService) bool {
			return s.Group == group && s.On() && s.MovesMoney()
		})
		if len(services) == 0 {
			continue
		}
		scopes = append(scopes, RuleScope(group))
		if len(RuleScope(group).In(c)) == 1 {
			continue
		}
		for _, service := range services {
			scopes = append(scopes, RuleScope(service.Code))
		}
	}
	return scopes
}

// JudgesForwarded reports whether the rule can fire on a service that is forwarded.
func (r Rule) JudgesForwarded(c *Catalogue) bool {
	return !r.Kind.NeedsTopups() && slices.ContainsFunc(c.Services, func(s OfferedService) bool {
		inScope := r.Services == "" || LimitScope(r.Services).Covers(s.ServiceSpec)
		return inScope && s.Forwarded() && s.MovesMoney()
	})
}
