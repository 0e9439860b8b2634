package access

import (
	"context"
	"slices"
	"time"

	"golang.org/x/time/rate"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// ClockSkew is how far a request's timestamp may be from the provider's clock.
const ClockSkew = 5 * time.Minute

// Authenticate makes the checks that every SNAP request goes through, in their order, and returns who is calling.
func (a *Access) Authenticate(ctx context.Context, origin models.Origin, request snap.Request) (models.Caller, error) {
	c, err := a.credentialsOf(ctx, request.ClientID)
	if err != nil {
		return models.Caller{}, err
	}
	dossier, now := c.partner.Dossier, a.db.Now()
	switch {
	case !dossier.Connection.Whitelist.Allows(origin.Address):
		err = models.ErrAddress
	case now.Sub(request.SentAt).Abs() > ClockSkew:
		err = models.ErrTimestamp
	default:
		err = a.verify(c, request)
	}
	switch {
	case err != nil:
	case request.CustomerToken != "": // this provider has issued none
		err = models.ErrCustomerToken
	case c.partner.Status != models.PartnerActive:
		err = models.ErrSuspended
	case request.Service != models.ServiceToken && !slices.Contains(dossier.Connection.Services, request.Service):
		err = models.ErrNotGranted
	case !a.withinRate(c, now):
		err = models.ErrRateLimit
	default:
		return models.Caller{Client: c.client, Partner: c.partner, Origin: origin}, nil
	}
	return models.Caller{}, err
}

// verify checks the request's token and signature.
func (a *Access) verify(c *credentials, request snap.Request) error {
	verifies := func(text string) bool { return c.key.Verify(text, request.Signature) }
	switch {
	case request.Service == models.ServiceToken:
	case request.Token != "":
		if !a.validToken(c, request.Token) {
			return models.ErrToken
		}
		verifies = func(text string) bool { return keys.VerifyHMAC(c.secret, text, request.Signature) }
	case !c.partner.Dossier.Connection.Asymmetric:
		return models.ErrNoToken
	}
	for text := range request.SignedTexts() {
		if verifies(text) {
			return nil
		}
	}
	return models.ErrSignature
}

// withinRate counts only requests that were signed, so that nobody else can use up a client's rate. Each node counts its own.
func (a *Access) withinRate(c *credentials, now time.Time) bool {
	perSecond := c.partner.Dossier.Terms.RateLimit
	if perSecond == 0 {
		return true
	}
	stored, _ := a.limiters.LoadOrStore(c.client.ID, rate.NewLimiter(rate.Limit(perSecond), perSecond))
	limiter := stored.(*rate.Limiter)
	if limiter.Burst() != perSecond {
		limiter.SetLimitAt(now, rate.Limit(perSecond))
		limiter.SetBurstAt(now, perSecond)
	}
	return limiter.AllowN(now, 1)
}
