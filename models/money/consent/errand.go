package consent

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/access"
)

const longestState = 512

var errClient = models.Refuse(models.Invalid, "error.errand_client")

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
	errand, err := c.errandAt(ctx, input.ClientID)
	if err != nil {
		return models.LinkRequest{}, err
	}
	connection := errand.Partner.Dossier.Connection
	errand.RedirectURL = input.RedirectURL
	errand.Scopes = connection.Grantable(input.Scopes)
	errand.State = input.State
	switch {
	case !slices.Contains(connection.RedirectURLs, errand.RedirectURL):
		return models.LinkRequest{}, models.Refuse(models.Invalid, "error.errand_redirect")
	case len(errand.Scopes) == 0:
		return models.LinkRequest{}, models.Refuse(models.Invalid, "error.errand_scopes").
			With("Choices", strings.Join(models.Strings(models.Scopes), ", "))
	case errand.State == "" || len(errand.State) > longestState:
		return models.LinkRequest{}, models.Refuse(models.Invalid, "error.errand_state")
	}
	return errand, nil
}

// Reviewing returns the errand of seeing a wallet's links. Anyone can sign in to a sandbox wallet,
// so that is done at one sandbox client, which clientID names, and shows no other's.
func (c *Consents) Reviewing(ctx context.Context, clientID string) (models.LinkRequest, error) {
	if clientID == "" {
		return models.LinkRequest{}, nil
	}
	errand, err := c.errandAt(ctx, clientID)
	if errand.Mode() != models.Sandbox {
		return models.LinkRequest{}, err
	}
	return errand, nil
}

func (c *Consents) errandAt(ctx context.Context, clientID string) (models.LinkRequest, error) {
	client, partner, err := access.Identify(c.db.Session(ctx), clientID)
	if errors.Is(err, models.ErrUnknownClient) || partner.Status == models.PartnerSuspended {
		return models.LinkRequest{}, errClient
	}
	return models.LinkRequest{Client: client, Partner: partner}, err
}
