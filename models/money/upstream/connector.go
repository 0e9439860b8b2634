package upstream

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"net/http/httptrace"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// Timeout is how long any call to a wallet may take, as the standard has it.
const Timeout = 8 * time.Second

// connector is a wallet that a SNAP provider holds.
type connector struct {
	models.UpstreamSettings
	key    keys.PrivateKey
	secret keys.Secret
	egress *egress.Client
	now    func() time.Time

	tokenLock chan struct{} // a lock on the token, which a caller can give up waiting for
	token     string
	renewAt   time.Time
}

// errNoToken carries what the upstream said in place of one.
type errNoToken struct{ reply }

func (e errNoToken) Error() string { return e.message() }

// errNotSent is a failure that came before there was a connection to send the request on.
type errNotSent struct{ error }

func (e errNotSent) Unwrap() error { return e.error }

// Inquire is service 37. An upstream that has none names nobody.
func (c *connector) Inquire(ctx context.Context, order wallet.Order) (string, error) {
	if c.Paths[models.ServiceAccountInquiry] == "" {
		return "", nil
	}
	r, err := c.call(ctx, c.inquiryRequest(order))
	if err != nil {
		return "", err
	}
	outcome, _ := r.rejection(c.UpstreamSettings)
	if outcome.State == wallet.Refused {
		return "", outcome.Refusal
	}
	if !r.is(snap.Successful) {
		return "", errors.New(r.message())
	}
	return string(r.CustomerName), nil
}

// TopUp is service 38. It sends the order at most once, so that its caller can
// count the attempts.
func (c *connector) TopUp(ctx context.Context, order wallet.Order) (wallet.Outcome, error) {
	var fee models.Money
	if c.Has(models.InquireFirst) {
		account, err := c.call(ctx, c.inquiryRequest(order))
		if err != nil {
			return unavailable(err.Error()), nil // the order was never sent
		}
		if outcome, refused := account.rejection(c.UpstreamSettings); refused {
			return outcome, nil
		}
		if !account.is(snap.Successful) {
			return unavailable(account.message()), nil
		}
		name := string(account.CustomerName)
		order.CustomerName = cmp.Or(name, order.CustomerName, order.Customer)
		if quoted := account.FeeAmount.money(); quoted != nil {
			fee = max(*quoted, 0)
		}
	}
	r, err := c.call(ctx, c.orderRequest(order, fee))
	if notSent, ok := errors.AsType[errNotSent](err); ok {
		return unavailable(notSent.Error()), nil
	}
	if err != nil {
		return wallet.Outcome{}, err
	}
	return r.orderOutcome(order, c.UpstreamSettings), nil
}

// unavailable is the outcome of a request that has certainly paid nothing.
func unavailable(message string) wallet.Outcome {
	return wallet.Outcome{State: wallet.Unavailable, Said: message}
}

// Status is service 39.
func (c *connector) Status(ctx context.Context, order wallet.Order) (wallet.Outcome, error) {
	r, err := c.call(ctx, c.statusRequest(order))
	if err != nil {
		return wallet.Outcome{}, err
	}
	return r.statusOutcome(order), nil
}

// call sends a request of services 37 to 39, with a token if the upstream takes one.
func (c *connector) call(ctx context.Context, request snap.Request) (reply, error) {
	if c.Signature == models.Symmetric {
		token, err := c.accessToken(ctx, "")
		if err != nil {
			return reply{}, errNotSent{err}
		}
		request.Token = token
	}
	r, err := c.send(ctx, request)
	if err != nil {
		return reply{}, err
	}
	unauthorized := r.status == 401 || strings.HasPrefix(r.code(), "401")
	if request.Token != "" && unauthorized {
		// The new token is for the next request, which reports any failure to get one.
		_, _ = c.accessToken(ctx, request.Token)
	}
	return r, nil
}

// accessToken returns the token, and asks for another if that is old or is the
// one that has been refused.
func (c *connector) accessToken(ctx context.Context, refused string) (string, error) {
	select {
	case c.tokenLock <- struct{}{}:
		defer func() { <-c.tokenLock }()
	case <-ctx.Done():
		return "", models.ErrNoAnswer
	}
	if c.token != "" && c.token != refused && c.now().Before(c.renewAt) {
		return c.token, nil
	}
	c.token = ""
	r, err := c.send(ctx, snap.TokenBody.Request(models.ServiceToken, c.ClientID, c.now()))
	if err != nil {
		return "", err
	}
	if r.AccessToken == "" {
		return "", errNoToken{r}
	}
	lifetime, _ := time.ParseDuration(string(r.ExpiresIn) + "s")
	lifetime = cmp.Or(lifetime, models.TokenLifetime)
	c.token = string(r.AccessToken)
	c.renewAt = c.now().Add(lifetime / 10 * 9)
	return c.token, nil
}

func (c *connector) send(ctx context.Context, request snap.Request) (reply, error) {
	target, err := url.Parse(c.URL + c.Paths[request.Service])
	if err != nil {
		return reply{}, errNotSent{err}
	}
	request.Target = target.RequestURI()
	if request.Token != "" {
		request.Signature = keys.SignHMAC(c.secret, request.SignedText())
	} else {
		request.Signature, err = c.key.Sign(request.SignedText())
		if err != nil {
			return reply{}, errNotSent{err}
		}
	}

	var connected atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		GotConn: func(httptrace.GotConnInfo) { connected.Store(true) },
	})
	answer, err := c.egress.Post(ctx, egress.Request{
		URL:     target.String(),
		Headers: append(request.Headers(), egress.UserAgent),
		Body:    request.Body,
		Mode:    models.Live,
	})
	if err != nil && !connected.Load() {
		return reply{}, errNotSent{err}
	}
	if err != nil {
		return reply{}, err
	}
	return readReply(request.Service, answer), nil
}

// probe is the connection test. "Not found" passes: to say that, the upstream
// has accepted the address and the signature.
func (c *connector) probe(ctx context.Context) []models.Probe {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	var probes []models.Probe
	if c.Signature == models.Symmetric {
		if _, err := c.accessToken(ctx, ""); err != nil {
			return []models.Probe{{Service: models.ServiceToken, Said: err.Error()}}
		}
		probes = append(probes, models.Probe{Service: models.ServiceToken, Passed: true})
	}
	madeUp := "TEST" + rand.Text()[:16]
	outcome, err := c.Status(ctx, wallet.Order{
		Reference:       madeUp,
		WalletReference: madeUp,
		AttemptID:       snap.NewExternalID(),
	})
	if err != nil {
		outcome.Said = err.Error()
	}
	return append(probes, models.Probe{
		Service: models.ServiceTopupStatus,
		Passed:  outcome.State == wallet.NotFound,
		Said:    outcome.Said,
	})
}
