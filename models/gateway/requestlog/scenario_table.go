package requestlog

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/catalogue"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// ownScenarios has no rows while the built-in table holds, which a release can then mend.
const ownScenarios store.Setting[models.ScenarioTable] = "aspi_scenarios"

func scenariosInForce(db *gorm.DB) (models.ScenarioTable, error) {
	table, err := ownScenarios.Get(db, models.ScenarioTable{})
	if err != nil || !table.IsBuiltIn() {
		return table, err
	}
	return models.BuiltInScenarios(), nil
}

// Scenarios returns the table that partners are tested on.
func (l *Log) Scenarios(ctx context.Context, actor models.Actor) (models.ScenarioTable, error) {
	if err := actor.Require(models.ViewQueues); err != nil {
		return models.ScenarioTable{}, err
	}
	return scenariosInForce(l.db.Session(ctx))
}

// ReplaceScenarios puts a file's scenarios in force, all or none. A passed test grants
// nothing, so it takes one person.
func (l *Log) ReplaceScenarios(ctx context.Context, actor models.Actor, content []byte) error {
	if err := actor.Require(models.RecordLetters); err != nil {
		return err
	}
	services, err := catalogue.Read(l.db.Session(ctx))
	if err != nil {
		return err
	}
	rows, err := readScenarios(ctx, content, services)
	if err != nil {
		return err
	}
	return l.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		table := models.ScenarioTable{Rows: rows, UploadedBy: actor.Name, UploadedAt: tx.Now}
		return setScenarios(tx, actor, actionScenariosReplaced, table)
	})
}

// ResetScenarios goes back to the built-in table.
func (l *Log) ResetScenarios(ctx context.Context, actor models.Actor) error {
	if err := actor.Require(models.RecordLetters); err != nil {
		return err
	}
	return l.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		return setScenarios(tx, actor, actionScenariosReset, models.ScenarioTable{})
	})
}

func setScenarios(
	tx *store.Tx,
	actor models.Actor,
	action models.Action,
	table models.ScenarioTable,
) error {
	before, err := scenariosInForce(tx.DB)
	if err != nil {
		return err
	}
	if err := ownScenarios.Set(tx, table); err != nil {
		return err
	}
	after, err := scenariosInForce(tx.DB)
	if err != nil {
		return err
	}
	return audit.Record(tx, models.Event{
		Action: action,
		Actor:  actor.Agent(),
		Object: models.ScenariosSetting,
		Before: factsOfDifference(before, after),
		After:  factsOfDifference(after, before),
	})
}

// factsOfDifference counts a table's rows, and lists those that the other lacks.
func factsOfDifference(table, other models.ScenarioTable) models.Facts {
	var lines []string
	for _, row := range table.Rows {
		if !slices.Contains(other.Rows, row) {
			lines = append(lines, strings.Join(row.Cells(), " | "))
		}
	}
	return models.Facts{
		"rows":          strconv.Itoa(len(table.Rows)),
		"scenario_rows": strings.Join(lines, "\n"),
	}
}
