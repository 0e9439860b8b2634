package consent_test

import (
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/consent"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

func TestLinkingTwiceLeavesNoLinkOnceTheConsumerUnlinks(t *testing.T) {
	w := New(t).OfferLinking()
	ctx := t.Context()
	caller := w.Caller(w.Alfa)
	resume := func(tokens models.CustomerTokens) error {
		_, err := w.Consents.Resume(ctx, caller, models.ServiceTopup, tokens.Access)
		return err
	}
	neighbour := w.Tokens(w.Alfa, ActiveWallet(7))
	first := w.Tokens(w.Alfa, Wallet)
	code := w.AuthCode(w.Alfa, Wallet, models.Scopes...)
	Must(t, resume(first)) // until the partner has the new one
	second, err := w.Consents.ExchangeAuthCode(ctx, caller, code)
	Must(t, err)
	Refused(t, resume(first), models.ErrCustomerToken.Key)
	Must(t, resume(second))

	uncollected := w.AuthCode(w.Alfa, Wallet, models.Scopes...)
	visitor := consent.Visitor{Origin: sample.Office}
	Must(t, w.PassCode(ctx, &visitor, Wallet, w.Phones))
	_, err = w.Consents.CheckPIN(ctx, visitor, sample.PIN)
	Must(t, err)
	Must(t, w.Consents.Withdraw(ctx, visitor, second.Reference))
	Refused(t, resume(second), models.ErrCustomerToken.Key)
	_, err = w.Consents.ExchangeAuthCode(ctx, caller, uncollected)
	Refused(t, err, models.ErrGrant.Key)
	Must(t, resume(neighbour))
	Must(t, w.VerifyAudit())
}
