package console

import (
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/requestlog"
	"github.com/gerbang-snap/gerbang/views"
)

// desk reads how a partner stands, as far as the actor may see.
func (c *Console) desk(r *request, partnerID int64) (views.PartnerDesk, error) {
	keyring, err := c.keyring(r, partnerID)
	if err != nil {
		return views.PartnerDesk{}, err
	}
	desk := views.PartnerDesk{Partner: keyring.Partner, Keyring: keyring}
	desk.Connection, err = c.connection(r, desk.Partner)
	if err != nil {
		return views.PartnerDesk{}, err
	}
	if r.Actor.CanFor(models.ViewRequests, partnerID) && desk.Approved() {
		desk.Refusals, err = c.Requests.List(r.ctx, r.Actor, requestlog.Filter{
			PartnerID: partnerID,
			Mode:      models.Live,
			Outcome:   models.RequestRefused,
			Period:    models.Period{From: c.Config.Now().Add(-24 * time.Hour)},
		})
		if err != nil {
			return views.PartnerDesk{}, err
		}
	}
	if r.Actor.CanFor(models.ViewReview, partnerID) && desk.Approved() && !desk.Ended() {
		desk.Review, err = c.PartnerReviews.Status(r.ctx, r.Actor, partnerID)
		if err != nil {
			return views.PartnerDesk{}, err
		}
	}
	if r.Actor.CanFor(models.ViewDocuments, partnerID) && desk.Approved() {
		desk.Register, err = c.Reports.Register(r.ctx, r.Actor, partnerID)
		if err != nil {
			return views.PartnerDesk{}, err
		}
	}
	if r.Actor.CanFor(models.ViewSandbox, partnerID) && desk.Callable() && !desk.IsLive() {
		desk.Test, err = c.Requests.FunctionalTest(r.ctx, r.Actor, desk.Partner)
	}
	return desk, err
}
