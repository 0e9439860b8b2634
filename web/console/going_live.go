package console

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

// A checklistReader is Checklist, or Evidence for a file, which is recorded.
type checklistReader func(context.Context, models.Actor, models.Partner) (models.Checklist, error)

// testMemory is what the largest table takes, with a clipped request in every row.
const testMemory = 8 << 20

func (c *Console) filledTest(r *request, read checklistReader) (views.FilledTest, error) {
	partner, err := c.partner(r)
	if err != nil {
		return views.FilledTest{}, err
	}
	if err := models.Reserve(r.ctx, testMemory); err != nil {
		return views.FilledTest{}, err
	}
	test, err := c.Requests.FunctionalTest(r.ctx, r.Actor, partner)
	if err != nil {
		return views.FilledTest{}, err
	}
	checklist, err := read(r.ctx, r.Actor, partner.AsItRuns())
	if err != nil {
		return views.FilledTest{}, err
	}
	return views.FilledTest{
		Provider:  c.Config.Name,
		BaseURL:   c.Config.APIURL,
		Partner:   partner,
		Test:      test,
		Checklist: checklist,
	}, nil
}

func (c *Console) showGoLive(r *request) error {
	filled, err := c.filledTest(r, c.Requests.Checklist)
	if err != nil {
		return err
	}
	letters, err := c.Onboarding.LettersOf(r.ctx, r.Actor, filled.Partner.ID)
	if err != nil {
		return err
	}
	clients, err := c.Access.Clients(r.ctx, r.Actor, filled.Partner.ID)
	if err != nil {
		return err
	}
	filled.HasSandbox = models.HasSandbox(clients)
	return r.Render(views.GoLive(filled, letters, r.Form(nil)))
}

func (c *Console) exportTestTable(r *request) error {
	filled, err := c.filledTest(r, c.Requests.Evidence)
	if err != nil {
		return err
	}
	content, err := sheet.Workbook(filled.Worksheets(r.ctx))
	if err != nil {
		return err
	}
	return r.Download("uji-fungsionalitas-"+models.Day(c.Config.Now())+".xlsx", content)
}

func (c *Console) printTestReport(r *request) error {
	filled, err := c.filledTest(r, c.Requests.Evidence)
	if err != nil {
		return err
	}
	content, err := filled.Report(r.ctx, c.Config.Now())
	if err != nil {
		return err
	}
	return r.Download("berita-acara-"+models.Day(c.Config.Now())+".pdf", content)
}

func (c *Console) exportEvidence(r *request) error {
	filled, err := c.filledTest(r, c.Requests.Evidence)
	if err != nil {
		return err
	}
	name := "sandbox-evidence-" + models.Day(c.Config.Now())
	if r.typed["format"] == "json" {
		content, err := json.MarshalIndent(filled.Checklist, "", "  ")
		if err != nil {
			return fmt.Errorf("encoding the sandbox's evidence: %w", err)
		}
		return r.Download(name+".json", content)
	}
	content, err := filled.PDF(r.ctx, c.Config.Now())
	if err != nil {
		return err
	}
	return r.Download(name+".pdf", content)
}

func (c *Console) attachEvidence(r *request) error {
	filled, err := c.filledTest(r, c.Requests.Evidence)
	if err != nil {
		return err
	}
	if first, _ := filled.Test.Period(); first.IsZero() && filled.Checklist.Passed() == 0 {
		return r.Retry(models.Refuse(models.Invalid, "error.nothing_passed"), c.showGoLive)
	}
	report, err := filled.PDF(r.ctx, c.Config.Now())
	if err != nil {
		return err
	}
	if err := c.Onboarding.AttachEvidence(r.ctx, r.Actor, filled.Partner.ID, report); err != nil {
		return r.Retry(err, c.showGoLive)
	}
	return r.Done("done.evidence_attached", paths.GoLive(filled.Partner.ID))
}

func (c *Console) listFunctionalTests(r *request) error {
	tests, err := c.Requests.FunctionalTests(r.ctx, r.Actor, r.typed["page"])
	if err != nil {
		return err
	}
	letters, err := c.Onboarding.Letters(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	partners, err := c.Partners.Names(r.ctx, r.Actor, models.ViewPartner)
	if err != nil {
		return err
	}
	table, err := c.Requests.Scenarios(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.GoingLive(tests, letters, partners, table))
}

func (c *Console) letterForm(r *request) error {
	partners, err := c.Partners.Names(r.ctx, r.Actor, models.ViewPartner)
	if err != nil {
		return err
	}
	return r.Render(views.RecordLetter(partners, r.Form(nil)))
}

func (c *Console) recordLetter(r *request) error {
	if err := c.Onboarding.RecordLetter(r.ctx, r.Actor, forms.Letter(r.typed)); err != nil {
		return r.Retry(err, c.letterForm)
	}
	return r.Done("done.letter_recorded", paths.GoingLive)
}

func (c *Console) removeLetter(r *request) error {
	if err := c.Onboarding.RemoveLetter(r.ctx, r.Actor, r.ID("letter")); err != nil {
		return err
	}
	return r.Done("done.letter_removed", paths.GoingLive)
}
