package snapapi

import (
	"cmp"
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

func (a api) customerToken(ctx context.Context, caller models.Caller, r snap.Request) (snap.Answer, error) {
	grant, err := r.Grant()
	if err != nil {
		return snap.Answer{}, err
	}
	exchange := a.Consents.Collect
	if grant.RefreshToken != "" {
		exchange = a.Consents.Refresh
	}
	tokens, err := exchange(ctx, caller, cmp.Or(grant.AuthCode, grant.RefreshToken))
	if err != nil {
		return snap.Answer{}, err
	}
	return snap.CustomerTokenAnswer(tokens), nil
}

func (a api) consumerBalance(ctx context.Context, caller models.Caller, partnerReference string) (snap.Answer, error) {
	balance, err := a.Consents.Balance(ctx, caller)
	if err != nil {
		return snap.Answer{}, err
	}
	return snap.ConsumerBalanceAnswer(caller, partnerReference, balance), nil
}

func (a api) unbind(ctx context.Context, caller models.Caller, r snap.Request) (snap.Answer, error) {
	unbinding, bodyErr := r.Unbinding()
	if bodyErr == nil {
		var err error
		if unbinding.LinkID, err = a.linkOf(ctx, caller, unbinding); err != nil {
			return snap.Answer{}, err
		}
	}
	if err := a.claim(ctx, caller, r, bodyErr); err != nil {
		return snap.Answer{}, err
	}
	if err := a.Consents.Unbind(ctx, caller, unbinding.LinkID); err != nil {
		return snap.Answer{}, err
	}
	return snap.UnbindingAnswer(unbinding), nil
}

// linkOf returns the link that a request names: by Authorization-Customer, or else by tokenId, or else by linkId.
func (a api) linkOf(ctx context.Context, caller models.Caller, unbinding snap.Unbinding) (reference string, err error) {
	if caller.Consumer == nil && unbinding.Token != "" {
		if caller, err = a.Consents.Resume(ctx, caller, models.ServiceUnbinding, unbinding.Token); err != nil {
			return "", err
		}
	}
	switch {
	case caller.Consumer == nil && unbinding.LinkID == "":
		return "", models.ErrNoCustomerToken
	case caller.Consumer == nil:
		return unbinding.LinkID, nil
	case unbinding.LinkID != "" && unbinding.LinkID != caller.Consumer.Consent.Reference:
		return "", models.ErrOtherCustomer.At("linkId")
	}
	return caller.Consumer.Consent.Reference, nil
}
