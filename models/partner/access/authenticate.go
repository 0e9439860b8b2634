package access

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// ClockSkew is how far a request's timestamp may be from the provider's clock.
const ClockSkew = 5 * time.Minute

// Authenticate returns who is calling. Its checks, in their order, are the first that every SNAP request goes through.
func (a *Access) Authenticate(
	ctx context.Context,
	origin models.Origin,
	request snap.Request,
) (models.Caller, error) {
	caller, err := a.authenticate(ctx, origin, request)
	if refusal, _ := errors.AsType[*models.Error](err); refusal == errTokenAhead {
		a.cache.Delete(request.ClientID)
		return a.authenticate(ctx, origin, request)
	}
	return caller, err
}

func (a *Access) authenticate(
	ctx context.Context,
	origin models.Origin,
	request snap.Request,
) (models.Caller, error) {
	c, err := a.credentialsOf(ctx, request.ClientID)
	if err != nil {
		return models.Caller{}, err
	}
	caller := models.Caller{Client: c.client, Partner: c.partner, Origin: origin}
	switch {
	case !c.admits(origin):
		err = models.ErrAddress
	case c.client.Mode == models.Live && !c.partner.Dossier.Connection.Certificates.Admit(origin.Certificate):
		err = models.ErrClientCertificate
	case a.db.Now().Sub(request.SentAt).Abs() > ClockSkew:
		err = models.ErrTimestamp
	default:
		err = a.identify(ctx, c, &caller, request)
	}
	if err != nil {
		return models.Caller{}, err
	}
	return caller, nil
}

// Authorize says why a caller may not use a service now, or returns nil.
func (a *Access) Authorize(
	ctx context.Context,
	caller models.Caller,
	service models.Service,
) error {
	switch {
	case caller.Partner.Status == models.PartnerSuspended:
		return models.ErrSuspended
	case slices.Contains(models.Services, service) && !slices.Contains(caller.Partner.Dossier.Connection.Services, service):
		return models.ErrNotGranted
	case caller.Consumer != nil && !caller.Consumer.Consent.Allows(service):
		return models.ErrScope
	}
	return a.rates.spend(ctx, caller)
}

func (c *credentials) admits(origin models.Origin) bool {
	return c.partner.Dossier.Connection.Whitelist.Allows(origin.Address) ||
		c.client.Mode == models.Sandbox &&
			(origin.Workbench || c.client.Addresses.Allows(origin.Address))
}

// identify checks the request's token and signature, counts the use of what signed it, and notes that in caller.
func (a *Access) identify(
	ctx context.Context,
	c *credentials,
	caller *models.Caller,
	request snap.Request,
) error {
	signer, err := a.verify(c, caller, request)
	if err != nil {
		return err
	}
	if err := a.checkReceipt(ctx, c, request.Token); err != nil {
		return err
	}
	caller.Signer = signer.Credential
	if c.partner.Dossier.Connection.EncryptFields && request.Service.Transacts() {
		caller.Cipher = a.cipherFor(ctx, c, *caller, signer)
	}
	return a.noteUse(ctx, *caller, signer.Credential)
}

// verify returns the key or the secret that signed the request.
func (a *Access) verify(c *credentials, caller *models.Caller, request snap.Request) (held, error) {
	kind := models.KeyCredential
	if request.Token != "" {
		var refusal *models.Error
		if caller.TokenKey, refusal = a.checkToken(c, request.Token); refusal != nil {
			return held{}, refusal
		}
		kind = models.SecretCredential
	} else if request.Service.Transacts() && !c.partner.Dossier.Connection.Asymmetric {
		return held{}, models.ErrNoToken
	}
	candidates := c.live(kind, a.db.Now())
	for text := range request.SignedTexts() {
		for _, candidate := range candidates {
			if candidate.signed(text, request.Signature) {
				return candidate, nil
			}
		}
	}
	return held{}, models.ErrSignature
}
