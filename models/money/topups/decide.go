package topups

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/fraud"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// request is an order, and who placed it.
type request struct {
	caller models.Caller
	order  models.Order
	wait   context.Context // ends when the caller stops waiting for the answer
}

// abandoned reports whether the caller has stopped waiting. It reads the clock too,
// since in a process that has just been resumed the deadline's timer may not have fired yet.
func (r request) abandoned() bool {
	deadline, limited := r.wait.Deadline()
	return r.wait.Err() != nil || limited && !time.Now().Before(deadline)
}

// name is what a partner calls a top-up. It means one top-up for ever.
type name struct {
	clientID         int64
	partnerReference string
}

func (r request) name() name { return name{r.caller.Client.ID, r.order.PartnerReference} }

func (r request) fee() models.Money { return r.caller.Partner.Dossier.Terms.FeeFor(r.order.Net) }

func (r request) wallet() string {
	return cmp.Or(
		r.order.Wallet,
		r.caller.Partner.Dossier.Connection.DefaultWallet,
		models.BuiltInWallet,
	)
}

// script returns what the sandbox is to do with the request. For a live one, or any ordinary number, that is nothing special.
func (r request) script() models.SandboxNumber {
	if r.caller.Client.Mode != models.Sandbox {
		return models.SandboxNumber{}
	}
	return models.SandboxScript(r.order.Customer)
}

// pending is the request as a top-up whose outcome is not known.
func (r request) pending() models.Topup {
	order := r.order
	order.Wallet = r.wallet()
	return models.Topup{
		Order: order, Status: models.TopupPending,
		ClientID: r.caller.Client.ID, PartnerID: r.caller.Partner.ID, Mode: r.caller.Client.Mode,
		DossierVersion: r.caller.Partner.Version, Fee: r.fee(),
	}
}

// state is all that deciding needs to know. Each decision changes it for the next.
type state struct {
	now       time.Time
	book      *ledger.Book
	wallets   map[string]models.Wallet // by number
	caps      models.WalletCaps
	upstreams map[string]models.Upstream // by code
	topups    map[name]models.Topup      // those that the requests could repeat
	suspended map[int64]bool             // partners that were suspended while their requests waited

	screen *fraud.Screen // nil for an inquiry, which no rule judges
}

// decide says what becomes of a request. If it makes a top-up, that has the id and the reference given.
func (s *state) decide(r request, id int64, reference string) (models.Topup, error) {
	if s.suspended[r.caller.Partner.ID] {
		return models.Topup{}, models.ErrSuspended
	}
	if first, repeat := s.topups[r.name()]; repeat {
		switch {
		case first.Customer != r.order.Customer || first.Net != r.order.Net || r.order.Wallet != "" && first.Wallet != r.order.Wallet:
			return models.Topup{}, models.ErrInconsistent
		case first.Status == models.TopupSucceeded && r.caller.Partner.Dossier.Connection.RefuseRepeats:
			return first, models.ErrAlreadyPaid
		}
		return first, nil
	}
	if err := s.admit(r); err != nil {
		return models.Topup{}, err
	}

	scripted := r.script()
	if scripted.Unstored {
		return models.Topup{}, models.ErrSimulated
	}
	topup := r.pending()
	topup.ID, topup.Reference, topup.CreatedAt, topup.Status = id, reference, s.now, models.TopupSucceeded
	if err := s.pay(r, &topup); err != nil {
		refusal, refused := errors.AsType[*models.Error](err)
		if !refused {
			return models.Topup{}, err
		}
		topup.Status, topup.Refusal = models.TopupFailed, refusal.Key
	} else if scripted.Pending || topup.Held() || topup.AtUpstream() {
		topup.Status = models.TopupPending
	}
	topup.BalanceAfter = s.book.Accounts[r.caller.Client.PrefundAccount].Balance
	s.topups[r.name()] = topup
	if scripted.Unanswered && topup.Status == models.TopupSucceeded {
		return topup, models.ErrTimeout.With("Mistake", "simulated")
	}
	return topup, nil
}

// admit makes the last checks whose refusals store nothing.
func (s *state) admit(r request) error {
	if _, known := s.upstreams[r.wallet()]; !known && r.wallet() != models.BuiltInWallet {
		return snap.ErrUnknownWallet
	}
	if !r.caller.Partner.Dossier.Terms.Hours.Contain(s.now) {
		return models.ErrOutsideHours
	}
	return nil
}

// pay moves the money, or returns the business refusal and moves none. If a rule holds the top-up, it sets until when.
func (s *state) pay(r request, topup *models.Topup) error {
	client, terms, net, day := r.caller.Client, r.caller.Partner.Dossier.Terms, r.order.Net, models.Day(
		s.now,
	)
	prefund, wallet := s.book.Accounts[client.PrefundAccount], s.walletFor(r)
	if err := checkLimits(terms, prefund.Turnover.On(day), net); err != nil {
		return err
	}
	switch at, elsewhere := s.upstreams[r.wallet()]; {
	case client.Mode == models.Sandbox:
		if refusal := r.script().Refusal; refusal != nil {
			return refusal
		}
	case at.Paused:
		return models.ErrWalletUnavailable
	case !elsewhere:
		if err := s.checkWallet(wallet, day, net); err != nil {
			s.screen.Notice(s.attempt(r, *topup, wallet))
			return err
		}
	}
	screen, attempt, receiver := s.screen, s.attempt(r, *topup, wallet), wallet.AccountID
	if client.Mode == models.Sandbox {
		screen = nil
	}
	action, holdFor := screen.Judge(&attempt)
	if action == models.RuleBlock {
		return models.ErrSuspectedFraud
	}
	if action == models.RuleHold {
		receiver = ledger.HeldAccountOf(client.ID).ID
	}
	err := s.book.Post(ledger.Cause{TopupID: topup.ID},
		ledger.Line{Account: client.PrefundAccount, Amount: -(net + r.fee())},
		ledger.Line{Account: receiver, Amount: net},
		ledger.Line{Account: client.FeeAccount, Amount: r.fee()},
	)
	if err != nil {
		return err
	}
	prefund.Turnover.Add(day, net)
	screen.Count(&attempt)
	if action == models.RuleHold {
		topup.HeldUntil = s.now.Add(holdFor).Truncate(time.Minute) // as it is stated
	} else {
		s.book.Accounts[receiver].Turnover.Add(day, net)
	}
	return nil
}

// attempt is the top-up with what the books say just before it.
func (s *state) attempt(r request, topup models.Topup, wallet models.Wallet) models.Attempt {
	prefund := s.book.Accounts[r.caller.Client.PrefundAccount]
	a := models.Attempt{
		Topup:   topup,
		Balance: prefund.Balance,
		Today:   prefund.Turnover.On(models.Day(s.now)).Daily,
	}
	if a.PartnerName = r.caller.Partner.Name; r.wallet() == models.BuiltInWallet &&
		wallet.AccountID != 0 {
		a.LastActive = cmp.Or(
			s.book.Accounts[wallet.AccountID].Turnover.Day,
			models.Day(wallet.CreatedAt),
		)
	}
	return a
}

// walletFor returns where the order would land. In the sandbox that is the test money that it came from.
func (s *state) walletFor(r request) models.Wallet {
	if client := r.caller.Client; client.Mode == models.Sandbox {
		return models.Wallet{
			Name:      "Pelanggan Sandbox",
			Tier:      models.Registered,
			AccountID: client.SourceAccount,
		}
	}
	if at, elsewhere := s.upstreams[r.wallet()]; elsewhere {
		return models.Wallet{AccountID: ledger.UpstreamAccountOf(r.caller.Client.ID, at.ID).ID}
	}
	return s.wallets[r.order.Customer]
}

func checkLimits(terms models.Terms, spent models.Turnover, net models.Money) error {
	switch {
	case net < terms.MinAmount:
		return models.ErrBelowMinimum
	case net > terms.MaxAmount:
		return models.ErrAboveMaximum
	case terms.DailyLimit > 0 && spent.Daily+net > terms.DailyLimit:
		return models.ErrDailyLimit
	case terms.MonthlyLimit > 0 && spent.Monthly+net > terms.MonthlyLimit:
		return models.ErrMonthlyLimit
	}
	return nil
}

func (s *state) checkWallet(wallet models.Wallet, day string, net models.Money) error {
	switch wallet.Status {
	case models.WalletActive:
	case models.WalletFrozen:
		return models.ErrWalletFrozen
	case models.WalletDormant:
		return models.ErrWalletDormant
	case models.WalletClosed:
		return models.ErrWalletClosed
	default:
		return models.ErrUnknownCustomer
	}
	switch account, most := s.book.Accounts[wallet.AccountID], s.caps[wallet.Tier]; {
	case account.Balance+net > most.Balance:
		return models.ErrWalletFull
	case account.Turnover.On(day).Monthly+net > most.Monthly:
		return models.ErrWalletMonthly
	}
	return nil
}
