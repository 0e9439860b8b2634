// Package catalogue keeps which services the provider has on, and who answers each.
//
// The catalogue is one sealed setting. routing.go proposes who answers services, and
// define.go what a service is. Each change holds only the services that it alters,
// so changes to different services do not get in each other's way. warnings.go tells
// the second person what a change would end or break.
package catalogue

import (
	"cmp"
	"context"
	"fmt"
	"reflect"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

const setting store.Setting[models.CatalogueSettings] = "catalogue"

// Catalogue is the provider's services.
type Catalogue struct {
	db        *store.DB
	approvals *approvals.Approvals
	cached    *store.CachedSetting[*models.Catalogue]
	warners   []Warner
}

// New returns the catalogue in db.
func New(db *store.DB, changes *approvals.Approvals) *Catalogue {
	c := &Catalogue{db: db, approvals: changes, warners: []Warner{warnOfPartners, warnOfBackends}}
	c.cached = store.NewCachedSetting(db, c.refresh)
	effect := approvals.Effect{Apply: apply, Overtakes: shareAService, Warn: c.warnings}
	changes.Register(models.ChangeRouting, effect)
	changes.Register(models.ChangeService, effect)
	changes.UseCatalogue(Read)
	return c
}

// Read returns the catalogue as db has it.
func Read(db *gorm.DB) (*models.Catalogue, error) { return reread(db, nil) }

func (c *Catalogue) refresh(db *gorm.DB) (*models.Catalogue, error) {
	last, _ := c.cached.Last()
	return reread(db, last)
}

// reread builds the catalogue only if it is no longer as last has it.
func reread(db *gorm.DB, last *models.Catalogue) (*models.Catalogue, error) {
	settings, err := setting.Get(db, models.CatalogueSettings{})
	if err != nil {
		return nil, fmt.Errorf("reading the catalogue: %w", err)
	}
	questions, err := partners.OwnQuestions.Get(db, nil)
	if err != nil {
		return nil, fmt.Errorf("reading the provider's own questions: %w", err)
	}
	if last != nil && reflect.DeepEqual(last.Settings, settings) && reflect.DeepEqual(last.Questions, questions) {
		return last, nil
	}
	catalogue := models.NewCatalogue(settings)
	catalogue.Questions = questions
	return catalogue, nil
}

// Current returns the catalogue, which is no secret. With an error it returns the last
// that was read, which is good for naming a service and for nothing else.
func (c *Catalogue) Current(ctx context.Context) (*models.Catalogue, error) {
	current, err := c.cached.Current(ctx)
	if err != nil {
		last, _ := c.cached.Last()
		return cmp.Or(last, models.DefaultCatalogue), err
	}
	return current, nil
}

// apply puts a change's services in force.
func apply(tx *store.Tx, by models.Agent, change approvals.Proposal) error {
	current, err := Read(tx.DB)
	if err != nil {
		return err
	}
	next := current.Settings.With(change.Payload.Services)
	if err := check(models.NewCatalogue(next)); err != nil {
		return err
	}
	if err := setting.Set(tx, next); err != nil {
		return fmt.Errorf("storing the catalogue: %w", err)
	}
	action := actionServicesRouted
	if change.Kind == models.ChangeService {
		action = actionServiceDefined
	}
	return audit.Record(tx, models.Event{
		Action: action,
		Actor:  by,
		Object: change.Subject,
		Reason: change.Reason,
		Before: change.Before,
		After:  change.After,
	})
}

func shareAService(approved, other approvals.Proposal) bool {
	for code := range approved.Payload.Services {
		if _, shared := other.Payload.Services[code]; shared {
			return true
		}
	}
	return false
}

// Verify compares each service with the last change that two people approved for it.
// What it finds wrong is a *models.Fault.
func Verify(tx *store.Tx) error { return tx.FindFault(selectUnapproved, models.FaultUnapproved) }

const selectUnapproved = `
	select $1::text, 'settings/catalogue', string_agg(code, ', ' order by code)
	from (
		select service.* from settings, jsonb_each(value->'services') service (code, kept)
		where name = 'catalogue'
	) in_force full join (
		select distinct on (code) service.*
		from changes, jsonb_each(payload->'services') service (code, agreed)
		where kind in ('routing', 'service') and status = 'approved' and decided_by <> proposed_by
		order by code, id desc
	) approved using (code)
	where kept is distinct from agreed having count(*) > 0`
