package topups

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// resultOf decides a request. A top-up that it makes gets that id.
func (s *state) resultOf(r request, id int64) orderResult {
	// A caller that has gone may have been told "not found" since. From here
	// on, service 39 waits for the lock that we hold.
	if store.Abandoned(r.wait) {
		return orderResult{err: models.ErrTimeout}
	}
	topup, err := s.decide(r, id, r.reference(s.now))
	return orderResult{topup: topup, made: topup.ID == id, err: err}
}

// decide says what becomes of a request. If it makes a top-up, that has the id
// and the reference given.
func (s *state) decide(r request, id int64, reference string) (models.Topup, error) {
	if s.suspended[r.caller.Partner.ID] {
		return models.Topup{}, models.ErrSuspended
	}
	if first, repeat := s.topups[r.key()]; repeat {
		return answerRepeat(r, first)
	}
	if err := s.admit(r); err != nil {
		return models.Topup{}, err
	}
	if r.live() && slices.Contains(s.unreachable, r.wallet()) {
		// A business refusal would be stored, and fail every repeat. This error
		// stores nothing, so a repeat can succeed on a node that has the wallet.
		return models.Topup{}, fmt.Errorf("this node has not plugged in the wallet %s", r.wallet())
	}
	script := r.script()
	if script.Unstored != nil {
		return models.Topup{}, script.Unstored
	}

	topup := r.pending()
	topup.ID = id
	topup.Reference = reference
	topup.CreatedAt = s.now
	topup.Status = models.TopupSucceeded
	err := s.pay(r, &topup)
	refusal, refused := errors.AsType[*models.Error](err)
	switch {
	case refused:
		topup.Status = models.TopupFailed
		topup.Refusal = refusal.Key
	case err != nil:
		return models.Topup{}, err
	case script.Pending, topup.Held(), topup.AtUpstream():
		topup.Status = models.TopupPending
	}
	topup.BalanceAfter = s.book.Accounts[r.caller.Client.PrefundAccount].Balance
	s.topups[r.key()] = topup

	if script.Unanswered && topup.Status == models.TopupSucceeded {
		return topup, models.ErrTimeout.With("Mistake", "simulated")
	}
	return topup, nil
}

// answerRepeat answers a request whose partner reference already has a top-up.
// It moves no money. One that names no wallet repeats the first, wherever that went.
func answerRepeat(r request, first models.Topup) (models.Topup, error) {
	if first.Elsewhere { // whose record may lack any of these
		first.Customer = cmp.Or(first.Customer, r.order.Customer)
		first.Net = cmp.Or(first.Net, r.order.Net)
		first.Wallet = r.order.Wallet
	}
	otherWallet := r.order.Wallet != "" && r.order.Wallet != first.Wallet
	if r.order.Customer != first.Customer || r.order.Net != first.Net || otherWallet {
		return models.Topup{}, models.ErrInconsistent
	}
	refuseRepeats := r.caller.Partner.Dossier.Connection.RefuseRepeats
	if first.Status == models.TopupSucceeded && refuseRepeats {
		return first, models.ErrAlreadyPaid
	}
	return first, nil
}

// admit makes the last checks whose refusals store nothing.
func (s *state) admit(r request) error {
	_, isUpstream := s.upstreams[r.wallet()]
	isBuiltIn := r.wallet() == models.BuiltInWallet && !r.policy.BuiltInOff
	if !isUpstream && !isBuiltIn {
		return snap.ErrUnknownWallet
	}
	if !r.caller.Partner.Dossier.Terms.Hours.Contain(s.now) {
		return models.ErrOutsideHours
	}
	return nil
}

// pay moves the money, or returns the business refusal and moves none. If a
// rule holds the top-up, it sets until when.
func (s *state) pay(r request, topup *models.Topup) error {
	client := r.caller.Client
	net := r.order.Net
	day := models.Day(s.now)
	prefund := s.book.Accounts[client.PrefundAccount]
	wallet := s.walletFor(r)

	err := checkLimits(r.caller.Partner.Dossier.Terms, prefund.Turnover.On(day), net)
	if err != nil {
		return err
	}
	at, isUpstream := s.upstreams[r.wallet()]
	screen := s.screen
	switch {
	case client.Mode == models.Sandbox:
		if refusal := r.script().Refusal; refusal != nil {
			return refusal
		}
		screen = nil // no fraud rule judges test money
	case at.Paused:
		return models.ErrWalletUnavailable
	case !isUpstream:
		if err := s.checkWallet(wallet, day, net); err != nil {
			screen.JudgeRefused(s.attempt(r, *topup, wallet))
			return err
		}
	}

	attempt := s.attempt(r, *topup, wallet)
	action, holdFor := screen.Judge(&attempt)
	if action == models.RuleBlock {
		return models.ErrSuspectedFraud
	}
	receiver := wallet.AccountID
	if action == models.RuleHold {
		receiver = ledger.HeldAccountOf(client.ID).ID
	}

	err = s.book.Post(ledger.Cause{TopupID: topup.ID},
		ledger.Line{Account: client.PrefundAccount, Amount: -(net + r.fee())},
		ledger.Line{Account: receiver, Amount: net},
		ledger.Line{Account: client.FeeAccount, Amount: r.fee()},
	)
	if err != nil {
		return err
	}
	prefund.Turnover.Add(day, net)
	screen.Remember(&attempt)
	if action == models.RuleHold {
		// The audit log states the time to the minute.
		topup.HeldUntil = s.now.Add(holdFor).Truncate(time.Minute)
	} else {
		s.book.Accounts[receiver].Turnover.Add(day, net)
	}
	return nil
}

// walletFor returns where the order would land. In the sandbox that is the test
// money that it came from.
func (s *state) walletFor(r request) models.Wallet {
	if client := r.caller.Client; client.Mode == models.Sandbox {
		return models.Wallet{
			Name:      "Pelanggan Sandbox",
			Tier:      models.Registered,
			AccountID: client.SourceAccount,
		}
	}
	if at, found := s.upstreams[r.wallet()]; found {
		return models.Wallet{AccountID: ledger.UpstreamAccountOf(r.caller.Client.ID, at.ID).ID}
	}
	return s.wallets[r.order.Customer]
}

// CheckAmount refuses an amount that the partner's terms would allow on no day.
func CheckAmount(terms models.Terms, net models.Money) error {
	return checkLimits(terms, models.Turnover{}, net)
}

// checkLimits applies the partner's terms.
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

// checkWallet applies a built-in wallet's status and caps.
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
	account := s.book.Accounts[wallet.AccountID]
	caps := s.caps[wallet.Tier]
	if account.Balance+net > caps.Balance {
		return models.ErrWalletFull
	}
	if account.Turnover.On(day).Monthly+net > caps.Monthly {
		return models.ErrWalletMonthly
	}
	return nil
}

// attempt is what the fraud rules judge: the top-up, with what the books say
// just before it.
func (s *state) attempt(r request, topup models.Topup, wallet models.Wallet) models.Attempt {
	prefund := s.book.Accounts[r.caller.Client.PrefundAccount]
	a := topup.Attempt()
	a.Balance = prefund.Balance
	a.Today = prefund.Turnover.On(models.Day(s.now)).Daily
	a.PartnerName = r.caller.Partner.Name
	if r.wallet() == models.BuiltInWallet && wallet.AccountID != 0 {
		lastTopup := s.book.Accounts[wallet.AccountID].Turnover.Day
		a.LastActive = cmp.Or(lastTopup, models.Day(wallet.CreatedAt))
	}
	return a
}
