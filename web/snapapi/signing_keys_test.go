package snapapi_test

import (
	"crypto/rand"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/oversight/verification"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// signAgain returns a token like the one given, after an edit, under a key.
func signAgain(t *testing.T, token string, key keys.Secret, edit func(jwt.MapClaims)) string {
	t.Helper()
	claims := jwt.MapClaims{}
	_, _, err := jwt.NewParser().ParseUnverified(token, claims)
	Must(t, err)
	edit(claims)
	signed, err := jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString(key.Reveal())
	Must(t, err)
	return signed
}

func TestTheSigningKeysRotateOnTwoNodesWithNoFailedRequest(t *testing.T) {
	a, ctx := start(t, OwnMasterKey(t)), t.Context()
	second := a.WorkingNode()
	urls := []string{a.url, listen(t, second)}
	Eventually(t, "both nodes report",
		func() bool { return Value[int](a.World, `select count(*) from nodes`) == 2 })
	session, err := a.Users.SignInUnproven(ctx, sample.Office, a.Staff[models.Risk].Email)
	Must(t, err)
	forged := a.alfa
	forged.Token = signAgain(
		t,
		a.alfa.Token,
		a.SigningKeys().Current().AccessToken,
		func(c jwt.MapClaims) { c["jti"] = "made-up" },
	)
	expect(t, balance(forged), "2001100")

	var done atomic.Bool
	var callers sync.WaitGroup
	keepCalling := func(call func(n int)) {
		callers.Go(func() {
			for n := 0; !done.Load(); n++ {
				call(n)
				time.Sleep(10 * time.Millisecond)
			}
		})
	}
	at := func(client snaptest.Client, n int) snaptest.Client {
		client.URL = urls[n%2]
		return client
	}
	keepCalling(func(n int) { // with the token from before
		expect(t, at(a.alfa, n).Topup(rand.Text(), ActiveWallet(n), "10000.00"), "2003800")
	})
	var tokens []string
	keepCalling(func(n int) { // with a token that the other node has just issued
		client := a.client(a.Bravo.Live)
		client.Token = expect(t, at(client, n).TokenRequest(), "2007300").Field("accessToken")
		tokens = append(tokens, client.Token)
		expect(t, at(client, n+1).Topup(rand.Text(), ActiveWallet(n), "10000.00"), "2003800")
	})
	keepCalling(func(n int) { // a person, whose row and session keep changing
		if n < 200 {
			a.Clock.Advance(time.Second)
		}
		actor, err := second.Users.Resume(ctx, sample.Office, session)
		if err != nil || !actor.SignedIn() {
			t.Errorf("the session was lost: %v", err)
			return
		}
		if err := a.Users.ChooseLanguage(ctx, actor, models.Languages[n%2]); err != nil {
			t.Error(err)
		}
	})
	for range 2 {
		_, err = a.RotateKeys(func(r *verification.Rotation) { r.Drain = time.Second })
		if err != nil {
			t.Error(err)
		}
	}
	done.Store(true)
	callers.Wait()

	client := a.client(a.Bravo.Live)
	for n := 0; n < len(tokens); n += 3 {
		client.Token = tokens[n]
		expect(t, balance(at(client, n)), "2001100")
	}
	for n := range urls {
		expect(t, balance(at(a.alfa, n)), "2001100")
		expect(t, balance(at(forged, n)), "4011101")
	}
	a.SQL(
		`insert into token_receipts select sha256('` + forged.Token + `'), expires_at, mac from token_receipts limit 1`,
	)
	expect(t, balance(forged), "4011101")
	Must(t, a.VerifyAudit())
	Equal(t, "alarms",
		Value[int](a.World, `select count(*) from audit_events where action = 'tampering_found'`), 0)
}

func TestConsumersKeepTheirPINsAndLinksThroughARotationButNoTokenCanBeMade(t *testing.T) {
	l, ctx := New(t, OwnMasterKey(t)).OfferLinking(), t.Context()
	caller := l.Caller(l.Alfa)
	tokens := l.Tokens(l.Alfa, Wallet)
	authCode := l.AuthCode(l.Alfa, ActiveWallet(1), models.Scopes...)
	visitor, err := l.Consumer(ctx, l.Alfa, models.Join(models.Scopes))
	Must(t, err)
	visitor.Token, err = l.Consents.Begin(ctx, visitor, Wallet)
	Must(t, err)
	smsCode := l.AwaitSMS(Wallet).Code()
	leaked := l.SigningKeys().Current().CustomerToken
	_, err = l.RotateKeys()
	Must(t, err)

	Must(t, l.Consents.CheckCode(ctx, visitor, smsCode))
	_, err = l.Consents.CheckPIN(ctx, visitor, keys.SecretText("905172"))
	Refused(t, err, "error.pin_wrong")
	_, err = l.Consents.CheckPIN(ctx, visitor, sample.PIN)
	Must(t, err)
	Equal(
		t,
		"the keys of the PINs",
		Value[string](
			l.World,
			`select string_agg(key_version::text, ' ' order by wallet_id) from wallet_pins`,
		),
		"2 0",
	)
	l.Clock.Advance(time.Minute)
	l.AuthCode(l.Alfa, Wallet, models.Scopes...)

	resume := func(token string) error {
		_, err := l.Consents.Resume(ctx, caller, models.ServiceTopup, token)
		return err
	}
	Must(t, resume(tokens.Access))
	_, err = l.Consents.ExchangeAuthCode(ctx, caller, authCode)
	Must(t, err)

	// All that a token says but its id can be read from the database.
	for _, id := range []any{nil, "made-up", tokens.TokenDigest, tokens.TokenSalt} {
		withID := func(c jwt.MapClaims) { c["jti"] = id }
		Refused(t, resume(signAgain(t, tokens.Access, leaked, withID)), models.ErrCustomerToken.Key)
		_, err = l.Consents.Refresh(ctx, caller, signAgain(t, tokens.Refresh, leaked, withID))
		Refused(t, err, models.ErrGrant.Key)
	}
	renewed, err := l.Consents.Refresh(ctx, caller, tokens.Refresh)
	Must(t, err)
	Must(t, resume(renewed.Access))
	Equal(t, "the key of the next tokens", renewed.KeyVersion, 2)
	Must(t, l.VerifyAudit())
}
