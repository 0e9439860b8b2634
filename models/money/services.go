package money

import (
	"context"
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// registerServices has the gateway answer the module's SNAP services.
func (m *Module) registerServices(g *gateway.Gateway) {
	register := func(code models.Service, service gateway.Service) {
		service.Check = checks[code]
		g.Register(code, service)
	}
	register(models.ServiceAccountInquiry, gateway.Service{Answer: m.inquireAccount})
	register(models.ServiceTopup, gateway.Service{
		Answer:       m.topUp,
		Keeps:        m.keepsOrder,
		StoresOrders: true,
	})
	register(models.ServiceTopupStatus, gateway.Service{
		Answer:      m.inquireStatus,
		Keeps:       m.keepsStatus,
		DefersClaim: true,
	})
	register(models.ServiceBalance, gateway.Service{Answer: m.inquireBalance})
	register(models.ServiceCustomerToken, gateway.Service{Answer: m.issueCustomerToken})
	register(models.ServiceUnbinding, gateway.Service{Answer: m.unbind, Identify: m.identifyLink})
	g.UseConsumers(m.Consents)
}

func (m *Module) inquireAccount(ctx context.Context, call *gateway.Call) (snap.Answer, error) {
	order, err := call.Request.Inquiry()
	if err != nil {
		return snap.Answer{}, err
	}
	quote, err := m.Topups.Inquire(ctx, call.Caller, order)
	if err != nil {
		return snap.RefusalAnswer("", order.PartnerReference), err
	}
	return snap.InquiryAnswer(quote, call.Caller.Cipher), nil
}

// topUp is service 38. The order goes on in topups.Order, whose package comment
// has the map.
func (m *Module) topUp(ctx context.Context, call *gateway.Call) (snap.Answer, error) {
	order, err := call.Request.Order()
	if err != nil {
		return snap.Answer{}, err
	}
	call.TakeClaim()
	topup, err := m.Topups.Order(ctx, call.Caller, order)
	if errors.Is(err, models.ErrTimeout) {
		// Nothing is known to be stored, so there is no reference to give.
		return snap.RefusalAnswer("", order.PartnerReference), err
	}
	if err != nil {
		return snap.RefusalAnswer(topup.Reference, order.PartnerReference), err
	}
	return snap.TopupAnswer(topup, call.Caller.Cipher), topup.Err()
}

func (m *Module) inquireStatus(ctx context.Context, call *gateway.Call) (snap.Answer, error) {
	query, err := call.Request.StatusQuery()
	if err != nil {
		return snap.Answer{}, err
	}
	call.TakeClaim()
	topup, err := m.Topups.Status(ctx, call.Caller, call.Request.ExternalID, query)
	if err != nil {
		return snap.Answer{}, err
	}
	return snap.StatusAnswer(topup), nil
}

func (m *Module) keepsOrder(ctx context.Context, call *gateway.Call) (bool, error) {
	body, err := call.Request.Forwarded()
	if err != nil {
		return false, nil //nolint:nilerr // the forwarder refuses the body
	}
	reference := body.Reference(models.ServiceSpec{})
	if reference == "" {
		return false, nil
	}
	return m.Topups.Knows(ctx, call.Caller.Client.ID, models.TopupQuery{PartnerReference: reference})
}

func (m *Module) keepsStatus(ctx context.Context, call *gateway.Call) (bool, error) {
	query, err := call.Request.StatusQuery()
	if err != nil {
		return false, nil //nolint:nilerr // the backend judges the body's fields
	}
	return m.Topups.Knows(ctx, call.Caller.Client.ID, query)
}

func (m *Module) inquireBalance(ctx context.Context, call *gateway.Call) (snap.Answer, error) {
	reference, err := call.Request.BalanceQuery()
	if err != nil {
		return snap.Answer{}, err
	}
	balanceOf := m.Topups.Balance
	if call.Caller.Consumer != nil {
		balanceOf = m.Consents.Balance
	}
	balance, err := balanceOf(ctx, call.Caller)
	if err != nil {
		return snap.Answer{}, err
	}
	return snap.BalanceAnswer(call.Caller, reference, balance), nil
}

func (m *Module) issueCustomerToken(ctx context.Context, call *gateway.Call) (snap.Answer, error) {
	grant, err := call.Request.Grant()
	if err != nil {
		return snap.Answer{}, err
	}
	var tokens models.CustomerTokens
	if grant.RefreshToken != "" {
		tokens, err = m.Consents.Refresh(ctx, call.Caller, grant.RefreshToken)
	} else {
		tokens, err = m.Consents.ExchangeAuthCode(ctx, call.Caller, grant.AuthCode)
	}
	if err != nil {
		return snap.Answer{}, err
	}
	return snap.CustomerTokenAnswer(tokens), nil
}

// identifyLink checks how an unbinding names its link: by
// Authorization-Customer, or else by tokenId, or else by linkId.
func (m *Module) identifyLink(ctx context.Context, call *gateway.Call) error {
	unbinding, err := call.Request.Unbinding()
	if err != nil {
		return nil //nolint:nilerr // unbind refuses the body, once a replay has been ruled out
	}
	if call.Caller.Consumer == nil && unbinding.Token != "" {
		const service = models.ServiceUnbinding
		call.Caller, err = m.Consents.Resume(ctx, call.Caller, service, unbinding.Token)
		if err != nil {
			return err
		}
	}
	consumer := call.Caller.Consumer
	if consumer == nil && unbinding.LinkID == "" {
		return models.ErrNoCustomerToken
	}
	if consumer != nil && unbinding.LinkID != "" && unbinding.LinkID != consumer.Consent.Reference {
		return models.ErrOtherCustomer.At("linkId")
	}
	return nil
}

func (m *Module) unbind(ctx context.Context, call *gateway.Call) (snap.Answer, error) {
	unbinding, err := call.Request.Unbinding()
	if err != nil {
		return snap.Answer{}, err
	}
	if call.Caller.Consumer != nil {
		unbinding.LinkID = call.Caller.Consumer.Consent.Reference
	}
	if err := m.Consents.Unbind(ctx, call.Caller, unbinding.LinkID); err != nil {
		return snap.Answer{}, err
	}
	return snap.UnbindingAnswer(unbinding), nil
}
