package consent

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/walletpolicy"
	"github.com/gerbang-snap/gerbang/models/partner/access"
)

const maxStateLength = 512

var errClient = models.Refuse(models.Invalid, "error.errand_client")

// ErrLinkingOff refuses a new link while no wallets are linked here.
var ErrLinkingOff = models.Refuse(models.Forbidden, "error.linking_off")

// LinkInput is the query of service 10.
type LinkInput struct {
	ClientID    string
	RedirectURL string
	Scopes      string // as the standard writes them
	State       string
}

// Linking checks a partner's request to link a wallet. After an error, the
// consumer must be sent nowhere.
func (c *Consents) Linking(ctx context.Context, input LinkInput) (models.LinkRequest, error) {
	policy, err := walletpolicy.Current(c.db.Session(ctx))
	if err != nil {
		return models.LinkRequest{}, err
	}
	if policy.BuiltInOff {
		return models.LinkRequest{}, ErrLinkingOff
	}
	request, err := c.requestFor(ctx, input.ClientID)
	if err != nil {
		return models.LinkRequest{}, err
	}
	connection := request.Partner.Dossier.Connection
	request.RedirectURL = input.RedirectURL
	request.Scopes = grantableScopes(connection, input.Scopes)
	request.State = input.State
	switch {
	case !slices.Contains(connection.RedirectURLs, request.RedirectURL):
		return models.LinkRequest{}, models.Refuse(models.Invalid, "error.errand_redirect")
	case len(request.Scopes) == 0:
		return models.LinkRequest{}, models.Refuse(models.Invalid, "error.errand_scopes").
			With("Choices", strings.Join(models.Strings(models.Scopes), ", "))
	case request.State == "" || len(request.State) > maxStateLength:
		return models.LinkRequest{}, models.Refuse(models.Invalid, "error.errand_state")
	}
	return request, nil
}

// grantableScopes returns the scopes in a partner's list that its services can use.
// Partners bring other providers' scopes too, which are left out.
func grantableScopes(connection models.Connection, list string) []models.Scope {
	isSeparator := func(r rune) bool { return r == ',' || r == ' ' }
	asked := strings.FieldsFunc(strings.ToUpper(list), isSeparator)
	var granted []models.Scope
	for _, scope := range models.Scopes {
		needsScope := func(s models.Service) bool { return models.ScopeOf[s] == scope }
		usable := slices.ContainsFunc(connection.Services, needsScope)
		if usable && slices.Contains(asked, string(scope)) {
			granted = append(granted, scope)
		}
	}
	return granted
}

// Reviewing returns the request of seeing a wallet's links. Anyone can sign in
// to a sandbox wallet, so that is done at one sandbox client, which clientID
// names, and shows no other's.
func (c *Consents) Reviewing(ctx context.Context, clientID string) (models.LinkRequest, error) {
	if clientID == "" {
		return models.LinkRequest{}, nil
	}
	request, err := c.requestFor(ctx, clientID)
	if err != nil {
		return models.LinkRequest{}, err
	}
	if request.Mode() != models.Sandbox {
		return models.LinkRequest{}, nil
	}
	return request, nil
}

func (c *Consents) requestFor(ctx context.Context, clientID string) (models.LinkRequest, error) {
	client, partner, err := access.Identify(c.db.Session(ctx), clientID)
	suspended := models.Caller{Client: client, Partner: partner}.Suspended()
	if errors.Is(err, models.ErrUnknownClient) || suspended {
		return models.LinkRequest{}, errClient
	}
	if err != nil {
		return models.LinkRequest{}, err
	}
	return models.LinkRequest{Client: client, Partner: partner}, nil
}
