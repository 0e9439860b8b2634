package proof

import (
	"encoding/json"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
)

// consistency checks what a run of events says: that each balance carries on
// from the last, and that nobody approved their own proposal.
type consistency struct {
	balances  map[client]models.Money
	proposers map[string]int64 // of the changes that are open
}

type client struct {
	partnerID int64
	mode      string
}

func newConsistency() consistency {
	return consistency{balances: map[client]models.Money{}, proposers: map[string]int64{}}
}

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

func (s consistency) check(line []byte, report *Report) error {
	var e event
	if err := json.Unmarshal(line, &e); err != nil {
		return fmt.Errorf("the event on line %d cannot be read: %w", report.Events+1, err)
	}
	if e.ObjectKind == string(models.ObjectChange) {
		return s.checkApproval(e, report)
	}
	if e.Before.Balance == "" || e.PartnerID == 0 {
		return nil
	}
	return s.checkBalance(e, report)
}

func (s consistency) checkBalance(e event, report *Report) error {
	owner := client{partnerID: e.PartnerID, mode: e.After.Mode}
	before := amountOf(e.Before.Balance)
	after := amountOf(e.After.Balance)
	if last, seen := s.balances[owner]; seen && last != before {
		return fmt.Errorf("event %d starts from a balance of %s, but the one before it left %s",
			e.ID, before, last)
	}
	moved := max(after-before, before-after)
	stated := amountOf(e.After.Amount) + amountOf(e.After.Fee)
	if moved != stated {
		return fmt.Errorf("event %d moves a balance by %s, for an amount and a fee of %s",
			e.ID, moved, stated)
	}
	s.balances[owner] = after
	report.Moves++
	return nil
}

// amountOf reads an amount that an event may lack.
func amountOf(text string) models.Money {
	amount, _ := models.ParseDecimal(text)
	return amount
}

func (s consistency) checkApproval(e event, report *Report) error {
	proposer, known := s.proposers[e.ObjectID]
	switch e.Action {
	case models.Proposed:
		s.proposers[e.ObjectID] = e.ActorID
		return nil
	case models.Approved, models.Scheduled:
		if known && proposer == e.ActorID {
			return fmt.Errorf("in event %d, change %s is approved by the person who proposed it",
				e.ID, e.ObjectID)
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
