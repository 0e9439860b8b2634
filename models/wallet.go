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
func (w Wallet) Reactivatable() bool {
	return w.Status == WalletFrozen || w.Status == WalletDormant
}

// Cap is the most that a wallet may hold, and may receive in a WIB month.
type Cap struct {
	Balance Money `json:"balance"`
	Monthly Money `json:"monthly"`
}

// WalletCaps is the cap of each tier.
type WalletCaps map[WalletTier]Cap

// Checked returns the cap of each tier, and adds what is wrong to problems.
func (c WalletCaps) Checked(problems *Problems) WalletCaps {
	caps := WalletCaps{}
	for _, tier := range WalletTiers {
		caps[tier] = Cap{
			Balance: Validate(problems, string(tier)+"_balance", c[tier].Balance, CheckPositive),
			Monthly: Validate(problems, string(tier)+"_monthly", c[tier].Monthly, CheckPositive),
		}
	}
	low := caps[Unregistered]
	high := caps[Registered]
	inverted := low.Balance > high.Balance || low.Monthly > high.Monthly
	if inverted && len(*problems) == 0 {
		problems.Add("", Refuse(Invalid, "error.caps_order"))
	}
	return caps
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
