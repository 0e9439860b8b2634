package access

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// Examine looks for the mistake behind a refused signature, or whether a refused address had a good one. It tries hundreds of signatures,
// so it belongs away from the request path. Origins is where the sender may think that it sent the request.
func (a *Access) Examine(
	ctx context.Context,
	request snap.Request,
	refusal error,
	at time.Time,
	origins ...string,
) (found models.Explanation, err error) {
	c, err := a.credentialsOf(ctx, request.ClientID)
	if err != nil {
		return found, err
	}
	switch {
	case errors.Is(refusal, models.ErrAddress):
		_, wrong := a.verify(c, new(models.Caller), request)
		found.WellSigned = wrong == nil && at.Sub(request.SentAt).Abs() <= ClockSkew
	case errors.Is(refusal, models.ErrSignature):
		found.Mistake, err = a.findMistake(ctx, c, request, at, origins)
	}
	return found, err
}

func (a *Access) findMistake(
	ctx context.Context,
	c *credentials,
	request snap.Request,
	at time.Time,
	origins []string,
) (string, error) {
	signedBy := func(candidates []held, texts ...string) int {
		return slices.IndexFunc(candidates, func(h held) bool {
			return slices.ContainsFunc(
				texts,
				func(text string) bool { return h.signed(text, request.Signature) },
			)
		})
	}
	right := slices.Collect(request.SignedTexts())
	own, err := a.hold(a.db.Session(ctx), c.client.ID, keptAfterEnd)
	if signer := signedBy(own, right...); err == nil && signer >= 0 {
		if !own[signer].LiveAt(at) {
			return "ended_" + string(own[signer].Kind), nil
		}
		return "signed_with_" + string(own[signer].Kind), nil
	}
	if slices.ContainsFunc(
		c.live(models.SecretCredential, at),
		func(h held) bool { return keys.SignedWithSHA256(h.secret, right, request.Signature) },
	) {
		return "hmac_sha256", nil
	}
	live := slices.Concat(c.live(models.KeyCredential, at), c.live(models.SecretCredential, at))
	for _, mistake := range request.Mistakes(origins...) {
		if signedBy(live, mistake.Texts...) >= 0 {
			return mistake.Name, nil
		}
	}
	otherMode := models.Modes[1-slices.Index(models.Modes, c.client.Mode)]
	other, otherErr := FindClient(a.db.Session(ctx), c.partner.ID, otherMode)
	if errors.Is(otherErr, models.ErrNotFound) {
		return "", err
	}
	theirs, theirsErr := a.hold(a.db.Session(ctx), other.ID, keptAfterEnd)
	if signedBy(theirs, right...) >= 0 {
		return string(otherMode) + "_credentials", nil
	}
	return "", errors.Join(err, otherErr, theirsErr)
}
