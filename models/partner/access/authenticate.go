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

// Authenticate returns who is calling. Its checks, in their order, are the first
// that every SNAP request goes through.
func (a *Access) Authenticate(
	ctx context.Context,
	origin models.Origin,
	request snap.Request,
) (models.Caller, error) {
	caller, err := a.authenticate(ctx, origin, request)

	// errors.Is would match every refused token, since it compares keys.
	refusal, _ := errors.AsType[*models.Error](err)
	if refusal == errTokenAhead {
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
	if !c.allowsAddress(origin) {
		return models.Caller{}, models.ErrAddress
	}
	if !c.allowsCertificate(origin) {
		return models.Caller{}, models.ErrClientCertificate
	}
	if a.db.Now().Sub(request.SentAt).Abs() > ClockSkew {
		return models.Caller{}, models.ErrTimestamp
	}
	signer, tokenKey, err := a.verify(c, request)
	if err != nil {
		return models.Caller{}, err
	}
	if err := a.checkReceipt(ctx, c, request.Token); err != nil {
		return models.Caller{}, err
	}

	caller := models.Caller{
		Client:   c.client,
		Partner:  c.partner,
		Origin:   origin,
		Signer:   signer.Credential,
		TokenKey: tokenKey,
	}
	if c.encryptsFields(request) {
		caller.Cipher = a.cipherFor(ctx, c, caller, signer)
	}
	if err := a.recordUse(ctx, caller, signer.Credential); err != nil {
		return models.Caller{}, err
	}
	return caller, nil
}

// Recognise makes the checks that need no more than a client's id and an address.
// It is for deciding whether a large body is worth reading.
func (a *Access) Recognise(
	ctx context.Context,
	origin models.Origin,
	request snap.Request,
) (models.Client, error) {
	clientID, err := a.Resolve(ctx, origin, request)
	if err != nil {
		return models.Client{}, err
	}
	c, err := a.credentialsOf(ctx, clientID)
	if err != nil {
		return models.Client{}, err
	}
	if !c.allowsAddress(origin) {
		return models.Client{}, models.ErrAddress
	}
	return c.client, nil
}

func (c *credentials) allowsAddress(origin models.Origin) bool {
	if c.partner.Dossier.Connection.Whitelist.Allows(origin.Address) {
		return true
	}
	if c.client.Mode != models.Sandbox {
		return false
	}
	return origin.Workbench || c.client.Addresses.Allows(origin.Address)
}

func (c *credentials) allowsCertificate(origin models.Origin) bool {
	if c.client.Mode != models.Live {
		return true
	}
	return c.partner.Dossier.Connection.Certificates.Allows(origin.Certificate)
}

// verify checks a request's token, and then its signature. It returns the key or
// the secret that signed, and the key that got the token, if there is a token.
func (a *Access) verify(
	c *credentials,
	request snap.Request,
) (verifier, models.Credential, error) {
	var tokenKey models.Credential
	if request.Token != "" {
		var err error
		tokenKey, err = a.checkToken(c, request.Token)
		if err != nil {
			return verifier{}, models.Credential{}, err
		}
	}
	signer, err := c.signerOf(request, a.db.Now())
	return signer, tokenKey, err
}

// signerOf returns the secret that signed a request with a token, or the key that signed
// one without.
func (c *credentials) signerOf(request snap.Request, now time.Time) (verifier, error) {
	kind := models.KeyCredential
	if request.Token != "" {
		kind = models.SecretCredential
	} else if request.Service.Transacts() && !c.partner.Dossier.Connection.Asymmetric {
		return verifier{}, models.ErrNoToken
	}

	candidates := c.live(kind, now)
	for text := range request.SignedTexts() {
		for _, candidate := range candidates {
			if candidate.signed(text, request.Signature) {
				return candidate, nil
			}
		}
	}
	return verifier{}, models.ErrSignature
}

func (c *credentials) encryptsFields(request snap.Request) bool {
	return c.partner.Dossier.Connection.EncryptFields && request.Service.Transacts()
}

// Authorize says why a caller may not use a service now, or returns nil.
func (a *Access) Authorize(
	ctx context.Context,
	caller models.Caller,
	service models.OfferedService,
) error {
	if err := CheckPermission(caller, service); err != nil {
		return err
	}
	return a.rates.spend(ctx, caller)
}

// CheckPermission is all of Authorize but the caller's rate.
func CheckPermission(caller models.Caller, service models.OfferedService) error {
	if caller.Suspended() {
		return models.ErrSuspended
	}
	if !service.On() {
		return models.ErrServiceOff
	}
	granted := caller.Partner.Dossier.Connection.Services
	if service.NeedsGrant() && !slices.Contains(granted, service.Code) {
		return models.ErrNotGranted
	}
	if caller.Consumer != nil && !caller.Consumer.Consent.Allows(service.Code) {
		return models.ErrScope
	}
	return nil
}
