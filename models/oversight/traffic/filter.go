package traffic

import (
	"github.com/gerbang-snap/gerbang/models"
)

// Filter narrows the list of transactions. A zero field narrows nothing.
type Filter struct {
	models.Input

	TopupsOnly bool // those that Gerbang books itself
	PartnerID  int64
	ClientID   string
	Mode       models.Mode
	Status     models.TransactionStatus
	Service    models.LimitScope // a service's code, or a group's name
	Period     models.Period
	AmountFrom models.Money
	AmountTo   models.Money
	Wallet     string
	Backend    string
	Customer   string // a phone or account number
	Reference  string // any of a transaction's ids
	Cause      string // why it failed
	Page       string // a cursor of models.Page
}

// ofClient names the partner too, since that is what the indexes have.
const ofClient = "(partner_id, client_id) = (select partner_id, id from clients where public_id = ?)"

// search is a Filter that has been checked, and who asks.
type search struct {
	Filter
	actor    models.Actor
	services []models.Service // of Service
	isPhone  bool             // Customer could be a top-up's
	numbers  []string         // the ways in which Customer may be stored
	refusal  string           // the key of Cause
}

func newSearch(actor models.Actor, f Filter, catalogue *models.Catalogue) (search, error) {
	problems := f.Problems()
	f.Mode = models.OptionalChoice(&problems, "mode", f.Mode, models.Modes)
	f.Status = models.OptionalChoice(&problems, "status", f.Status, models.TransactionStatuses)
	problems.Add("to", f.Period.Check())
	f.AmountFrom = models.Validate(&problems, "amount_from", f.AmountFrom, models.CheckMoney)
	f.AmountTo = models.Validate(&problems, "amount_to", f.AmountTo, models.CheckMoney)
	if f.AmountTo != 0 && f.AmountTo < f.AmountFrom {
		problems.Add("amount_to", models.Refuse(models.Invalid, "error.amount_order"))
	}
	f.Wallet = models.Read(&problems, "wallet", f.Wallet, models.Optional(models.ParseWalletCode))
	if actor.Role == models.PartnerUser {
		f.Backend = "" // or a partner could try codes until one matched
	}
	backend := models.Optional(models.ParseBackendCode)
	f.Backend = models.Read(&problems, "backend", f.Backend, backend)
	f.Reference = models.Sought(f.Reference)
	f.Customer = models.Sought(f.Customer)

	s := search{Filter: f, actor: actor}
	problems.Add("service", s.readService(catalogue))
	problems.Add("customer", s.readCustomer())
	if f.Cause != "" {
		s.refusal = "refusal." + f.Cause
		s.Status = models.TransactionFailed
	}
	return s, problems.Err()
}

func (s *search) readService(catalogue *models.Catalogue) error {
	if s.Service == "" {
		return nil
	}
	for _, service := range catalogue.Services {
		if s.Service.Covers(service.ServiceSpec) {
			s.services = append(s.services, service.Code)
		}
	}
	if len(s.services) == 0 {
		return models.ErrChoice
	}
	return nil
}

// readCustomer takes a number as a phone's and as an account's. An account's is stored
// as it was sent: it keeps its leading zeros, and may have letters.
func (s *search) readCustomer() error {
	if s.Customer == "" {
		return nil
	}
	s.numbers = models.NumberSpellings(s.Customer)
	_, err := models.ParseTypedNumber(s.Customer)
	if err != nil && s.TopupsOnly {
		return err
	}
	if len(s.numbers) == 0 {
		return models.Refuse(models.Invalid, "error.customer_number")
	}
	s.isPhone = err == nil
	return nil
}
