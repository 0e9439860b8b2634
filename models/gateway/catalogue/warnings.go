package catalogue

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// Move is a change to the catalogue, as it would be if it were approved now.
type Move struct {
	From, To *models.Catalogue
	Now      time.Time
}

// Leaves reports whether a service would no longer be built in.
func (m Move) Leaves(code models.Service) bool {
	return m.From.DestinationOf(code) == models.BuiltIn && m.To.DestinationOf(code) != models.BuiltIn
}

// A Warner says what a move would end or break.
type Warner func(*gorm.DB, Move) ([]*models.Error, error)

// AddWarner lets a module speak for its own services. It must be called before any other work.
func (c *Catalogue) AddWarner(warner Warner) { c.warners = append(c.warners, warner) }

// warnings returns what the second person should know of a change that waits.
func (c *Catalogue) warnings(
	db *gorm.DB,
	_ models.Actor,
	change approvals.Proposal,
) ([]*models.Error, error) {
	current, err := Read(db)
	if err != nil {
		return nil, err
	}
	next := models.NewCatalogue(current.Settings.With(change.Payload.Services))
	if err := check(next); err != nil {
		stale := models.Refuse(models.Conflict, "warning.catalogue_moved")
		return append([]*models.Error{stale}, models.Refusals(err)...), nil
	}
	move := Move{From: current, To: next, Now: c.db.Now()}
	var all []*models.Error
	for _, warner := range c.warners {
		warnings, err := warner(db, move)
		if err != nil {
			return nil, err
		}
		all = append(all, warnings...)
	}
	return all, nil
}

type (
	offered     = models.OfferedService
	consequence struct {
		key     string
		follows func(was, is offered) bool
	}
)

// forHolders is what befalls the partners that are granted a service.
var forHolders = []consequence{
	{"warning.goes_off", func(was, is offered) bool { return was.On() && !is.On() }},
	{"warning.comes_on", func(was, is offered) bool { return !was.On() && is.On() }},
	{"warning.loses_path", losesAPath},
	{"warning.totals_restart", func(was, is offered) bool {
		changesBooks := was.On() && is.On() && was.Forwarded() != is.Forwarded()
		return is.Code == models.ServiceTopup && changesBooks
	}},
	{"warning.loses_amount", func(was, is offered) bool {
		return was.MovesMoney() && !is.MovesMoney()
	}},
	{"warning.changes_group", func(was, is offered) bool {
		return is.MovesMoney() && was.Group != is.Group
	}},
}

// forAll is what follows whoever holds the service.
var forAll = []consequence{
	{"warning.needs_grant", func(was, is offered) bool {
		return was.On() && !was.NeedsGrant() && is.On() && is.NeedsGrant()
	}},
	{"warning.other_books", func(was, is offered) bool {
		moves := was.Forwarded() && is.Forwarded() && was.Destination != is.Destination
		return moves && is.MovesMoney()
	}},
	{"warning.loses_open_path", func(was, is offered) bool {
		return !was.NeedsGrant() && losesAPath(was, is)
	}},
}

func losesAPath(was, is offered) bool {
	kept := slices.Concat(is.Paths, is.ExtraPaths)
	isLost := func(path string) bool { return !slices.Contains(kept, path) }
	return was.On() && slices.ContainsFunc(slices.Concat(was.Paths, was.ExtraPaths), isLost)
}

// servicesWith returns the services that a consequence follows for.
func (m Move) servicesWith(c consequence) []models.Service {
	var codes []models.Service
	for _, is := range m.To.Services {
		if was, known := m.From.Service(is.Code); known && c.follows(was, is) {
			codes = append(codes, is.Code)
		}
	}
	return codes
}

func (c consequence) warning(codes []models.Service) *models.Error {
	listed := strings.Join(models.Strings(codes), ", ")
	return models.Refuse(models.Conflict, c.key).With("Services", listed)
}

func warnOfPartners(db *gorm.DB, move Move) ([]*models.Error, error) {
	granted, err := readGrants(db)
	if err != nil {
		return nil, err
	}
	unheld := func(code models.Service) bool { return granted.holders(code) == 0 }
	var warnings []*models.Error
	for _, c := range forHolders {
		if codes := slices.DeleteFunc(move.servicesWith(c), unheld); len(codes) > 0 {
			holders := strconv.FormatInt(granted.holders(codes...), 10)
			warnings = append(warnings, c.warning(codes).With("Count", holders))
		}
	}
	for _, c := range forAll {
		if codes := move.servicesWith(c); len(codes) > 0 {
			warnings = append(warnings, c.warning(codes))
		}
	}
	return warnings, nil
}

// warnOfBackends looks at each backend that would gain a service.
func warnOfBackends(db *gorm.DB, move Move) ([]*models.Error, error) {
	var gaining []models.Destination
	for _, service := range move.To.Where(offered.Forwarded) {
		if move.From.DestinationOf(service.Code) != service.Destination {
			gaining = append(gaining, service.Destination)
		}
	}
	backends, err := store.All[models.Backend](db.Where("code in ?", gaining).Order("code"))
	if err != nil {
		return nil, fmt.Errorf("reading the backends: %w", err)
	}
	var warnings []*models.Error
	for _, backend := range backends {
		if backend.Paused {
			paused := models.Refuse(models.Conflict, "warning.backend_paused")
			warnings = append(warnings, paused.With("Backend", backend.Code))
		}
		warnings = append(warnings, backend.Warnings(move.Now)...)
	}
	return warnings, nil
}
