package catalogue

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// MaxOwnServices is how many services a provider can define. None is ever deleted,
// since dossiers and transactions name it.
const MaxOwnServices = 100

// DefinitionInput is what a service is. Of one of the standard's, only ExtraPaths
// and Reason are read.
type DefinitionInput struct {
	Code           string // of a new service
	Name           string
	Group          models.ServiceGroup
	CalledBy       models.CalledBy
	Methods        []string
	Paths          string // one on each line
	ExtraPaths     string
	AmountField    string
	ReferenceField string
	Reason         string
}

// ProposeDefinition asks for a service of the provider's own, which starts as off, or
// for another definition of the service with that code.
func (c *Catalogue) ProposeDefinition(
	ctx context.Context,
	actor models.Actor,
	code models.Service,
	input DefinitionInput,
) (int64, error) {
	if err := actor.Require(models.Administer); err != nil {
		return 0, err
	}
	return c.approvals.Propose(ctx, actor, func(tx *store.Tx) (approvals.Proposal, error) {
		current, err := Read(tx.DB)
		if err != nil {
			return approvals.Proposal{}, err
		}
		former, known := current.Service(code)
		if code != "" && (!known || !former.Definable()) {
			return approvals.Proposal{}, models.ErrNotFound
		}

		var problems models.Problems
		next := former
		if !known {
			next.Code = readNewCode(&problems, current, input.Code)
		}
		if !known || former.IsOwn() {
			next.ServiceSpec = input.readSpec(&problems, next.Code)
		}
		if former.Forwarded() && next.CalledBy == models.CalledByProvider {
			problems.Add("called_by", models.Refuse(models.Invalid, "error.still_routed"))
		}
		next.ExtraPaths = readExtraPaths(&problems, next.ServiceSpec, input.ExtraPaths)
		reason := models.Read(&problems, "reason", input.Reason, models.ParseReason)
		if err := problems.Err(); err != nil {
			return approvals.Proposal{}, err
		}
		return draftDefinition(current, next, reason)
	})
}

func readNewCode(
	problems *models.Problems,
	current *models.Catalogue,
	typed string,
) models.Service {
	code := models.Read(problems, "service_code", typed, models.ParseService)
	if _, taken := current.Service(code); taken {
		refusal := models.Refuse(models.Conflict, "error.service_code_taken")
		problems.Add("service_code", refusal.With("Service", string(code)))
	}
	return code
}

func (in DefinitionInput) readSpec(
	problems *models.Problems,
	code models.Service,
) models.ServiceSpec {
	spec := models.ServiceSpec{Code: code}
	spec.Name = models.Read(problems, "service_name", in.Name, models.Line(60))
	spec.Group = models.Choice(problems, "service_group", in.Group, models.OwnServiceGroups)
	spec.CalledBy = models.Choice(problems, "called_by", in.CalledBy, models.ServiceCallers)
	spec.Methods = models.Read(problems, "service_methods", models.Join(in.Methods), parseMethods)
	spec.Paths = models.Read(problems, "service_paths", in.Paths, parsePaths)

	parseAmount := models.Optional(models.ParseAmountField)
	if amount := models.Read(problems, "amount_field", in.AmountField, parseAmount); amount != "" {
		spec.AmountFields = []string{amount}
	}
	if spec.MovesMoney() && spec.CalledBy == models.CalledByProvider {
		problems.Add("amount_field", models.Refuse(models.Invalid, "error.notification_amount"))
	}
	parseReference := models.Optional(models.ParseReferenceField)
	spec.ReferenceField = models.Read(problems, "reference_field", in.ReferenceField, parseReference)
	return spec
}

func parseMethods(typed string) ([]string, error) {
	choices := strings.Fields(strings.ToLower(strings.Join(models.ServiceMethods, " ")))
	methods, err := models.SomeOf(choices)(typed)
	for i, method := range methods {
		methods[i] = strings.ToUpper(method)
	}
	return methods, err
}

// consoleEndings is what follows a code in the console's own paths. A backend, an upstream,
// a destination or a service may have the code V1, which reads as a version. A service at
// /v1.0/edit would then be answered in place of the page /backends/at/V1/edit.
var consoleEndings = []string{"edit", "pause", "stop", "test"}

func parsePaths(typed string) ([]string, error) {
	paths, err := models.ParseServicePaths(typed)
	if err != nil {
		return nil, err
	}
	if len(paths) == 0 {
		return nil, models.ErrRequired
	}
	for _, path := range paths {
		_, belowVersion, _ := strings.Cut(strings.ToLower(path[1:]), "/")
		if slices.Contains(consoleEndings, belowVersion) {
			return nil, models.Refuse(models.Invalid, "error.console_path").With("Path", path)
		}
	}
	return paths, nil
}

// readExtraPaths refuses a path that could not be forwarded as the service's first,
// since only one of the two ends in a parameter.
func readExtraPaths(problems *models.Problems, spec models.ServiceSpec, typed string) []string {
	paths := models.Read(problems, "extra_paths", typed, models.Optional(parsePaths))
	if len(spec.Paths) == 0 {
		return paths
	}
	first := spec.Paths[0]
	for _, path := range paths {
		if parameterOf(path) != parameterOf(first) {
			refusal := models.Refuse(models.Invalid, "error.path_parameter")
			problems.Add("extra_paths", refusal.With("Path", path).With("First", first))
		}
	}
	return paths
}

func parameterOf(path string) string {
	_, parameter, _ := strings.Cut(path, "{")
	return parameter
}

func draftDefinition(
	current *models.Catalogue,
	next models.OfferedService,
	reason string,
) (approvals.Proposal, error) {
	settings := current.Settings.Services[next.Code]
	settings.ExtraPaths = next.ExtraPaths
	if next.IsOwn() {
		settings.Own = next.ServiceSpec
	}
	altered := map[models.Service]models.ServiceSettings{next.Code: settings}
	if err := check(models.NewCatalogue(current.Settings.With(altered))); err != nil {
		return approvals.Proposal{}, err
	}

	change := models.Change{
		Kind:    models.ChangeService,
		Subject: models.CatalogueSetting,
		After:   next.Facts(),
		Reason:  reason,
	}
	if former, known := current.Service(next.Code); known {
		change.Before = former.Facts()
	}
	if maps.Equal(change.Before, change.After) {
		return approvals.Proposal{}, approvals.ErrUnchanged
	}
	return approvals.Proposal{Change: change, Payload: approvals.Payload{Services: altered}}, nil
}

// check refuses a catalogue that cannot be put in force. It runs again at approval,
// since other changes may have been approved meanwhile.
func check(next *models.Catalogue) error {
	if len(next.Where(models.OfferedService.IsOwn)) > MaxOwnServices {
		refusal := models.Refuse(models.Invalid, "error.many_services")
		return refusal.With("Most", strconv.Itoa(MaxOwnServices))
	}
	return next.Check()
}
