package money

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway"
	"github.com/gerbang-snap/gerbang/models/money/topups"
)

// checks has each service's gateway.Service.Check.
var checks = map[models.Service]func(*gateway.Call) error{
	models.ServiceAccountInquiry: func(call *gateway.Call) error {
		order, err := call.Request.Inquiry()
		if err != nil {
			return err
		}
		return topups.CheckAmount(call.Caller.Partner.Dossier.Terms, order.Net)
	},
	models.ServiceTopup: func(call *gateway.Call) error {
		order, err := call.Request.Order()
		if err != nil {
			return err
		}
		return topups.CheckAmount(call.Caller.Partner.Dossier.Terms, order.Net)
	},
	models.ServiceTopupStatus: func(call *gateway.Call) error {
		_, err := call.Request.StatusQuery()
		return err
	},
	models.ServiceBalance: func(call *gateway.Call) error {
		_, err := call.Request.BalanceQuery()
		return err
	},
	models.ServiceCustomerToken: func(call *gateway.Call) error {
		_, err := call.Request.Grant()
		return err
	},
	models.ServiceUnbinding: func(call *gateway.Call) error {
		_, err := call.Request.Unbinding()
		return err
	},
}

// RegisterChecks gives the module's services to a gateway that only makes dry runs, and so
// needs nothing of the module to be opened.
func RegisterChecks(g *gateway.Gateway) {
	for code, check := range checks {
		g.Register(code, gateway.Service{Check: check})
	}
}
