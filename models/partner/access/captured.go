package access

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// Captured is a request that another gateway has answered, and what is known of its sender.
type Captured struct {
	Request        snap.Request
	Origin         models.Origin // whose address is not valid if it is not known
	HasCertificate bool          // the capture says which was shown, if any
}

// ResolveCaptured is Resolve for a request whose address may not be known.
func (a *Access) ResolveCaptured(ctx context.Context, captured Captured) (string, error) {
	request := captured.Request
	if captured.Origin.Address.IsValid() || request.Service.GivesToken() {
		return a.Resolve(ctx, captured.Origin, request)
	}
	candidates, err := a.sendersOf(ctx, request.ClientID)
	if err != nil {
		return "", err
	}
	for _, c := range candidates {
		if a.isFrom(c, request) {
			return c.client.PublicID, nil
		}
	}
	return a.Resolve(ctx, captured.Origin, request)
}

// AuthenticateCaptured makes the checks of Authenticate, but for those of the time, of the
// token and of what was not captured. It records nothing. Once the client is known, the
// caller names it even beside a refusal.
func (a *Access) AuthenticateCaptured(
	ctx context.Context,
	captured Captured,
) (models.Caller, error) {
	request := captured.Request
	c, err := a.credentialsOf(ctx, request.ClientID)
	if err != nil {
		return models.Caller{}, err
	}
	caller := models.Caller{Client: c.client, Partner: c.partner, Origin: captured.Origin}
	if captured.Origin.Address.IsValid() && !c.allowsAddress(captured.Origin) {
		return caller, models.ErrAddress
	}
	if captured.HasCertificate && !c.allowsCertificate(captured.Origin) {
		return caller, models.ErrClientCertificate
	}
	signer, err := c.signerOf(request, a.db.Now())
	if err != nil {
		return caller, err
	}
	if c.encryptsFields(request) {
		cipher := a.cipherFor(ctx, c, caller, signer)
		cipher.onUse = nil
		caller.Cipher = cipher
	}
	return caller, nil
}
