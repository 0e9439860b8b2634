package console

import (
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/topups"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) topup(r *request) (models.TopupRecord, error) {
	return c.Topups.Get(r.ctx, r.Actor, r.Param("reference"))
}

func (c *Console) showTopup(r *request) error {
	topup, err := c.topup(r)
	if err != nil {
		return err
	}
	screened, err := c.Fraud.Screening(r.ctx, r.Actor, topup.Topup)
	if err != nil {
		return err
	}
	answered := snap.TopupAnswer(topup.Topup, nil).Case
	answer := answered.Code(models.ServiceTopup) + " " + answered.Message
	return r.Render(views.Topup(topup, screened, answer, r.Form(nil)))
}

func (c *Console) listStuck(r *request) error {
	page, err := c.Topups.Stuck(r.ctx, r.Actor, forms.StuckFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	alarms, err := c.Topups.OpenAlarms(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	wallets, err := c.Upstreams.Codes(r.ctx)
	if err != nil {
		return err
	}
	return r.Render(views.Stuck(page, alarms, wallets[1:], filters))
}

func (c *Console) exportStuck(r *request) error {
	read := filtered(forms.StuckFilter, c.Topups.Stuck)
	return sendList(r, views.StuckTable, read)
}

func (c *Console) settleForm(r *request) error { return showForm(r, c.topup, views.Settle) }

// evidenceCopies is how many copies of a file are made on its way into the
// vault, or out of it.
const evidenceCopies = 5

func (c *Console) settle(r *request) error {
	name, content, err := r.WholeFile(r.ctx, topups.MaxEvidence)
	if err != nil && !errors.Is(err, errNoFile) {
		return r.Retry(err, c.settleForm)
	}
	if err := r.allowance.work.TryReserve(evidenceCopies * len(content)); err != nil {
		return r.Retry(err, c.settleForm)
	}
	evidence := topups.Evidence{Name: name, Content: content}
	input := forms.Settlement(r.typed)
	change, err := c.Topups.ProposeSettlement(r.ctx, r.Actor, r.Param("reference"), input, evidence)
	return r.Proposed(change, err, c.settleForm)
}

func (c *Console) downloadEvidence(r *request) error {
	if err := models.Reserve(r.ctx, evidenceCopies*topups.MaxEvidence); err != nil {
		return err
	}
	content, err := c.Topups.EvidenceOf(r.ctx, r.Actor, r.ID("change"))
	if err != nil {
		return err
	}
	var judged models.Document
	judged.MediaType, _ = models.DetectMediaType(content) // as it was when it was uploaded
	return r.Download("evidence-"+r.Param("change")+judged.Extension(), content)
}

func (c *Console) closeAlarms(r *request) error {
	err := c.Topups.CloseAlarms(r.ctx, r.Actor, r.Param("reference"), r.typed["finding"])
	if err != nil {
		return r.Retry(err, c.showTopup)
	}
	return r.Done("done.alarm_closed", paths.Topup(r.Param("reference")))
}
