package access

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"gorm.io/gorm"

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
	PartnerID  string // for X-PARTNER-ID
	Connection models.Connection
	Secret     keys.Secret // zero if it has none that works
}

// ReceiverOf returns a client's endpoint, and the secret that signs for it.
func (a *Access) ReceiverOf(ctx context.Context, clientID string) (Receiver, error) {
	c, err := a.credentialsOf(ctx, clientID)
	if errors.Is(err, models.ErrUnknownClient) {
		return Receiver{}, models.ErrNoEndpoint
	}
	if err != nil {
		return Receiver{}, err
	}
	endpoint := c.client.Endpoint(c.partner.Dossier)
	if !endpoint.On() {
		return Receiver{}, models.ErrNoEndpoint
	}
	return Receiver{
		Endpoint:   endpoint,
		PartnerID:  c.client.AsPartnerID(),
		Connection: c.partner.Dossier.Connection,
		Secret:     c.callbackSecret(a.db.Now()),
	}, nil
}

// Lookup is Identify from this node's cache.
func (a *Access) Lookup(
	ctx context.Context,
	clientID string,
) (models.Client, models.Partner, error) {
	c, err := a.credentialsOf(ctx, clientID)
	if err != nil {
		return models.Client{}, models.Partner{}, err
	}
	return c.client, c.partner, nil
}

// callbackSecret returns the newest secret that the partner has used, since it
// cannot verify with one that it has not deployed. If it has used none, that is
// the oldest.
func (c *credentials) callbackSecret(now time.Time) keys.Secret {
	secrets := c.live(models.SecretCredential, now)
	if len(secrets) == 0 {
		return keys.Secret{}
	}
	for _, v := range secrets {
		if !v.FirstUsedAt.IsZero() {
			return v.secret
		}
	}
	return secrets[len(secrets)-1].secret
}

// CallbackBearer returns the token that the ewallet-topup format carries. Its
// audience keeps it from passing as an access token.
func (a *Access) CallbackBearer(clientID string) (string, error) {
	return jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.RegisteredClaims{
		ID:        rand.Text()[:12],
		Subject:   clientID,
		Audience:  jwt.ClaimStrings{"callback"},
		ExpiresAt: jwt.NewNumericDate(a.db.Now().Add(snap.WebhookSkew)),
	}).SignedString(a.db.Keys().Current().AccessToken.Reveal())
}

// EndpointInput is where callbacks go, which may be blank, and in what format.
type EndpointInput struct {
	Client         string // its name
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
	if err := actor.RequireFor(models.ManageSandbox, partnerID); err != nil {
		return err
	}
	endpoint, err := input.check(a.db.Session(ctx))
	if err != nil {
		return err
	}
	edit := func(tx *store.Tx, partner models.Partner, client models.Client) error {
		err := clientTable.Edit(tx, client.ID, func(stored *models.Client) {
			stored.CallbackURL = endpoint.URL
			stored.CallbackFormat = endpoint.Format
		})
		if err != nil {
			return fmt.Errorf("storing the sandbox's endpoint: %w", err)
		}
		return audit.Record(tx, models.Event{
			Action:    actionSandboxCallbackSet,
			Actor:     actor.Agent(),
			Object:    client.Object(),
			PartnerID: partnerID,
			Before:    client.Endpoint(partner.Dossier).Facts(),
			After:     endpoint.Facts(),
		})
	}
	return a.editSandbox(ctx, actor, partnerID, input.Client, edit)
}

func (input EndpointInput) check(db *gorm.DB) (models.Endpoint, error) {
	var problems models.Problems
	optionalURL := models.Optional(models.ParseURL)
	formats := models.CallbackFormats
	endpoint := models.Endpoint{
		URL:    models.Read(&problems, "callback_url", input.CallbackURL, optionalURL),
		Format: models.Choice(&problems, "callback_format", input.CallbackFormat, formats),
	}
	if endpoint.On() {
		problems.Add("callback_url", egress.CheckURL(db, endpoint.URL, models.Sandbox))
	}
	return endpoint, problems.Err()
}

// SetSandboxNotificationURLs stores where a sandbox's notifications go. The caller has
// checked the URLs, which takes the catalogue.
func (a *Access) SetSandboxNotificationURLs(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	name string,
	urls models.NotificationURLs,
) error {
	if err := actor.RequireFor(models.ManageSandbox, partnerID); err != nil {
		return err
	}
	edit := func(tx *store.Tx, _ models.Partner, client models.Client) error {
		err := clientTable.Edit(tx, client.ID, func(stored *models.Client) {
			stored.NotificationURLs = urls
		})
		if err != nil {
			return fmt.Errorf("storing the sandbox's notification URLs: %w", err)
		}
		return audit.Record(tx, models.Event{
			Action:    actionSandboxCallbackSet,
			Actor:     actor.Agent(),
			Object:    client.Object(),
			PartnerID: partnerID,
			Before:    models.Facts{"notification_urls": client.NotificationURLs.String()},
			After:     models.Facts{"notification_urls": urls.String()},
		})
	}
	return a.editSandbox(ctx, actor, partnerID, name, edit)
}
