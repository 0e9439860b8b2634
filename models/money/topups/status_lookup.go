package topups

import (
	"context"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/replays"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// lookup is what a status inquiry first asks of the database.
type lookup struct {
	claim replays.Claim
	key   orderKey
}

type lookupResult struct {
	claimed bool
	topup   models.Topup // the zero one, if none has the key
}

// Status claims an inquiry's X-EXTERNAL-ID, and returns the caller's top-up that query names.
// Most inquiries give the partner's reference of a stored top-up. Those that wait at the
// same time are claimed and answered in one round trip.
func (t *Topups) Status(
	ctx context.Context,
	caller models.Caller,
	externalID string,
	query models.TopupQuery,
) (models.Topup, error) {
	clientID := caller.Client.ID
	claim := replays.Claim{ExternalID: externalID, ClientID: clientID, Day: models.Day(t.db.Now())}
	key := orderKey{clientID: clientID, partnerReference: query.PartnerReference}
	found, err := t.lookups.Call(ctx, lookup{claim: claim, key: key})
	if store.Contended(err) { // another transaction is claiming one of the batch's ids
		if err := t.replays.Claim(ctx, claim); err != nil {
			return models.Topup{}, err
		}
		return t.findOrRuleOut(ctx, caller, query)
	}
	if err != nil {
		return models.Topup{}, err
	}
	if !found.claimed {
		return models.Topup{}, models.ErrExternalIDUsed
	}
	topup := found.topup
	agrees := blankOr(query.Reference, topup.Reference) && blankOr(query.ExternalID, topup.ExternalID)
	if topup.ID != 0 && agrees {
		return topup, nil
	}
	return t.findOrRuleOut(ctx, caller, query)
}

func (t *Topups) lookUpAll(ctx context.Context, lookups []lookup) ([]lookupResult, error) {
	claims := make([]replays.Claim, len(lookups))
	wanted := make([]orderKey, len(lookups))
	for i, l := range lookups {
		claims[i] = l.claim
		wanted[i] = l.key
	}
	batch := t.db.NewLoneBatch(ctx)
	batch.UseKeyedPlans(lockTimeout)
	claimed := replays.QueueClaims(batch, claims)
	found, err := queueByKey(batch, wanted).Fetch()
	if err != nil {
		return nil, fmt.Errorf("looking up top-ups: %w", err)
	}
	results := make([]lookupResult, len(lookups))
	for i, l := range lookups {
		results[i] = lookupResult{claimed: claimed.Value()[i], topup: found[l.key]}
	}
	return results, nil
}
