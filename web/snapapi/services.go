package snapapi

import (
	"cmp"
	"context"
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// handler answers one service, for a caller that serve has authenticated and admitted.
type handler func(context.Context, models.Caller, snap.Request) (snap.Answer, error)

// services has a row for each of models.LoggedServices. One that transacts must use up its external id: see claim.
func (a api) services() map[models.Service]handler {
	return map[models.Service]handler{
		models.ServiceToken:          a.token,
		models.ServiceAccountInquiry: a.accountInquiry,
		models.ServiceTopup:          a.topup,
		models.ServiceTopupStatus:    a.topupStatus,
		models.ServiceBalance:        a.balance,
		models.ServiceCustomerToken:  a.customerToken,
		models.ServiceUnbinding:      a.unbind,
		models.ServicePackage:        a.keyPackage,
	}
}

func (a api) token(_ context.Context, caller models.Caller, r snap.Request) (snap.Answer, error) {
	if err := r.CheckTokenRequest(); err != nil {
		return snap.Answer{}, err
	}
	token, err := a.Access.IssueToken(caller)
	if err != nil {
		return snap.Answer{}, err
	}
	return snap.TokenAnswer(token, models.TokenLifetime), nil
}

// claim uses up the request's external id. A replay is refused ahead of whatever is wrong with its body.
func (a api) claim(ctx context.Context, caller models.Caller, r snap.Request, bodyErr error) error {
	return cmp.Or(a.Topups.Claim(ctx, caller, r.Service, r.ExternalID), bodyErr)
}

func (a api) accountInquiry(ctx context.Context, caller models.Caller, r snap.Request) (snap.Answer, error) {
	order, err := r.Inquiry()
	if err := a.claim(ctx, caller, r, err); err != nil {
		return snap.Answer{}, err
	}
	quote, err := a.Topups.Inquire(ctx, caller, order)
	if err != nil {
		return snap.Answer{PartnerReferenceNo: order.PartnerReference}, err
	}
	return snap.InquiryAnswer(quote), nil
}

func (a api) topup(ctx context.Context, caller models.Caller, r snap.Request) (snap.Answer, error) {
	order, err := r.Order()
	if err != nil {
		return snap.Answer{}, a.claim(ctx, caller, r, err)
	}
	topup, err := a.Topups.Order(ctx, caller, order) // which claims the external id in the same commit
	if errors.Is(err, models.ErrTimeout) {           // which says nothing of what became of it
		return snap.Answer{PartnerReferenceNo: order.PartnerReference}, err
	}
	if err != nil {
		return snap.Answer{PartnerReferenceNo: order.PartnerReference, ReferenceNo: topup.Reference}, err
	}
	return snap.TopupAnswer(topup), topup.Err()
}

func (a api) topupStatus(ctx context.Context, caller models.Caller, r snap.Request) (snap.Answer, error) {
	query, err := r.StatusQuery()
	if err := a.claim(ctx, caller, r, err); err != nil {
		return snap.Answer{}, err
	}
	topup, err := a.Topups.Status(ctx, caller, query)
	if err != nil {
		return snap.Answer{}, err
	}
	return snap.StatusAnswer(topup), nil
}

func (a api) balance(ctx context.Context, caller models.Caller, r snap.Request) (snap.Answer, error) {
	reference, err := r.BalanceQuery()
	if err := a.claim(ctx, caller, r, err); err != nil {
		return snap.Answer{}, err
	}
	if caller.Consumer != nil {
		return a.consumerBalance(ctx, caller, reference)
	}
	balance, err := a.Topups.Balance(ctx, caller)
	if err != nil {
		return snap.Answer{}, err
	}
	return snap.BalanceAnswer(caller, reference, balance), nil
}

func (a api) keyPackage(ctx context.Context, caller models.Caller, r snap.Request) (snap.Answer, error) {
	acknowledged, err := r.PackageQuery()
	if err != nil {
		return snap.Answer{}, err
	}
	issued, content, err := a.Access.Collect(ctx, caller, acknowledged)
	if err != nil {
		return snap.Answer{}, err
	}
	return snap.PackageAnswer(issued, content), nil
}
