package console

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/views"
)

func (c *Console) openAPI(r *request) error {
	r.http.Set("Content-Type", "application/yaml; charset=utf-8")
	return r.http.Send(snap.OpenAPI)
}

func (c *Console) reference(r *request) error {
	wallets, err := c.Upstreams.Codes(r.ctx)
	if err != nil {
		return err
	}
	return r.Render(views.Reference(c.Config.APIURL, snap.Paths, wallets, responseCodes()))
}

// responseCodes returns every answer that the API gives, in the order of its code.
func responseCodes() []views.ResponseCode {
	cases := maps.Clone(snap.Cases)
	cases["refusal.none"] = snap.Successful
	cases["refusal.pending"] = snap.InProgress
	cases["refusal.internal"] = snap.InternalError
	var codes []views.ResponseCode
	for key, answer := range cases {
		codes = append(codes, views.ResponseCode{
			Code:    answer.Code("xx"),
			Message: answer.Message,
			Cause:   strings.TrimPrefix(key, "refusal."),
		})
	}
	slices.SortFunc(codes, func(a, b views.ResponseCode) int {
		return cmp.Or(cmp.Compare(a.Code, b.Code), cmp.Compare(a.Cause, b.Cause))
	})
	return codes
}
