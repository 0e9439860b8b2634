package models

import (
	"regexp"
	"slices"
	"strings"
)

// What one of the provider's own services can choose from.
var (
	ServiceMethods = []string{"POST", "GET", "PUT", "DELETE"}
	ServiceCallers = []CalledBy{CalledByPartner, CalledByProvider, CalledByEither}

	// OwnServiceGroups leaves out the groups whose services have rules of their own.
	OwnServiceGroups = slices.DeleteFunc(slices.Clone(ServiceGroups), func(g ServiceGroup) bool {
		return g == GroupTopups || g == GroupSecurity
	})
)

// Key names the message that says who calls a service.
func (c CalledBy) Key() string { return "called_by." + string(c) }

// Definable reports whether the provider can alter anything of the service. Nobody
// calls Gerbang at a notification's path.
func (s OfferedService) Definable() bool { return s.IsOwn() || s.CalledBy != CalledByProvider }

// Facts returns what the provider has defined of the service.
func (s OfferedService) Facts() Facts {
	facts := Facts{"service": string(s.Code), "extra_paths": lines(s.ExtraPaths)}
	if !s.IsOwn() {
		return facts
	}
	facts["service_name"] = s.Name
	facts["service_group"] = "service_group." + string(s.Group)
	facts["called_by"] = s.CalledBy.Key()
	facts["service_methods"] = strings.Join(s.Methods, ", ")
	facts["service_paths"] = lines(s.Paths)
	facts["amount_field"] = Join(s.AmountFields)
	facts["reference_field"] = s.ReferenceField
	return facts
}

// ListedService is a service, with how many partners in business are granted it.
type ListedService struct {
	OfferedService
	Holders int64
}

const (
	jsonName = `[A-Za-z]\w*`
	jsonPath = jsonName + `(\.` + jsonName + `)*`
)

var (
	amountField    = regexp.MustCompile(`^` + jsonPath + `(\[\]\.` + jsonPath + `)?$`)
	referenceField = regexp.MustCompile(`^` + jsonPath + `$`)

	wordStart = regexp.MustCompile(`([a-z])([A-Z0-9])`)

	// privateWord matches a field's name, in snake case, if its value must not be stored whole.
	privateWord = regexp.MustCompile(`(^|_)(m?pin|otp|password|secret|token|card|pan|cv[cv]|` +
		`phone|msisdn|(account|customer)_?(no|number))(_|$)`)
)

// ParseAmountField reads where a body has its amount: an object with a value and a currency.
func ParseAmountField(typed string) (string, error) {
	field, err := Line(100)(typed)
	if err != nil {
		return "", err
	}
	field = strings.TrimSuffix(field, ".value")
	if !amountField.MatchString(field) {
		return "", Refuse(Invalid, "error.amount_field")
	}
	return field, nil
}

// ParseReferenceField reads where a body has the partner's reference. A reference is
// stored and shown whole, so it cannot be a secret or a customer's number.
func ParseReferenceField(typed string) (string, error) {
	field, err := Line(100)(typed)
	if err != nil {
		return "", err
	}
	if !referenceField.MatchString(field) {
		return "", Refuse(Invalid, "error.reference_field")
	}
	name := field[strings.LastIndex(field, ".")+1:]
	if privateWord.MatchString(strings.ToLower(wordStart.ReplaceAllString(name, "${1}_$2"))) {
		return "", Refuse(Invalid, "error.private_field").With("Word", field)
	}
	return field, nil
}

// Routing is who answers one service.
type Routing struct {
	Service     Service
	Destination Destination
}

// Routings is the fact "routes", which has a line such as "27 CORE" for each.
type Routings []Routing

func (r Routings) String() string {
	written := make([]string, len(r))
	for i, routing := range r {
		written[i] = string(routing.Service) + " " + string(routing.Destination)
	}
	return lines(written)
}

// ReadRoutings reads what String wrote.
func ReadRoutings(fact string) Routings {
	var routings Routings
	for line := range strings.Lines(fact) {
		code, to, _ := strings.Cut(strings.TrimSpace(line), " ")
		routings = append(routings, Routing{Service: Service(code), Destination: Destination(to)})
	}
	return routings
}

// Of returns who answers a service, or nothing if it is not listed.
func (r Routings) Of(code Service) Destination {
	for _, routing := range r {
		if routing.Service == code {
			return routing.Destination
		}
	}
	return ""
}

// RoutedTo returns the services that have one destination.
func (c *Catalogue) RoutedTo(destination Destination) []Service {
	var codes []Service
	for _, service := range c.Services {
		if service.Destination == destination {
			codes = append(codes, service.Code)
		}
	}
	return codes
}

// RoutableIn returns the services of a group that the provider chooses who answers.
func (c *Catalogue) RoutableIn(group ServiceGroup) []OfferedService {
	return c.Where(func(s OfferedService) bool { return s.Group == group && s.Routable() })
}
