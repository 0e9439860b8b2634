package fraud

import (
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

var detectors = map[models.RuleKind]detector{
	models.TimeOfDay:        {judge: judgeTimeOfDay, needsAmount: true},
	models.Frequency:        {judge: judgeFrequency, remember: (*memory).addPayment},
	models.Velocity:         {judge: judgeVelocity, remember: (*memory).addPayment, needsAmount: true},
	models.WrongCredentials: {judge: judgeEvents, missing: missingSignIns},
	models.LargeAmount:      {judge: judgeAmount, needsAmount: true},
	models.NegativeBalance: {
		judge:   judgeBalance,
		subject: models.ObjectPartner,
		missing: missingBalance,
	},
	models.ForeignCountry: {judge: judgeCountry, missing: missingCountry},
	models.ManySignIns:    {judge: judgeEvents, missing: missingSignIns},
	models.Blacklist:      {judge: judgeListings, needsWatchList: true, judgesRefused: true},
	models.OutsideArea:    {judge: judgeArea, missing: missingPlace},
	models.DormantAccount: {
		judge:         judgeDormancy,
		missing:       missingLastActive,
		judgesRefused: true,
	},
	models.SharedDevice: {
		judge:    judgeDevice,
		subject:  models.ObjectDevice,
		missing:  missingCustomer,
		remember: (*memory).addCustomer,
	},
	models.ImpossibleTravel: {
		judge:    judgeTravel,
		missing:  missingPlace,
		remember: (*memory).setPlace,
	},
	models.Anomaly: {
		judge:         judgeAnomaly,
		subject:       models.ObjectPartner,
		missing:       missingUsualDay,
		needsUsualDay: true,
		needsAmount:   true,
	},
}

func judgeTimeOfDay(r models.Rule, a models.Attempt, _ *memory) *models.Error {
	if !r.Limits.Hours.Contain(a.CreatedAt) || a.Amount <= r.Limits.Amount {
		return nil
	}
	return overAmount(r, a.Amount).
		With("Time", a.CreatedAt.In(models.WIB).Format("15:04")).
		With("Hours", r.Limits.Hours.String())
}

func judgeFrequency(r models.Rule, a models.Attempt, m *memory) *models.Error {
	if !isCounted(r.Limits, a) {
		return nil
	}
	count, _ := m.totals(r.Limits, a.CreatedAt)
	return overCount(r, count+1)
}

func judgeVelocity(r models.Rule, a models.Attempt, m *memory) *models.Error {
	_, sum := m.totals(r.Limits, a.CreatedAt)
	return overAmount(r, sum+a.Amount)
}

func judgeEvents(r models.Rule, a models.Attempt, _ *memory) *models.Error {
	return overCount(r, a.Events[r.Number])
}

func judgeAmount(r models.Rule, a models.Attempt, _ *memory) *models.Error {
	return overAmount(r, a.Amount)
}

func judgeBalance(r models.Rule, a models.Attempt, _ *memory) *models.Error {
	gross := a.Amount + a.Fee
	if a.Balance-gross >= r.Limits.Floor {
		return nil
	}
	return fired(r).With("More", gross.String()).With("Less", a.Balance.String())
}

func judgeDormancy(r models.Rule, a models.Attempt, _ *memory) *models.Error {
	if a.LastActive >= models.Day(a.CreatedAt.AddDate(0, 0, -r.Limits.Days)) {
		return nil
	}
	return fired(r).With("Day", a.LastActive).With("Limit", strconv.Itoa(r.Limits.Days))
}

func judgeCountry(r models.Rule, a models.Attempt, _ *memory) *models.Error {
	if slices.Contains(r.Limits.Countries, a.Country) {
		return nil
	}
	return fired(r).With("Address", a.Details.CustomerAddress).With("Country", a.Country)
}

func judgeDevice(r models.Rule, a models.Attempt, m *memory) *models.Error {
	return overCount(r, m.otherCustomers(r.Limits, a)+1)
}

func judgeListings(_ models.Rule, a models.Attempt, _ *memory) *models.Error {
	if len(a.Listed) == 0 {
		return nil
	}
	entry := a.Listed[0]
	entry.Value = models.Redact(entry.Value) // an account on the list can be a card
	return entry.Hit()
}

func judgeArea(r models.Rule, a models.Attempt, _ *memory) *models.Error {
	place, _ := placeOf(a)
	distance := place.KilometresTo(r.Limits.Centre)
	if distance <= float64(r.Limits.Radius) {
		return nil
	}
	return fired(r).
		With("Place", place.String()).
		With("Distance", strconv.Itoa(int(distance))).
		With("Limit", strconv.Itoa(r.Limits.Radius))
}

func judgeTravel(r models.Rule, a models.Attempt, m *memory) *models.Error {
	const tolerance = 50 // kilometres, by which a phone can misplace itself
	place, _ := placeOf(a)
	distance := place.KilometresTo(m.Place)
	elapsed := max(a.CreatedAt.Sub(time.Unix(m.At, 0)), 0)
	if m.At == 0 || distance <= tolerance+float64(r.Limits.Speed)*elapsed.Hours() {
		return nil
	}
	minutes := max(int(math.Ceil(elapsed.Minutes())), 1)
	return fired(r).
		With("Distance", strconv.Itoa(int(distance))).
		With("Taken", strconv.Itoa(minutes)).
		With("Limit", strconv.Itoa(r.Limits.Speed))
}

func judgeAnomaly(r models.Rule, a models.Attempt, _ *memory) *models.Error {
	today := a.Today + a.Amount
	if today <= r.Limits.Amount || today <= a.Usual*models.Money(r.Limits.Factor) {
		return nil
	}
	return fired(r).
		With("More", today.String()).
		With("Less", a.Usual.String()).
		With("Limit", strconv.Itoa(r.Limits.Factor))
}

// fired begins the explanation of why a rule fires.
func fired(r models.Rule) *models.Error {
	why := models.Refuse(models.Forbidden, "why."+string(r.Kind))
	return why.With("Minutes", strconv.Itoa(r.Limits.Minutes))
}

// overAmount says why a rule fires on an amount, or returns nil.
func overAmount(r models.Rule, seen models.Money) *models.Error {
	if seen <= r.Limits.Amount {
		return nil
	}
	return fired(r).With("More", seen.String()).With("Less", r.Limits.Amount.String())
}

// overCount says why a rule fires on a count, or returns nil.
func overCount(r models.Rule, seen int) *models.Error {
	if seen <= r.Limits.Count {
		return nil
	}
	return fired(r).With("Seen", strconv.Itoa(seen)).With("Limit", strconv.Itoa(r.Limits.Count))
}

func placeOf(a models.Attempt) (models.Place, bool) {
	if a.Details.Latitude == "" || a.Details.Longitude == "" {
		return models.Place{}, false
	}
	place, err := models.ParsePlace(a.Details.Latitude + " " + a.Details.Longitude)
	return place, err == nil
}

func missingPlace(a models.Attempt) string {
	if _, known := placeOf(a); !known {
		return "place"
	}
	return ""
}

func missingBalance(a models.Attempt) string {
	if a.Forwarded {
		return "balance"
	}
	return ""
}

func missingSignIns(a models.Attempt) string {
	if a.Forwarded {
		return "sign_ins"
	}
	return ""
}

func missingCustomer(a models.Attempt) string {
	if a.Customer.ID == "" {
		return "customer"
	}
	return ""
}

func missingLastActive(a models.Attempt) string {
	if a.LastActive == "" {
		return "wallet_history"
	}
	return ""
}

func missingCountry(a models.Attempt) string {
	switch {
	case a.Details.CustomerAddress == "":
		return "address"
	case a.Country == "":
		return "country"
	}
	return ""
}

func missingUsualDay(a models.Attempt) string {
	if a.Usual == 0 {
		return "partner_history"
	}
	return ""
}
