package catalogue

import (
	"context"
	"fmt"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// RoutingInput sends some services to one destination.
type RoutingInput struct {
	models.Input
	Groups      []models.ServiceGroup // each stands for all of its services
	Services    []models.Service
	Destination models.Destination
	Reason      string
}

// ProposeRouting asks for services to be off, built in or forwarded to a backend.
// The change shows every service that would move, asked for or not.
func (c *Catalogue) ProposeRouting(
	ctx context.Context,
	actor models.Actor,
	input RoutingInput,
) (int64, error) {
	if err := actor.Require(models.Administer); err != nil {
		return 0, err
	}
	return c.approvals.Propose(ctx, actor, func(tx *store.Tx) (approvals.Proposal, error) {
		destinations, err := listDestinations(tx.DB)
		if err != nil {
			return approvals.Proposal{}, err
		}
		current, err := Read(tx.DB)
		if err != nil {
			return approvals.Proposal{}, err
		}
		problems := input.Problems()
		asked := slices.Concat(input.Services, input.servicesOfGroups(&problems, current))
		codes := models.Read(&problems, "services", models.Join(asked), models.ParseServices)
		if !slices.Contains(destinations, input.Destination) {
			problems.Add("destination", models.ErrChoice)
		}
		reason := models.Read(&problems, "reason", input.Reason, models.ParseReason)
		if err := problems.Err(); err != nil {
			return approvals.Proposal{}, err
		}

		change, err := draftRouting(current, codes, input.Destination)
		problems.Add("services", err)
		change.Reason = reason
		return change, problems.Err()
	})
}

func (in RoutingInput) servicesOfGroups(
	problems *models.Problems,
	current *models.Catalogue,
) []models.Service {
	var codes []models.Service
	for _, group := range in.Groups {
		models.Choice(problems, "whole_groups", group, models.ServiceGroups)
		for _, service := range current.RoutableIn(group) {
			codes = append(codes, service.Code)
		}
	}
	return codes
}

func listDestinations(db *gorm.DB) ([]models.Destination, error) {
	var codes []models.Destination
	if err := db.Table("backends").Pluck("code", &codes).Error; err != nil {
		return nil, fmt.Errorf("listing the backends' codes: %w", err)
	}
	return append(codes, models.Off, models.BuiltIn), nil
}

func draftRouting(
	current *models.Catalogue,
	codes []models.Service,
	to models.Destination,
) (approvals.Proposal, error) {
	moved, err := current.Routed(codes, to)
	if err != nil {
		return approvals.Proposal{}, err
	}
	if len(moved) == 0 {
		return approvals.Proposal{}, approvals.ErrUnchanged
	}
	next := models.NewCatalogue(current.Settings.With(moved))
	if err := next.Check(); err != nil {
		return approvals.Proposal{}, err
	}

	var before, after models.Routings
	for _, service := range next.Services {
		was := current.DestinationOf(service.Code)
		if was != service.Destination {
			before = append(before, models.Routing{Service: service.Code, Destination: was})
			after = append(after, models.Routing{Service: service.Code, Destination: service.Destination})
		}
	}
	change := models.Change{
		Kind:    models.ChangeRouting,
		Subject: models.CatalogueSetting,
		Before:  models.Facts{"routes": before.String()},
		After:   models.Facts{"routes": after.String()},
	}
	return approvals.Proposal{Change: change, Payload: approvals.Payload{Services: moved}}, nil
}
