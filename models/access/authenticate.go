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
	caller, dossier, now := models.Caller{Client: c.client, Partner: c.partner, Origin: origin}, c.partner.Dossier, a.db.Now()
	switch {
	case !dossier.Connection.Whitelist.Allows(origin.Address):
		err = models.ErrAddress
	case now.Sub(request.SentAt).Abs() > ClockSkew:
		err = models.ErrTimestamp
	default:
		err = a.verify(ctx, c, caller, request)
	}
	switch {
	case err != nil:
	case request.CustomerToken != "": // this provider has issued none
		err = models.ErrCustomerToken
	case c.partner.Status == models.PartnerSuspended:
		err = models.ErrSuspended
	case request.Service != models.ServiceToken && !slices.Contains(dossier.Connection.Services, request.Service):
		err = models.ErrNotGranted
	case !a.withinRate(c, now):
		err = models.ErrRateLimit
	default:
		return caller, nil
	}
	return models.Caller{}, err
}

// verify checks the request's token and signature.
func (a *Access) verify(ctx context.Context, c *credentials, caller models.Caller, request snap.Request) error {
	symmetric := request.Token != ""
	switch {
	case symmetric && !a.validToken(c, request.Token):
		return models.ErrToken
	case !symmetric && request.Service != models.ServiceToken && !c.partner.Dossier.Connection.Asymmetric:
		return models.ErrNoToken
	}
	for text := range request.SignedTexts() {
		if !symmetric && c.key.Verify(text, request.Signature) {
			return nil
		}
		for _, secret := range c.secrets {
			switch {
			case !symmetric || !keys.VerifyHMAC(secret.value, text, request.Signature):
			case secret.UsedAt.IsZero():
				return a.noteFirstUse(ctx, caller, secret)
			default:
				return nil
			}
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
