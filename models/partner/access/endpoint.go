package access

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// Receiver is a client as its callbacks need it.
type Receiver struct {
	models.Endpoint
	Connection models.Connection
	Secret     keys.Secret // zero if it has none that works
}

// ReceiverOf returns a client's endpoint, and the secret that signs for it: the newest that the partner has used, since
// it cannot verify with one that it has not deployed. If it has used none, that is the oldest.
func (a *Access) ReceiverOf(ctx context.Context, clientID string) (Receiver, error) {
	c, err := a.credentialsOf(ctx, clientID)
	if errors.Is(err, models.ErrUnknownClient) ||
		err == nil && !c.client.Endpoint(c.partner.Dossier).On() {
		return Receiver{}, models.ErrNoEndpoint
	}
	if err != nil {
		return Receiver{}, err
	}
	receiver := Receiver{
		Endpoint:   c.client.Endpoint(c.partner.Dossier),
		Connection: c.partner.Dossier.Connection,
	}
	secrets := c.live(models.SecretCredential, a.db.Now())
	if used := slices.IndexFunc(
		secrets,
		func(h held) bool { return !h.FirstUsedAt.IsZero() },
	); used >= 0 {
		receiver.Secret = secrets[used].secret
	} else if len(
		secrets,
	) > 0 {
		receiver.Secret = secrets[len(secrets)-1].secret
	}
	return receiver, nil
}

// CallbackBearer returns the token that the ewallet-topup format carries. Its audience makes it good for nothing here.
func (a *Access) CallbackBearer(clientID string) (string, error) {
	return jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.RegisteredClaims{
		ID:        rand.Text()[:12],
		Subject:   clientID,
		Audience:  jwt.ClaimStrings{"callback"},
		ExpiresAt: jwt.NewNumericDate(a.db.Now().Add(snap.WebhookSkew)),
	}).SignedString(a.db.Keys().Current().AccessToken.Reveal())
}

type signingKey struct {
	keys.PrivateKey
	name   string
	readAt time.Time
}

// SignAsProvider signs text with the provider's RSA key.
func (a *Access) SignAsProvider(ctx context.Context, text string) (string, error) {
	var key signingKey
	if cached := a.signing.Load(); cached != nil {
		key = *cached
	}
	if time.Since(key.readAt) > refreshAfter {
		published, err := a.published(a.db.Session(ctx), models.ProviderRSA)
		if err != nil {
			return "", err
		}
		if name := providerKeyName(published[0]); name != key.name {
			pem, err := a.vault.Get(a.db.Session(ctx), name)
			if err == nil {
				key.PrivateKey, err = keys.ParsePrivateKey(pem)
			}
			if key.name = name; err != nil {
				return "", err
			}
		}
		key.readAt = time.Now()
		a.signing.Store(&key)
	}
	return key.Sign(text)
}

// EndpointInput is where callbacks go, which may be blank, and in what format.
type EndpointInput struct {
	CallbackURL    string
	CallbackFormat models.CallbackFormat
}

// SetSandboxEndpoint says where a sandbox's callbacks go.
func (a *Access) SetSandboxEndpoint(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input EndpointInput,
) error {
	var problems models.Problems
	optionalURL := models.Optional(models.ParseURL)
	address := models.Read(&problems, "callback_url", input.CallbackURL, optionalURL)
	format := models.Choice(&problems, "callback_format", input.CallbackFormat, models.CallbackFormats)
	endpoint := models.Endpoint{
		URL:    address,
		Format: format,
	}
	if endpoint.On() {
		problems.Add(
			"callback_url",
			egress.CheckURL(a.db.Session(ctx), endpoint.URL, models.Sandbox),
		)
	}
	return a.governSandbox(
		ctx,
		actor,
		partnerID,
		problems.Err(),
		func(tx *store.Tx, partner models.Partner, client models.Client) error {
			return errors.Join(
				clientTable.Edit(
					tx,
					client.ID,
					func(stored *models.Client) { stored.CallbackURL, stored.CallbackFormat = endpoint.URL, endpoint.Format },
				),
				audit.Record(tx, models.Event{
					Action:    actionSandboxCallbackSet,
					Actor:     actor.Agent(),
					Object:    client.Object(),
					PartnerID: partnerID,
					Before:    client.Endpoint(partner.Dossier).Facts(),
					After:     endpoint.Facts(),
				}),
			)
		},
	)
}
