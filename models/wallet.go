package models

import "time"

// WalletStatus says whether a wallet can receive money.
type WalletStatus string

// Only an active wallet receives money. A closed one never does again.
const (
	WalletActive  WalletStatus = "active"
	WalletFrozen  WalletStatus = "frozen"
	WalletDormant WalletStatus = "dormant"
	WalletClosed  WalletStatus = "closed"
)

// WalletStatuses lists them all.
var WalletStatuses = []WalletStatus{WalletActive, WalletFrozen, WalletDormant, WalletClosed}

// WalletTier says whether the holder's identity has been verified.
type WalletTier string

// The tiers.
const (
	Unregistered WalletTier = "unregistered"
	Registered   WalletTier = "registered"
)

// WalletTiers lists both.
var WalletTiers = []WalletTier{Unregistered, Registered}

// Wallet is one of the provider's own e-money accounts.
type Wallet struct {
	ID        int64
	Number    string
	Name      string
	Tier      WalletTier
	Status    WalletStatus
	AccountID int64
	CreatedAt time.Time
	Seal      string
	Balance   Money `gorm:"->"`
}

// Object names the wallet in the audit log.
func (w Wallet) Object() Object {
	return Object{Kind: ObjectWallet, ID: formatID(w.ID), Name: w.Number}
}

// Restrictions returns the states that one person may move the wallet to.
func (w Wallet) Restrictions() []WalletStatus {
	switch w.Status {
	case WalletActive:
		return []WalletStatus{WalletFrozen, WalletDormant, WalletClosed}
	case WalletDormant:
		return []WalletStatus{WalletFrozen, WalletClosed}
	case WalletFrozen:
		return []WalletStatus{WalletClosed}
	default:
		return nil
	}
}

// Reactivatable reports whether two people may make the wallet active again.
func (w Wallet) Reactivatable() bool { return w.Status == WalletFrozen || w.Status == WalletDormant }

// Cap is the most that a wallet may hold, and may receive in a WIB month.
type Cap struct {
	Balance Money `json:"balance"`
	Monthly Money `json:"monthly"`
}

// WalletCaps is the cap of each tier.
type WalletCaps map[WalletTier]Cap

// DefaultWalletCaps returns the caps in force until the provider changes them.
func DefaultWalletCaps() WalletCaps {
	return WalletCaps{
		Unregistered: {Balance: 2_000_000 * Rupiah, Monthly: 20_000_000 * Rupiah},
		Registered:   {Balance: 20_000_000 * Rupiah, Monthly: 40_000_000 * Rupiah},
	}
}

// ParseWalletCaps reads the form that Facts describes.
func ParseWalletCaps(form Form) (WalletCaps, error) {
	var problems Problems
	caps := WalletCaps{}
	for _, tier := range WalletTiers {
		balance, monthly := string(tier)+"_balance", string(tier)+"_monthly"
		caps[tier] = Cap{
			Balance: Read(&problems, balance, form[balance], ParsePositiveMoney),
			Monthly: Read(&problems, monthly, form[monthly], ParsePositiveMoney),
		}
	}
	if low, high := caps[Unregistered], caps[Registered]; len(problems) == 0 &&
		(low.Balance > high.Balance || low.Monthly > high.Monthly) {
		problems.Add("", Refuse(Invalid, "error.caps_order"))
	}
	return caps, problems.Err()
}

// Facts returns the caps as they are shown, typed and audited.
func (c WalletCaps) Facts() Facts {
	facts := Facts{}
	for tier, limit := range c {
		facts[string(tier)+"_balance"] = limit.Balance.String()
		facts[string(tier)+"_monthly"] = limit.Monthly.String()
	}
	return facts
}
