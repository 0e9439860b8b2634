package models

import "slices"

// LimitScope is what a limit counts: one service by its code, a group by its
// name, or AllServices.
type LimitScope string

// AllServices counts all of a partner's forwarded money together.
const AllServices LimitScope = "all"

// Covers reports whether a service's money counts towards the limit.
func (s LimitScope) Covers(service ServiceSpec) bool {
	return s == AllServices || s == LimitScope(service.Code) || s == LimitScope(service.Group)
}

// Group returns the group that the scope names, if it names one.
func (s LimitScope) Group() (ServiceGroup, bool) {
	return ServiceGroup(s), slices.Contains(ServiceGroups, ServiceGroup(s))
}

// ServiceLimit bounds a partner's forwarded money (§1.5). A zero amount is no limit.
type ServiceLimit struct {
	Scope   LimitScope `json:"scope"`
	Min     Money      `json:"-"` // only top-ups have one
	Max     Money      `json:"max,omitzero"`
	Daily   Money      `json:"daily,omitzero"`
	Monthly Money      `json:"monthly,omitzero"`
}

// ServiceLimits all hold at once.
type ServiceLimits []ServiceLimit

// LimitsOn returns the limits that a forwarded call of a service must keep. The
// terms of top-ups hold wherever top-ups are answered.
func (t Terms) LimitsOn(service ServiceSpec) ServiceLimits {
	var limits ServiceLimits
	for _, limit := range t.ServiceLimits {
		if limit.Scope.Covers(service) {
			limits = append(limits, limit)
		}
	}
	if service.Code != ServiceTopup {
		return limits
	}
	return append(limits, ServiceLimit{
		Scope:   LimitScope(ServiceTopup),
		Min:     t.MinAmount,
		Max:     t.MaxAmount,
		Daily:   t.DailyLimit,
		Monthly: t.MonthlyLimit,
	})
}

// Has reports whether one of the limits has that scope.
func (l ServiceLimits) Has(scope LimitScope) bool {
	return slices.ContainsFunc(l, func(limit ServiceLimit) bool { return limit.Scope == scope })
}

// Counts reports whether a limit with that scope would count any money now.
func (c *Catalogue) Counts(scope LimitScope) bool {
	return slices.ContainsFunc(c.Services, func(service OfferedService) bool {
		return service.ForwardsMoney() && scope.Covers(service.ServiceSpec)
	})
}
