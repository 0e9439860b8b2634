package proof

import (
	"encoding/json"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
)

// sense checks what a run of events says: that each balance carries on from the last, and that nobody approved their own proposal.
type sense struct {
	balances  map[client]models.Money
	proposers map[string]int64 // of the changes that are open
}

type client struct {
	partnerID int64
	mode      string
}

func newSense() sense { return sense{map[client]models.Money{}, map[string]int64{}} }

type event struct {
	ID            int64
	Action        models.Action
	ActorID       int64  `json:"actor_id"`
	ObjectKind    string `json:"object_kind"`
	ObjectID      string `json:"object_id"`
	PartnerID     int64  `json:"partner_id"`
	Before, After struct {
		Balance, Amount, Mode string
		Fee                   string `json:"fee_charged"`
	}
}

func (s sense) read(line []byte, report *Report) error {
	var e event
	if err := json.Unmarshal(line, &e); err != nil {
		return fmt.Errorf("the event on line %d cannot be read: %w", report.Events+1, err)
	}
	if e.ObjectKind == string(models.ObjectChange) {
		return s.follow(e, report)
	}
	if e.Before.Balance == "" || e.PartnerID == 0 {
		return nil
	}
	sum := func(text string) models.Money {
		amount, _ := models.ParseDecimal(text)
		return amount
	}
	whose, before, after := client{
		e.PartnerID,
		e.After.Mode,
	}, sum(
		e.Before.Balance,
	), sum(
		e.After.Balance,
	)
	if last, seen := s.balances[whose]; seen && last != before {
		return fmt.Errorf(
			"event %d starts from a balance of %s, but the one before it left %s",
			e.ID,
			before,
			last,
		)
	}
	if moved, said := max(
		after-before,
		before-after,
	), sum(
		e.After.Amount,
	)+sum(
		e.After.Fee,
	); moved != said {
		return fmt.Errorf(
			"event %d moves a balance by %s, for an amount and a fee of %s",
			e.ID,
			moved,
			said,
		)
	}
	s.balances[whose] = after
	report.Moves++
	return nil
}

func (s sense) follow(e event, report *Report) error {
	proposer, known := s.proposers[e.ObjectID]
	switch e.Action {
	case models.Proposed:
		s.proposers[e.ObjectID] = e.ActorID
		return nil
	case models.Approved, models.Scheduled:
		if known && proposer == e.ActorID {
			return fmt.Errorf(
				"in event %d, change %s is approved by the person who proposed it",
				e.ID,
				e.ObjectID,
			)
		}
		if known {
			report.Approved++
		}
	case models.Rejected, models.SentBack, models.Withdrawn, models.Overtaken:
	default:
		return nil
	}
	delete(s.proposers, e.ObjectID)
	return nil
}
