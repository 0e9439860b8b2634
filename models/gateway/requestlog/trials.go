package requestlog

import (
	"fmt"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// trialsFor returns the trials that a partner with those grants can meet in its sandbox.
func trialsFor(db *gorm.DB, services *models.Catalogue, granted []models.Service) ([]trial, error) {
	// The scripted numbers are Gerbang's, so a backend cannot be expected to follow them.
	wanted := slices.DeleteFunc(slices.Clone(builtInTrials), func(t trial) bool {
		return !slices.Contains(granted, t.needs) || services.DestinationOf(t.needs) != models.BuiltIn
	})

	sandboxed, err := sandboxedBackends(db)
	if err != nil {
		return nil, err
	}
	callable := services.Where(func(s models.OfferedService) bool {
		return slices.Contains(granted, s.Code) && slices.Contains(sandboxed, s.Destination)
	})
	return append(wanted, groupTrials(callable)...), nil
}

func sandboxedBackends(db *gorm.DB) ([]models.Destination, error) {
	var sandboxed []models.Destination
	query := db.Table("backends").Where("settings->>'sandbox_url' <> ''")
	if err := query.Pluck("code", &sandboxed).Error; err != nil {
		return nil, fmt.Errorf("finding the backends that have a sandbox: %w", err)
	}
	return sandboxed, nil
}

// groupTrials returns a trial for each group of forwarded services, which a call of
// any of them meets if its backend accepts it. The services are in their groups' order.
func groupTrials(forwarded []models.OfferedService) []trial {
	var trials []trial
	for _, service := range forwarded {
		if len(trials) == 0 || trials[len(trials)-1].group != service.Group {
			name := "forwarded_" + string(service.Group)
			trials = append(trials, trial{name: name, group: service.Group})
		}
		last := &trials[len(trials)-1]
		last.first = append(last.first,
			snap.Successful.Code(service.Code), snap.InProgress.Code(service.Code))
	}
	return trials
}
