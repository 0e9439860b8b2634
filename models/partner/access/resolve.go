package access

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// partnerHeaders has the ids of the clients that send each X-PARTNER-ID which is not
// their own id. It only says where to look: a client's sealed row has the last word.
type partnerHeaders map[string][]string

func readPartnerHeaders(db *gorm.DB) (partnerHeaders, error) {
	const query = `
		select partner_header, public_id from clients where partner_header <> ''
		union
		select public_id, public_id from clients
		where partner_header = '' and public_id in (
			select partner_header from clients where partner_header <> '')
		order by 1, 2`
	headers := partnerHeaders{}
	err := store.Each(db, func(scan store.Scan) error {
		var header, clientID string
		if err := scan(&header, &clientID); err != nil {
			return err
		}
		headers[header] = append(headers[header], clientID)
		return nil
	}, query)
	if err != nil {
		return nil, fmt.Errorf("reading the clients' partner ids: %w", err)
	}
	return headers, nil
}

// Resolve returns the id of the client that a request claims to be from. That is the
// header's value, unless a client that has moved in sends it as its X-PARTNER-ID. Of
// several that do, it is the one whose token or key the request has. Resolve
// authenticates nobody.
func (a *Access) Resolve(
	ctx context.Context,
	origin models.Origin,
	request snap.Request,
) (string, error) {
	if request.Service.GivesToken() {
		return request.ClientID, nil
	}
	candidates, err := a.sendersOf(ctx, request.ClientID)
	if err != nil || len(candidates) == 0 {
		return request.ClientID, err
	}
	if len(candidates) == 1 {
		return candidates[0].client.PublicID, nil
	}
	allowed := slices.DeleteFunc(slices.Clone(candidates), func(c *credentials) bool {
		return !c.allowsAddress(origin)
	})
	for _, c := range candidates {
		// A stranger's request must not cost a signature's check for each client.
		isWorthChecking := request.Token != "" || slices.Contains(allowed, c)
		if isWorthChecking && a.isFrom(c, request) {
			return c.client.PublicID, nil
		}
	}
	return cmp.Or(append(allowed, candidates...)...).client.PublicID, nil
}

// sendersOf returns the clients that may send an X-PARTNER-ID, or none if it can only be
// a client's own id.
func (a *Access) sendersOf(ctx context.Context, header string) ([]*credentials, error) {
	headers, err := a.partnerHeaders.Current(ctx)
	if err != nil || len(headers[header]) == 0 {
		return nil, err
	}
	var senders []*credentials
	for _, id := range headers[header] {
		c, err := a.credentialsOf(ctx, id)
		if errors.Is(err, models.ErrUnknownClient) {
			continue
		}
		if err != nil {
			return nil, err
		}
		if c.client.AsPartnerID() == header {
			senders = append(senders, c)
		}
	}
	return senders, nil
}

// isFrom reports whether a request has a client's token, or else its signature. A token
// of the gateway that it has come from is nobody's, but its secret still tells.
func (a *Access) isFrom(c *credentials, request snap.Request) bool {
	kind := models.KeyCredential
	if request.Token != "" {
		if _, err := a.readToken(c, request.Token); err == nil {
			return true
		}
		kind = models.SecretCredential
	}
	texts := slices.Collect(request.SignedTexts())
	_, signed := findSigner(c.live(kind, a.db.Now()), texts, request.Signature)
	return signed
}
