package transactions

import (
	"crypto/rand"
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// state is all that deciding needs to know. Each decision changes it for the next.
type state struct {
	*changes
	spent     spending
	counted   map[paymentKey]*models.ForwardedTransaction // those that the calls could repeat
	suspended map[int64]bool                              // partners, while their calls waited
	screen    Screen                                      // nil if no call is live
}

// paymentKey is the same for a call and its repeats.
type paymentKey struct {
	clientID  int64
	service   models.Service
	reference string
	amount    models.Money
	parties   string
}

func keyOf(t models.ForwardedTransaction) paymentKey {
	return paymentKey{
		clientID:  t.ClientID,
		service:   t.Service,
		reference: t.PartnerReference,
		amount:    t.Amount,
		parties:   t.PartiesDigest,
	}
}

// canBeRepeated reports whether a backend could know a second call for the same payment.
func canBeRepeated(t models.ForwardedTransaction) bool {
	return t.PartnerReference != "" && t.AmountRead
}

// decide says what becomes of a call. If it makes a transaction, that has the id given.
// A refusal by a limit or a fraud rule is a transaction too: a failed one.
func (s *state) decide(a admission, id int64) (models.ForwardedTransaction, error) {
	if store.Abandoned(a.wait) {
		return models.ForwardedTransaction{}, models.ErrTimeout
	}
	if s.suspended[a.caller.Partner.ID] {
		return models.ForwardedTransaction{}, models.ErrSuspended
	}
	t := a.transaction(s.now)
	if first, found := s.counted[keyOf(t)]; found && canBeRepeated(t) {
		s.edit(first, eventOf(actionRepeated, a.caller), func() {
			first.Calls++
			first.CallsUnderWay++
		})
		return *first, nil
	}
	if !a.caller.Partner.Dossier.Terms.Hours.Contain(s.now) {
		return models.ForwardedTransaction{}, models.ErrOutsideHours
	}

	t.ID = id
	t.Reference = "TX" + s.now.In(models.WIB).Format("060102150405") + rand.Text()[:10]
	if refusal := s.refusalOf(a, t); refusal != nil {
		t.Status = models.TransactionFailed
		t.Refusal = refusal.Key
		t.ResponseCode = snap.CaseOf(refusal).Code(t.Service)
		s.insert(&t, eventOf(actionRefused, a.caller))
		return t, refusal
	}
	t.Status = models.TransactionUnknown
	t.Calls = 1
	t.CallsUnderWay = 1
	s.insert(&t, eventOf(actionForwarded, a.caller))
	s.spent.add(t)
	if canBeRepeated(t) {
		s.counted[keyOf(t)] = &t
	}
	return t, nil
}

func (s *state) refusalOf(a admission, t models.ForwardedTransaction) *models.Error {
	for _, limit := range a.caller.Partner.Dossier.Terms.LimitsOn(a.route.ServiceSpec) {
		spent := s.spent.within(t, limit.Scope, a.route.Catalogue)
		if refusal := checkLimit(limit, spent, t.Amount); refusal != nil {
			return refusal
		}
	}
	if s.screen == nil || t.Mode != models.Live {
		return nil
	}
	if s.screen.Blocks(t) {
		return models.ErrSuspectedFraud
	}
	return nil
}

// eventOf begins the event of a call, with what "who allowed this" needs.
func eventOf(action models.Action, caller models.Caller) models.Event {
	return models.Event{
		Action: action,
		Actor:  caller.Agent(),
		After: models.Facts{
			"version":   strconv.Itoa(caller.Partner.Version),
			"signer":    caller.Signer.Short(),
			"token_key": caller.TokenKey.Short(),
		},
	}
}
