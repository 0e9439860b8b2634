package console

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listRequests(r *request) error {
	page, listErr := c.Requests.List(r.ctx, r.Actor, forms.RequestFilter(r.typed))
	partners, namesErr := c.Partners.Names(r.ctx, r.Actor, models.ViewRequests)
	filters, err := r.Filters(errors.Join(listErr, namesErr))
	if err != nil {
		return err
	}
	return r.Render(views.Requests(page, partners, filters))
}

func (c *Console) loggedRequest(r *request) (models.APIRequest, error) {
	return c.Requests.Get(r.ctx, r.Actor, r.Param("request"))
}

func (c *Console) showRequest(
	r *request,
) error {
	return showForm(r, c.loggedRequest, views.Request)
}

// allowAddress lets a sandbox in at once. For a live client it is a change like any other.
func (c *Console) allowAddress(r *request) error {
	refused, err := c.loggedRequest(r)
	if err == nil && refused.Explanation.Cause != models.ErrAddress.Key {
		err = models.ErrNotFound
	}
	if err != nil {
		return err
	}
	if refused.Mode == models.Live {
		reason := "text.address_reason"
		if !refused.Explanation.WellSigned {
			reason = "text.address_reason_unsigned"
		}
		change, err := c.Approvals.ProposeAddress(
			r.ctx,
			r.Actor,
			refused.PartnerID,
			refused.Address,
			locale.T(r.ctx, reason, "ID", refused.RequestID),
		)
		return r.Proposed(change, err, c.showRequest)
	}
	_, client, err := c.Access.Sandbox(r.ctx, r.Actor, refused.PartnerID)
	if err == nil {
		typed := models.Form{"addresses": client.Addresses.String() + "\n" + refused.Address}
		input := forms.Addresses(typed)
		err = c.Access.SetSandboxAddresses(r.ctx, r.Actor, refused.PartnerID, input)
	}
	if err != nil {
		return r.Retry(err, c.showRequest)
	}
	return r.Done("done.addresses_set", paths.Partner(refused.PartnerID, "sandbox"))
}

func (c *Console) openAPI(r *request) error {
	r.http.Set("Content-Type", "application/yaml; charset=utf-8")
	return r.http.Send(snap.OpenAPI)
}

func (c *Console) reference(r *request) error {
	cases := maps.Clone(snap.Cases)
	cases["refusal.none"], cases["refusal.pending"], cases["refusal.internal"] = snap.Successful, snap.InProgress, snap.InternalError
	var codes []views.ResponseCode
	for key, answer := range cases {
		codes = append(
			codes,
			views.ResponseCode{
				Code:    answer.Code("xx"),
				Message: answer.Message,
				Cause:   strings.TrimPrefix(key, "refusal."),
			},
		)
	}
	slices.SortFunc(codes, func(a, b views.ResponseCode) int {
		return cmp.Or(cmp.Compare(a.Code, b.Code), cmp.Compare(a.Cause, b.Cause))
	})
	wallets, err := c.Upstreams.Codes(r.ctx)
	if err != nil {
		return err
	}
	return r.Render(views.Reference(c.Config.APIURL, snap.Paths, wallets, codes))
}
