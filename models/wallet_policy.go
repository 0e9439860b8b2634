package models

import "cmp"

// WalletPolicy is the provider's choice of wallets for the top-ups that it books.
type WalletPolicy struct {
	// Default takes an order that names no wallet, if its dossier names none either.
	// Empty means the built-in one.
	Default string `json:"default,omitzero"`

	BuiltInOff bool `json:"built_in_off,omitzero"`
}

// WalletPolicySetting names the policy in the audit log.
var WalletPolicySetting = Object{Kind: ObjectSetting, ID: "wallet_policy"}

// WalletSwitch says whether the built-in wallet takes top-ups.
type WalletSwitch string

// Its two positions.
const (
	WalletOn  WalletSwitch = "wallet_on"
	WalletOff WalletSwitch = "wallet_off"
)

// WalletSwitches lists both.
var WalletSwitches = []WalletSwitch{WalletOn, WalletOff}

// DefaultWallet returns the code of the provider's default wallet.
func (p WalletPolicy) DefaultWallet() string { return cmp.Or(p.Default, BuiltInWallet) }

// Facts returns the policy as a change compares it.
func (p WalletPolicy) Facts() Facts {
	builtIn := WalletOn
	if p.BuiltInOff {
		builtIn = WalletOff
	}
	return Facts{"default_wallet": p.DefaultWallet(), "built_in_wallet": string(builtIn)}
}
