package catalogue

import (
	"context"
	"fmt"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
)

// grants is the services of each partner in business. It names no partner, so an
// admin may be told what it adds up to.
type grants []struct {
	Services []models.Service `gorm:"serializer:json"`
}

const selectGrants = `
	select jsonb_path_query_array(content, '$.connection.services[*]')
		|| jsonb_path_query_array(content, '$.clients[*].connection.services[*]') as services
	from partners p join dossiers d on (d.partner_id, d.version) = (p.id, p.version)
	where status in ?`

func readGrants(db *gorm.DB) (grants, error) {
	var all grants
	if err := db.Raw(selectGrants, models.InBusiness).Scan(&all).Error; err != nil {
		return nil, fmt.Errorf("reading the partners' services: %w", err)
	}
	return all, nil
}

// holders counts the partners that are granted any of some services.
func (g grants) holders(codes ...models.Service) int64 {
	asked := func(code models.Service) bool { return slices.Contains(codes, code) }
	var count int64
	for _, partner := range g {
		if slices.ContainsFunc(partner.Services, asked) {
			count++
		}
	}
	return count
}

// CountHolders counts the partners in business that are granted any of some services.
func (c *Catalogue) CountHolders(
	ctx context.Context,
	actor models.Actor,
	codes []models.Service,
) (int64, error) {
	if err := actor.Require(models.ViewBackends); err != nil {
		return 0, err
	}
	granted, err := readGrants(c.db.Session(ctx))
	return granted.holders(codes...), err
}

// Filter narrows the list of services. A zero field narrows nothing.
type Filter struct {
	Group       models.ServiceGroup
	Destination models.Destination
}

func (f Filter) matches(service models.OfferedService) bool {
	if f.Group != "" && service.Group != f.Group {
		return false
	}
	if f.Destination == "" {
		return true
	}
	// A notification is neither on nor off: partners answer it.
	return service.Destination == f.Destination && service.CalledBy != models.CalledByProvider
}

// List returns services by group, each with how many partners hold it.
func (c *Catalogue) List(
	ctx context.Context,
	actor models.Actor,
	filter Filter,
) ([]models.ListedService, error) {
	if err := actor.Require(models.ViewBackends); err != nil {
		return nil, err
	}
	db := c.db.Session(ctx)
	current, err := Read(db)
	if err != nil {
		return nil, err
	}
	granted, err := readGrants(db)
	if err != nil {
		return nil, err
	}
	var listed []models.ListedService
	for _, service := range current.Where(filter.matches) {
		holders := granted.holders(service.Code)
		listed = append(listed, models.ListedService{OfferedService: service, Holders: holders})
	}
	return listed, nil
}
