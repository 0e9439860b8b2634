package consent_test

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/consent"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/forms"
)

type world struct {
	Linking
	t *testing.T
}

func start(t *testing.T) world {
	t.Parallel()
	return world{New(t).OfferLinking(), t}
}

func (w world) visitor() consent.Visitor {
	visitor, err := w.Consumer(w.t.Context(), w.Alfa, "TOPUP")
	Must(w.t, err)
	return visitor
}

func (w world) begin(number string) (visitor consent.Visitor, err error) {
	visitor = w.visitor()
	visitor.Token, err = w.Consents.Begin(w.t.Context(), visitor, number)
	return visitor, err
}

func (w world) atPIN() consent.Visitor {
	visitor := w.visitor()
	Must(w.t, w.PassCode(w.t.Context(), &visitor, Wallet, w.Phones))
	return visitor
}

func (w world) tryPIN(visitor consent.Visitor, pin keys.Secret) error {
	_, err := w.Consents.CheckPIN(w.t.Context(), visitor, pin)
	return err
}

func (w world) count(action models.Action) int {
	return Value[int](
		w.World,
		fmt.Sprintf(
			`select count(*) from audit_events where action = '%s' and object_id = '%s' and partner_id = %d`,
			action,
			Wallet,
			w.Alfa.ID,
		),
	)
}

func otherThan(code keys.Secret) keys.Secret {
	return keys.SecretText(
		strings.Map(func(digit rune) rune { return '0' + (digit-'0'+1)%10 }, code.RevealText()),
	)
}

func twelveAtOnce(try func()) {
	var tries sync.WaitGroup
	for range 12 {
		tries.Go(try)
	}
	tries.Wait()
}

func TestACodeLastsFiveMinutesAndFiveTriesAndOnlyTheLastWorks(t *testing.T) {
	w := start(t)
	ctx := t.Context()
	visitor, err := w.begin("0" + Wallet[2:])
	Must(t, err)
	message := w.AwaitSMS(Wallet)
	Equal(t, "it names the partner", strings.Contains(message.Text, visitor.Request.Partner.TradeName()), true)
	Refused(t, w.tryPIN(visitor, sample.PIN), "error.visit_over")

	twelveAtOnce(func() { _ = w.Consents.CheckCode(ctx, visitor, otherThan(message.Code())) })
	Equal(t, "guesses that counted", w.count(models.ConsumerRefused), consent.MaxCodeTries)
	Refused(t, w.Consents.CheckCode(ctx, visitor, message.Code()), "error.sms_code_spent")
	Refused(t, w.Consents.Resend(ctx, visitor), "error.resend_soon")

	w.Clock.Advance(consent.ResendAfter)
	Must(t, w.Consents.Resend(ctx, visitor))
	second := w.AwaitSMS(Wallet).Code()
	w.Clock.Advance(consent.CodeLifetime)
	Refused(t, w.Consents.CheckCode(ctx, visitor, second), "error.sms_code_expired")

	Must(t, w.Consents.Resend(ctx, visitor))
	third := w.AwaitSMS(Wallet).Code()
	if second.RevealText() != third.RevealText() { // as they are but for once in a million
		Refused(t, w.Consents.CheckCode(ctx, visitor, second), "error.sms_code_wrong")
	}
	greedier := visitor
	greedier.Request.Scopes = models.Scopes
	Refused(t, w.Consents.CheckCode(ctx, greedier, third), "error.visit_over")
	w.Clock.Advance(consent.CodeLifetime - time.Second)
	Must(t, w.Consents.CheckCode(ctx, visitor, third))
	Must(t, w.VerifyAudit())
}

func TestCodesAreRationedByNumberAndByAddressWhetherOrNotThereIsAWallet(t *testing.T) {
	w := start(t)
	allowed := func(numberOf func(int) string) (count int) {
		for ; ; count++ {
			if _, err := w.begin(numberOf(count)); err != nil {
				Refused(t, err, "error.too_many_codes")
				return count
			}
		}
	}
	for hour, want := range []int{consent.MaxCodesPerHour, consent.MaxCodesPerDay - consent.MaxCodesPerHour, 0} {
		for _, number := range []string{Wallet, NoWallet} {
			Equal(t, fmt.Sprint(number, " in hour ", hour), allowed(func(int) string { return number }), want)
		}
		w.Clock.Advance(time.Hour)
	}
	w.Clock.Advance(21 * time.Hour)
	Equal(t, "from one address", allowed(func(n int) string { return fmt.Sprint(628150000000 + n) }),
		consent.MaxCodesPerAddress)
	elsewhere := w.visitor()
	elsewhere.Address = netip.MustParseAddr("203.0.113.9")
	_, err := w.Consents.Begin(t.Context(), elsewhere, Wallet)
	Must(t, err)
}

func TestWrongPINsLockForLongerEachTimeUntilTwoPeopleResetIt(t *testing.T) {
	w := start(t)
	ctx := t.Context()
	first := w.atPIN()
	rival := w.atPIN()
	for _, weak := range []string{"123456", "654321", "000000", "121212", "739739", Wallet[:6]} {
		_, err := w.Consents.SetPIN(ctx, first, keys.SecretText(weak), keys.SecretText(weak))
		Refused(t, err, "error.pin_weak")
	}
	_, err := w.Consents.SetPIN(ctx, first, sample.PIN, otherThan(sample.PIN))
	Refused(t, err, "error.pin_again")
	_, err = w.Consents.SetPIN(ctx, first, sample.PIN, sample.PIN)
	Must(t, err)
	_, err = w.Consents.SetPIN(ctx, rival, otherThan(sample.PIN), otherThan(sample.PIN))
	Refused(t, err, "error.pin_exists")

	for round, lock := range []time.Duration{consent.FirstLock, 2 * consent.FirstLock} {
		visitor := w.atPIN()
		twelveAtOnce(func() { _ = w.tryPIN(visitor, otherThan(sample.PIN)) })
		Equal(t, "guesses that counted", w.count(models.ConsumerRefused), (round+1)*consent.MaxPINTries)
		w.Clock.Advance(lock - time.Second)
		Refused(t, w.tryPIN(w.atPIN(), sample.PIN), "error.pin_locked")
		w.Clock.Advance(time.Second)
	}
	Must(t, w.tryPIN(w.atPIN(), sample.PIN))
	Equal(t, "sign-ins", w.count(models.ConsumerSignedIn), 2)

	forgetful := w.atPIN()
	change, err := w.Consents.ProposePINReset(ctx, w.As(models.Officer), 1, "Seen at the branch.")
	Refused(t, w.tryPIN(forgetful, otherThan(sample.PIN)), "error.pin_wrong")
	Must(t, w.Approve(ctx, change, err))
	Refused(t, w.tryPIN(forgetful, sample.PIN), "error.pin_was_reset")
	_, err = w.Consents.SetPIN(ctx, forgetful, otherThan(sample.PIN), otherThan(sample.PIN))
	Must(t, errors.Join(err, w.VerifyAudit()))
}

func TestAPINCopiedFromAnotherWalletIsNotHonoured(t *testing.T) {
	w := start(t)
	w.AuthCode(w.Alfa, Wallet, models.ScopeTopup)
	w.AuthCode(w.Alfa, ActiveWallet(1), models.ScopeTopup)
	visitor := w.atPIN()
	w.SQL(
		`update wallet_pins set hash = (select hash from wallet_pins where wallet_id = 2) where wallet_id = 1`,
	)
	Refused(t, w.tryPIN(visitor, sample.PIN), models.ErrTampered.Key)
	Equal(t, "verification names the row",
		strings.Contains(fmt.Sprint(w.VerifyAudit()), "wallet_pins/1"), true)
}

func TestAConsumerSeesAndEndsOnlyTheirOwnLinks(t *testing.T) {
	w := start(t)
	ctx := t.Context()
	own := w.Tokens(w.Alfa, Wallet)
	neighbours := w.Tokens(w.Alfa, ActiveWallet(1))
	Must(
		t,
		w.Wallets.Restrict(
			ctx,
			w.As(models.Risk),
			own.WalletID,
			forms.RestrictWallet(models.Form{"status": "frozen", "reason": "For a test."}),
		),
	)
	linking := w.visitor()
	Refused(t, w.PassCode(ctx, &linking, Wallet, w.Phones), "error.wallet_unlinkable")

	visitor := consent.Visitor{Origin: sample.Office}
	Must(t, w.PassCode(ctx, &visitor, Wallet, w.Phones))
	Refused(t, w.Consents.Withdraw(ctx, visitor, own.Reference), "error.visit_over")
	Must(t, w.tryPIN(visitor, sample.PIN))
	links, err := w.Consents.ConsumerLinks(ctx, visitor)
	Must(t, err)
	Equal(t, "links", len(links), 1)
	Equal(t, "the link", links[0].Reference, own.Reference)
	Refused(t, w.Consents.Withdraw(ctx, visitor, neighbours.Reference), "error.not_found")
	Must(t, w.Consents.Withdraw(ctx, visitor, own.Reference))
	_, err = w.Consents.Resume(ctx, w.Caller(w.Alfa), models.ServiceUnbinding, own.Access)
	Refused(t, err, models.ErrCustomerToken.Key)

	w.Clock.Advance(consent.VisitLifetime)
	_, err = w.Consents.ConsumerLinks(ctx, visitor)
	Refused(t, err, "error.visit_over")
}
