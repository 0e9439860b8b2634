package models

import (
	"slices"
	"strings"
)

// LimitScope is what a limit counts: one service by its code, a group by its
// name, or AllServices.
type LimitScope string

// AllServices counts all of a partner's forwarded money together.
const AllServices LimitScope = "all"

// Covers reports whether a service's money counts towards the limit.
func (s LimitScope) Covers(service ServiceSpec) bool {
	return s == AllServices || s == LimitScope(service.Code) || s == LimitScope(service.Group)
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

// Form returns the limits as a dossier's form has them.
func (l ServiceLimits) Form() Form { return Form{"service_limits": l.String()} }

// String writes each limit on a line: its scope, and its three amounts.
func (l ServiceLimits) String() string {
	write := blankIfZero(Money.String)
	var rows []string
	for _, limit := range l {
		cells := []string{string(limit.Scope), write(limit.Max), write(limit.Daily), write(limit.Monthly)}
		rows = append(rows, strings.Join(cells, ";"))
	}
	return lines(rows)
}

// ParseServiceLimits reads what String writes, with amounts as people type them.
func ParseServiceLimits(typed string) (ServiceLimits, error) {
	var limits ServiceLimits
	for line := range strings.Lines(typed) {
		if strings.TrimSpace(line) == "" {
			continue
		}
		cells := append(strings.Split(line, ";"), "", "", "")
		scope, err := parseLimitScope(cells[0])
		if err != nil {
			return nil, err
		}
		limit := ServiceLimit{Scope: scope}
		for i, amount := range []*Money{&limit.Max, &limit.Daily, &limit.Monthly} {
			*amount, err = Optional(ParsePositiveMoney)(cells[i+1])
			if err != nil {
				return nil, err
			}
		}
		limits = append(limits, limit)
	}
	return limits, nil
}

func parseLimitScope(typed string) (LimitScope, error) {
	name := strings.ToLower(strings.TrimSpace(typed))
	if name == string(AllServices) || slices.Contains(ServiceGroups, ServiceGroup(name)) {
		return LimitScope(name), nil
	}
	code, err := ParseService(typed)
	return LimitScope(code), err
}
