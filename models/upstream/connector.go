package upstream

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"net/url"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// Patience is how long any call to a wallet may take, as the standard has it.
const Patience = 8 * time.Second

// connector is a wallet that a SNAP provider holds.
type connector struct {
	models.UpstreamSettings
	key    keys.PrivateKey
	secret keys.Secret
	egress *egress.Client
	now    func() time.Time

	asking  chan struct{} // a lock on the token, which a caller can give up waiting for
	token   string
	renewAt time.Time
}

// errNoToken carries what the upstream said in place of one.
type errNoToken struct{ reply }

func (e errNoToken) Error() string { return e.said() }

// Inquire is service 37.
func (c *connector) Inquire(ctx context.Context, order wallet.Order) (string, error) {
	r, err := c.ask(ctx, models.ServiceAccountInquiry, order)
	switch {
	case err != nil:
		return "", err
	case r.refusal() != nil:
		return "", r.refusal()
	case !r.is(snap.Successful):
		return "", errors.New(r.said())
	}
	return string(r.CustomerName), nil
}

// TopUp is service 38. It makes one request, so that its caller can count them.
func (c *connector) TopUp(ctx context.Context, order wallet.Order) (wallet.Outcome, error) {
	r, err := c.ask(ctx, models.ServiceTopup, order)
	return r.ofOrder(order), err
}

// Status is service 39.
func (c *connector) Status(ctx context.Context, order wallet.Order) (wallet.Outcome, error) {
	r, err := c.ask(ctx, models.ServiceTopupStatus, order)
	return r.ofInquiry(order), err
}

func (c *connector) ask(ctx context.Context, service models.Service, order wallet.Order) (r reply, err error) {
	request := c.request(service, order)
	if c.Signature == models.Symmetric {
		if request.Token, err = c.tokenOrNew(ctx, ""); err != nil {
			return r, err
		}
	}
	if r, err = c.send(ctx, request); r.status == 401 && request.Token != "" {
		_, _ = c.tokenOrNew(ctx, request.Token) // for the next request, which will say so if that has failed
	}
	return r, err
}

func (c *connector) request(service models.Service, order wallet.Order) snap.Request {
	return snap.NewRequestWith(service, c.ClientID, models.Order{
		PartnerReference: order.Reference, Customer: order.Customer, Net: order.Amount, Details: models.OrderDetails{Channel: c.Channel},
	}, c.now(), []byte(c.AdditionalInfo))
}

// tokenOrNew returns the token, and asks for another if that is old or is the one that has been refused.
func (c *connector) tokenOrNew(ctx context.Context, refused string) (string, error) {
	select {
	case c.asking <- struct{}{}:
		defer func() { <-c.asking }()
	case <-ctx.Done():
		return "", models.ErrNoAnswer
	}
	if c.token != "" && c.token != refused && c.now().Before(c.renewAt) {
		return c.token, nil
	}
	c.token = ""
	r, err := c.send(ctx, c.request(models.ServiceToken, wallet.Order{}))
	if err != nil || r.AccessToken == "" {
		return "", cmp.Or(err, error(errNoToken{r}))
	}
	lifetime, _ := time.ParseDuration(string(r.ExpiresIn) + "s")
	c.token, c.renewAt = string(r.AccessToken), c.now().Add(cmp.Or(lifetime, models.TokenLifetime)/10*9)
	return c.token, nil
}

func (c *connector) send(ctx context.Context, request snap.Request) (reply, error) {
	target, err := url.Parse(c.URL + c.Paths[request.Service])
	if err != nil {
		return reply{}, err
	}
	if request.Target = target.RequestURI(); request.Token != "" {
		request.Signature = keys.SignHMAC(c.secret, request.SignedText())
	} else if request.Signature, err = c.key.Sign(request.SignedText()); err != nil {
		return reply{}, err
	}
	answer, err := c.egress.Post(ctx, egress.Request{URL: target.String(), Headers: append(request.Headers(), egress.UserAgent), Body: request.Body, Mode: models.Live})
	if err != nil {
		return reply{}, err
	}
	return readReply(request.Service, answer), nil
}

// probe is the connection test. "Not found" passes: to say that, the upstream has accepted the address and the signature.
func (c *connector) probe(ctx context.Context) (probes []models.Probe) {
	ctx, cancel := context.WithTimeout(ctx, Patience)
	defer cancel()
	if c.Signature == models.Symmetric {
		_, err := c.tokenOrNew(ctx, "")
		if probes = append(probes, models.Probe{Service: models.ServiceToken, Passed: err == nil}); err != nil {
			probes[0].Said = err.Error()
			return probes
		}
	}
	outcome, err := c.Status(ctx, wallet.Order{Reference: "TEST" + rand.Text()[:16]})
	if err != nil {
		outcome.Said = err.Error()
	}
	return append(probes, models.Probe{Service: models.ServiceTopupStatus, Passed: outcome.State == wallet.NotFound, Said: outcome.Said})
}
