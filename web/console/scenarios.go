package console

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/requestlog"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
)

func (c *Console) downloadScenarios(r *request) error {
	table, err := c.Requests.Scenarios(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	content, err := sheet.Workbook([]models.Worksheet{table.Worksheet()})
	if err != nil {
		return err
	}
	return r.Download("scenarios-"+models.Day(c.Config.Now())+".xlsx", content)
}

func (c *Console) scenariosForm(r *request) error {
	return r.Render(views.ReplaceScenarios(r.Form(nil)))
}

func (c *Console) replaceScenarios(r *request) error {
	err := r.readTable(func(ctx context.Context) error {
		_, content, err := r.WholeFile(ctx, requestlog.MaxScenarioBytes)
		if err != nil {
			return err
		}
		return c.Requests.ReplaceScenarios(ctx, r.Actor, content)
	})
	if err != nil {
		return r.Retry(err, c.scenariosForm)
	}
	return r.Done("done.scenarios_replaced", paths.GoingLive)
}

func (c *Console) resetScenarios(r *request) error {
	if err := c.Requests.ResetScenarios(r.ctx, r.Actor); err != nil {
		return err
	}
	return r.Done("done.scenarios_reset", paths.GoingLive)
}
