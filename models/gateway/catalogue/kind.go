package catalogue

import (
	"context"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

var errKindSettled = models.Refuse(models.Conflict, "error.kind_settled")

// FirstStart returns whether the provider's kind is still to be asked, or what was answered.
func (c *Catalogue) FirstStart(ctx context.Context, actor models.Actor) (models.FirstStart, error) {
	if err := actor.Require(models.Administer); err != nil {
		return models.FirstStart{}, err
	}
	db := c.db.Session(ctx)
	current, err := Read(db)
	if err != nil {
		return models.FirstStart{}, err
	}
	return firstStart(db, current.Settings)
}

func firstStart(db *gorm.DB, settings models.CatalogueSettings) (models.FirstStart, error) {
	const canCall = "version > 0 or nullif(provisional, 'null') is not null"
	begun, err := store.Exists(db.Table("partners").Where(canCall))
	if err != nil {
		return models.FirstStart{}, fmt.Errorf("looking for partners that can call: %w", err)
	}
	if begun {
		return models.FirstStart{}, nil
	}
	// Once two people have routed a service, one must not rearrange the rest.
	untouched := settings.Kind == "" && len(settings.Services) == 0
	return models.FirstStart{AsksKind: untouched, Kind: settings.Kind}, nil
}

// ChooseKind says, once, whether top-ups start as built in. It needs no second person,
// since no partner can call yet and it forwards nothing.
func (c *Catalogue) ChooseKind(
	ctx context.Context,
	actor models.Actor,
	kind models.ProviderKind,
) error {
	if err := actor.Require(models.Administer); err != nil {
		return err
	}
	var problems models.Problems
	kind = models.Choice(&problems, "provider_kind", kind, models.ProviderKinds)
	return c.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		current, err := Read(tx.DB)
		if err != nil {
			return err
		}
		start, err := firstStart(tx.DB, current.Settings)
		if err != nil {
			return err
		}
		if !start.AsksKind {
			return errKindSettled
		}
		if err := problems.Err(); err != nil {
			return err
		}

		next := models.CatalogueSettings{Kind: kind, WithoutTopups: !kind.BooksTopups()}
		if err := setting.Set(tx, next); err != nil {
			return fmt.Errorf("storing the catalogue: %w", err)
		}
		return audit.Record(tx, models.Event{
			Action: models.SettingChanged,
			Actor:  actor.Agent(),
			Object: models.CatalogueSetting,
			After:  models.Facts{"provider_kind": string(kind)},
		})
	})
}
