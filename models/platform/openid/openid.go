// Package openid asks a provider's staff directory who someone is, with OpenID
// Connect's code flow and PKCE, and whether they are still let in.
package openid

import (
	"context"
	"errors"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
)

const requestTimeout = 5 * time.Second

// What can go wrong between Gerbang and a directory.
var (
	ErrDown      = models.Refuse(models.Unavailable, "error.directory_down")
	ErrDiscovery = models.Refuse(models.Unavailable, "error.directory_discovery")
	ErrIssuer    = models.Refuse(models.Unavailable, "error.directory_issuer")
	ErrClient    = models.Refuse(models.Unavailable, "error.directory_client")
	ErrNoRefresh = models.Refuse(models.Unavailable, "error.directory_refresh")
	ErrRefused   = models.Refuse(models.Unauthenticated, "error.directory_refused")
	ErrToken     = models.Refuse(models.Unauthenticated, "error.directory_token")
	ErrState     = models.Refuse(models.Conflict, "error.directory_state")
)

// Settings is what a Client is made from.
type Settings struct {
	Directory models.Directory
	Secret    keys.Secret
	ReturnURL string
	Now       func() time.Time
}

// Client is Gerbang as one directory knows it.
type Client struct {
	kind     models.DirectoryKind
	issuer   string // as it was approved, since Google spells its own in two ways
	peer     *egress.Peer
	config   oauth2.Config
	verifier *oidc.IDTokenVerifier
}

// Discover reads a directory's description of itself.
func Discover(ctx context.Context, out *egress.Client, settings Settings) (*Client, error) {
	directory := settings.Directory
	c := &Client{kind: directory.Kind, issuer: directory.Issuer}
	c.peer = out.NewPeer(egress.PeerSettings{
		Ranges:      directory.Ranges,
		Authorities: directory.Authorities,
		Connections: 2,
	})
	provider, err := oidc.NewProvider(c.through(ctx), directory.Issuer)
	var mismatch *oidc.IssuerMismatchError
	if errors.As(err, &mismatch) {
		return nil, ErrIssuer
	}
	if err != nil {
		return nil, unreachableOr(ErrDiscovery, err)
	}
	endpoint := provider.Endpoint()
	if egress.CheckPeerURL(directory.Ranges, endpoint.AuthURL) != nil || endpoint.AuthURL == "" {
		return nil, ErrDiscovery
	}
	// Every directory must take this style. Left to guess, the library would send a code twice.
	endpoint.AuthStyle = oauth2.AuthStyleInHeader
	c.config = oauth2.Config{
		ClientID:     directory.ClientID,
		ClientSecret: settings.Secret.RevealText(),
		Endpoint:     endpoint,
		RedirectURL:  settings.ReturnURL,
		Scopes:       scopesOf(directory.Kind),
	}
	c.verifier = provider.Verifier(&oidc.Config{
		ClientID:             directory.ClientID,
		SupportedSigningAlgs: []string{oidc.RS256, oidc.PS256, oidc.ES256},
		Now:                  settings.Now,
	})
	return c, nil
}

// through has the libraries make their requests through the guarded client.
func (c *Client) through(ctx context.Context) context.Context {
	return oidc.ClientContext(ctx, c.peer.ForLibrary(requestTimeout))
}

// unreachableOr returns ErrDown and its cause if a request got no answer, and
// otherwise fallback.
func unreachableOr(fallback, err error) error {
	var cause *models.Error
	if errors.As(err, &cause) {
		return errors.Join(ErrDown, cause)
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return ErrDown
	}
	return fallback
}

// scopesOf asks for a refresh token that outlasts the person's visit, so that the
// directory can be asked about an owner of tokens. Google refuses that scope.
func scopesOf(kind models.DirectoryKind) []string {
	scopes := []string{oidc.ScopeOpenID, "email", "profile"}
	if kind == models.DirectoryGoogle {
		return scopes
	}
	return append(scopes, oidc.ScopeOfflineAccess)
}

// Confirm asks whether the person behind a refresh token is still let in, and
// returns the token to ask with next time. It returns ErrRefused if they are not.
func (c *Client) Confirm(ctx context.Context, refresh keys.Secret) (keys.Secret, error) {
	expired := &oauth2.Token{RefreshToken: refresh.RevealText()}
	token, err := c.config.TokenSource(c.through(ctx), expired).Token()
	if err != nil {
		return keys.Secret{}, grantError(err)
	}
	return keys.SecretText(token.RefreshToken), nil // the library keeps one that was not replaced
}

// grantError says why the token endpoint gave no token.
func grantError(err error) error {
	var refusal *oauth2.RetrieveError
	if !errors.As(err, &refusal) {
		return unreachableOr(ErrDown, err)
	}
	switch refusal.ErrorCode {
	// The last two are Google's, for a person whom an admin has restricted or shut out of the app.
	case "invalid_grant", "interaction_required", "access_denied", "admin_policy_enforced":
		return ErrRefused
	case "invalid_client", "unauthorized_client", "deleted_client":
		return ErrClient
	}
	return ErrDown
}
