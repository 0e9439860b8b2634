package consent

import (
	"context"
	"crypto/rand"
	"errors"
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// admit is for a consumer who has proved both factors.
func (c *Consents) admit(t *turn) (authCode string, err error) {
	action := models.ConsumerSignedIn
	if t.visit.Mode == models.Sandbox {
		action = actionSandboxSignedIn
	}
	err = t.record(action, nil)
	for _, allowed := range t.allowances() {
		err = errors.Join(err, t.tx.Untally(allowed.digest()))
	}
	if t.moveTo(models.Admitted); err != nil || !t.visitor.Errand.Linking() {
		return "", err
	}
	link, err := t.link()
	if err != nil {
		return "", err
	}
	return c.sign(link, t.visitor.Token.RevealText(), authCodeUse, link.ExpiresAt)
}

// link ends the visit, since one sign-in gives one link.
func (t *turn) link() (models.Consent, error) {
	errand := t.visitor.Errand
	link := models.Consent{
		Reference: rand.Text(),
		ClientID:  errand.Client.ID,
		PartnerID: errand.Partner.ID,
		Mode:      t.visit.Mode,
		Customer:  t.wallet.Number,
		WalletID:  t.wallet.ID,
		Scopes:    errand.Scopes,
		RenewedAt: t.tx.Now,
		ExpiresAt: t.tx.Now.Add(AuthCodeLifetime),
	}
	rekey(t.tx, &link, t.visitor.Token.RevealText())
	if err := consentTable.Insert(t.tx, &link); err != nil {
		return link, err
	}
	t.visit.LinkID = link.ID
	t.end()
	return link, audit.Record(
		t.tx,
		eventOf(link, actionConsentGiven, t.visitor.agent(), models.Facts{
			"scopes": models.Join(
				link.Scopes,
			),
			"redirect_url": errand.RedirectURL,
			"client_id":    errand.Client.PublicID,
			"version":      strconv.Itoa(errand.Partner.Version),
		}),
	)
}

// orAgain gives a second tap on the last button the auth code of the first, whose answer the browser has dropped.
func (c *Consents) orAgain(
	ctx context.Context,
	visitor Visitor,
	authCode string,
	err error,
) (string, error) {
	if !errors.Is(err, ErrVisitOver) {
		return authCode, err
	}
	db := c.db.Session(ctx)
	visit, err := findVisit(db, visitor, c.db.Now().Add(-Grace))
	if err != nil {
		return "", err
	}
	link, err := consentTable.One(db.Where("id = ?", visit.LinkID))
	switch {
	case errors.Is(err, models.ErrNotFound), err == nil && link.Generation > 0:
		return "", ErrVisitOver
	case err != nil:
		return "", err
	}
	return c.sign(link, visitor.Token.RevealText(), authCodeUse, link.ExpiresAt)
}
