package sheet

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/gerbang-snap/gerbang/models"
)

// ServiceNames reads services and their groups as people write them in a cell.
type ServiceNames struct {
	catalogue *models.Catalogue
	scopes    map[string]models.LimitScope // by nameKey
}

// NewServiceNames knows a catalogue's services and groups by their codes and by their
// labels, which are in every language. A service's label ends with its code in brackets,
// which people may leave out, unless the rest could be something else.
func NewServiceNames(
	catalogue *models.Catalogue,
	labels func(models.LimitScope) []string,
) ServiceNames {
	scopes := map[string]models.LimitScope{}
	for _, service := range catalogue.Services {
		scope := models.LimitScope(service.Code)
		for _, label := range labels(scope) {
			bare := nameKey(strings.TrimSuffix(label, "("+string(scope)+")"))
			if other, taken := scopes[bare]; taken && other != scope {
				scopes[bare] = ""
			} else {
				scopes[bare] = scope
			}
		}
	}
	name := func(scope models.LimitScope, more ...string) {
		for _, label := range slices.Concat(labels(scope), more, []string{string(scope)}) {
			scopes[nameKey(label)] = scope
		}
	}
	name(models.AllServices, "semua")
	name("virtual_account", "VA", "virtual accounts")
	for _, group := range models.ServiceGroups {
		name(models.LimitScope(group))
	}
	for _, service := range catalogue.Services {
		name(models.LimitScope(service.Code))
	}
	return ServiceNames{catalogue: catalogue, scopes: scopes}
}

// betweenNames matches what people put between the names in a list.
var betweenNames = regexp.MustCompile(`(?i)[,;/&+\n]|\s(?:and|dan)\s`)

const (
	// maxNameParts is how many parts betweenNames can cut one label into.
	maxNameParts = 4

	// maxListParts is far above the number of services.
	maxListParts = 500
)

// splitNames cuts a list into parts, each a name or a piece of one.
func splitNames(list string) []string {
	return slices.DeleteFunc(betweenNames.Split(list, maxListParts), func(part string) bool {
		return Heading(part) == ""
	})
}

// nameKey is the same for every way to write a name. Digits alone keep what is
// between them, so that 2-7 is not taken for 27.
func nameKey(name string) string {
	parts := splitNames(name)
	for i, part := range parts {
		if strings.ContainsFunc(part, unicode.IsLetter) {
			parts[i] = Heading(part)
		} else if code, err := models.ParseService(strings.Trim(part, "() \t\r")); err == nil {
			parts[i] = string(code)
		}
	}
	return strings.Join(parts, ",")
}

// Read respells a line's services and limits as the form sends them. A group stands
// for those of its services that are on now.
func (n ServiceNames) Read(line *models.ImportLine) {
	if list := line.Form["services"]; list != "" {
		codes, problem := n.readServices(list)
		line.Form["services"] = models.Join(codes)
		if problem != nil {
			line.Problems = append(line.Problems, problem.At("services"))
		}
	}
	rows := models.SplitLimitRows(line.Form["service_limits"])
	for _, row := range rows {
		if scope := n.scopes[nameKey(row[0])]; scope != "" {
			row[0] = string(scope)
		}
	}
	if len(rows) > 0 {
		line.Form["service_limits"] = rows.String()
	}
}

func (n ServiceNames) readServices(list string) ([]models.Service, *models.Error) {
	parts := splitNames(list)
	if len(parts) == 0 {
		return nil, refuseName("error.service_name", list)
	}
	var codes []models.Service
	for len(parts) > 0 {
		scopes, used := n.firstName(parts)
		if used == 0 {
			return nil, refuseName("error.service_name", parts[0])
		}
		for _, scope := range scopes {
			members := n.servicesOf(scope)
			if len(members) == 0 {
				return nil, refuseName("error.group_off", parts[0])
			}
			codes = append(codes, members...)
		}
		slices.Sort(codes)
		codes = slices.Compact(codes)
		parts = parts[used:]
	}
	return codes, nil
}

// firstName reads the longest name that parts begin with, or else a first part such as
// "37 38". It returns how many parts that took, which is none if they name nothing.
func (n ServiceNames) firstName(parts []string) (scopes []models.LimitScope, used int) {
	grants := func(scope models.LimitScope) bool {
		return scope != "" && scope != models.AllServices
	}
	for used = min(len(parts), maxNameParts); used > 0; used-- {
		if scope := n.scopes[nameKey(strings.Join(parts[:used], ","))]; grants(scope) {
			return []models.LimitScope{scope}, used
		}
	}
	for word := range strings.FieldsSeq(parts[0]) {
		scope := n.scopes[nameKey(word)]
		isCode := len(scope) == len(models.ServiceTopup)
		if !isCode {
			return nil, 0
		}
		if !slices.Contains(scopes, scope) {
			scopes = append(scopes, scope)
		}
	}
	return scopes, 1
}

// servicesOf returns the service that a scope names, or what its group can grant.
func (n ServiceNames) servicesOf(scope models.LimitScope) []models.Service {
	if _, isGroup := scope.Group(); !isGroup {
		return []models.Service{models.Service(scope)}
	}
	members := n.catalogue.Where(func(s models.OfferedService) bool {
		return scope.Covers(s.ServiceSpec)
	})
	return n.catalogue.GrantableOf(models.CodesOf(members))
}

func refuseName(key, name string) *models.Error {
	shown, _ := models.ParseName(name)
	return models.Refuse(models.Invalid, key).With("Word", cmp.Or(shown, "…"))
}
