package consent

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// admit signs in a consumer who has proved both factors. If they came to link
// their wallet, it returns the auth code.
func (c *Consents) admit(s *visitStep) (authCode string, err error) {
	action := models.ConsumerSignedIn
	if s.visit.Mode == models.Sandbox {
		action = actionSandboxSignedIn
	}
	if err := s.record(action, nil); err != nil {
		return "", err
	}
	for _, limit := range s.codeLimits() {
		if err := s.tx.UncountAttempt(limit.digest()); err != nil {
			return "", fmt.Errorf("uncounting the SMS code: %w", err)
		}
	}
	s.moveTo(models.Admitted)
	if !s.visitor.Request.Linking() {
		return "", nil
	}
	link, err := s.link()
	if err != nil {
		return "", err
	}
	return c.sign(link, s.visitor.Token.RevealText(), authCodeUse, link.ExpiresAt)
}

// link stores the consumer's consent and ends the visit, since one sign-in gives one link.
func (s *visitStep) link() (models.Consent, error) {
	request := s.visitor.Request
	link := models.Consent{
		Reference: rand.Text()[:snap.MaxLinkID],
		ClientID:  request.Client.ID,
		PartnerID: request.Partner.ID,
		Mode:      s.visit.Mode,
		Customer:  s.wallet.Number,
		WalletID:  s.wallet.ID,
		Scopes:    request.Scopes,
		RenewedAt: s.tx.Now,
		ExpiresAt: s.tx.Now.Add(AuthCodeLifetime),
	}
	rekey(s.tx, &link, s.visitor.Token.RevealText())
	if err := consentTable.Insert(s.tx, &link); err != nil {
		return models.Consent{}, fmt.Errorf("storing the link: %w", err)
	}
	s.visit.LinkID = link.ID
	s.end()
	event := eventOf(link, actionConsentGiven, s.visitor.agent(), models.Facts{
		"scopes":       models.Join(link.Scopes),
		"redirect_url": request.RedirectURL,
		"client_id":    request.Client.PublicID,
		"version":      strconv.Itoa(request.Partner.Version),
	})
	return link, audit.Record(s.tx, event)
}

// repeatAuthCode gives a second tap on the last button the auth code of the
// first, whose answer the browser has dropped.
func (c *Consents) repeatAuthCode(ctx context.Context, visitor Visitor) (string, error) {
	db := c.db.Session(ctx)
	visit, err := findVisit(db, visitor, c.db.Now().Add(-Grace))
	if err != nil {
		return "", err
	}
	link, err := consentTable.One(db.Where("id = ?", visit.LinkID))
	if errors.Is(err, models.ErrNotFound) {
		return "", ErrVisitOver
	}
	if err != nil {
		return "", fmt.Errorf("finding the visit's link: %w", err)
	}
	if link.Generation > 0 {
		return "", ErrVisitOver
	}
	return c.sign(link, visitor.Token.RevealText(), authCodeUse, link.ExpiresAt)
}
