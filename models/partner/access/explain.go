package access

import (
	"context"
	"errors"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// Diagnose looks for the mistake behind a refused signature, or whether a refused
// address had a good one. It tries hundreds of signatures, so it belongs away from
// the request path. Origins is where the sender may think that it sent the request.
func (a *Access) Diagnose(
	ctx context.Context,
	request snap.Request,
	refusal error,
	at time.Time,
	origins ...string,
) (models.Explanation, error) {
	c, err := a.credentialsOf(ctx, request.ClientID)
	if err != nil {
		return models.Explanation{}, err
	}
	switch {
	case errors.Is(refusal, models.ErrAddress):
		_, _, err := a.verify(c, request)
		onTime := at.Sub(request.SentAt).Abs() <= ClockSkew
		return models.Explanation{WellSigned: onTime && err == nil}, nil
	case errors.Is(refusal, models.ErrSignature):
		mistake, err := a.findMistake(a.db.Session(ctx), c, request, at, origins)
		return models.Explanation{Mistake: mistake}, err
	}
	return models.Explanation{}, nil
}

// findMistake names what a wrong signature was made with or of, if it can tell.
func (a *Access) findMistake(
	db *gorm.DB,
	c *credentials,
	request snap.Request,
	at time.Time,
	origins []string,
) (string, error) {
	rightTexts := slices.Collect(request.SignedTexts())
	own, err := a.loadVerifiers(db, c.client.ID, keptAfterEnd)
	if err != nil {
		return "", err
	}
	if signer, ok := findSigner(own, rightTexts, request.Signature); ok {
		if !signer.LiveAt(at) {
			return "ended_" + string(signer.Kind), nil
		}
		return "signed_with_" + string(signer.Kind), nil
	}

	secrets := c.live(models.SecretCredential, at)
	for _, v := range secrets {
		if keys.SignedWithSHA256(v.secret, rightTexts, request.Signature) {
			return "hmac_sha256", nil
		}
	}
	live := slices.Concat(c.live(models.KeyCredential, at), secrets)
	for _, mistake := range request.Mistakes(origins...) {
		if _, ok := findSigner(live, mistake.Texts, request.Signature); ok {
			return mistake.Name, nil
		}
	}

	return a.borrowedFrom(db, c.client, rightTexts, request.Signature)
}

// borrowedFrom names the mistake of signing with another of the partner's clients.
func (a *Access) borrowedFrom(
	db *gorm.DB,
	client models.Client,
	texts []string,
	signature string,
) (string, error) {
	all, err := ClientsOf(db, client.PartnerID)
	if err != nil {
		return "", err
	}
	for _, other := range all {
		if other.ID == client.ID {
			continue
		}
		theirs, err := a.loadVerifiers(db, other.ID, keptAfterEnd)
		if err != nil {
			return "", err
		}
		if _, signed := findSigner(theirs, texts, signature); !signed {
			continue
		}
		if other.Mode == client.Mode {
			return "other_credentials", nil
		}
		return string(other.Mode) + "_credentials", nil
	}
	return "", nil
}

// findSigner returns the first candidate that made signature of any of texts.
func findSigner(candidates []verifier, texts []string, signature string) (verifier, bool) {
	for _, candidate := range candidates {
		for _, text := range texts {
			if candidate.signed(text, signature) {
				return candidate, true
			}
		}
	}
	return verifier{}, false
}
