package console

import (
	"encoding/json"
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
)

func (c *Console) keyPackage(r *request) (models.KeyPackage, error) {
	return c.Access.Package(r.ctx, r.Actor, r.ID("package"))
}

func (c *Console) showPackage(r *request) error {
	issued, err := c.keyPackage(r)
	if err != nil {
		return err
	}
	partner, err := c.Partners.Get(r.ctx, r.Actor, issued.PartnerID)
	if err != nil {
		return err
	}
	return r.Render(views.Package(partner, issued, c.demoCode(r), r.Form(nil)))
}

func (c *Console) downloadPackage(r *request) error {
	name, content, err := c.Access.Download(r.ctx, r.Actor, r.ID("package"))
	if err != nil {
		return err
	}
	return r.Download(name, content)
}

func (c *Console) acknowledgePackage(r *request) error {
	if err := c.Access.Acknowledge(r.ctx, r.Actor, r.ID("package")); err != nil {
		return r.Retry(err, c.showPackage)
	}
	return r.Done("done.acknowledged", paths.Package(r.ID("package")))
}

// revealPackage answers with the one page that holds a secret. Nothing keeps
// it, and tokenRequest again is refused.
func (c *Console) revealPackage(r *request) error {
	issued, err := c.keyPackage(r)
	if err != nil {
		return err
	}
	partner, err := c.Partners.Get(r.ctx, r.Actor, issued.PartnerID)
	if err != nil {
		return err
	}
	file, err := c.Access.Reveal(r.ctx, r.Actor, issued.ID, r.typed["code"])
	if err != nil {
		return r.Retry(err, c.showPackage)
	}
	var content models.PackageContent
	if err := json.Unmarshal(file.Reveal(), &content); err != nil {
		return errors.New("a key package is not the JSON that was written")
	}
	first := snap.NewRequest(models.ServiceTopup, content.ClientID, exampleOrder(), c.Config.Now())
	sample := sampleOf(c.Config.APIURL, first)
	return r.Render(views.Revealed(partner, issued, content, file, sample))
}
