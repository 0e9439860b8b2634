package forms

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/emoney"
	"github.com/gerbang-snap/gerbang/models/money/walletpolicy"
)

// WalletCaps reads an emoney.CapsInput.
func WalletCaps(form models.Form) emoney.CapsInput {
	r := &reader{form: form}
	caps := models.WalletCaps{}
	for _, tier := range models.WalletTiers {
		caps[tier] = models.Cap{
			Balance: parse(r, string(tier)+"_balance", models.ParsePositiveMoney),
			Monthly: parse(r, string(tier)+"_monthly", models.ParsePositiveMoney),
		}
	}
	input := emoney.CapsInput{
		Caps:   caps,
		Reason: form["reason"],
	}
	input.ParseErrors = r.problems
	return input
}

// OpenWallet reads an emoney.OpenInput.
func OpenWallet(form models.Form) emoney.OpenInput {
	return emoney.OpenInput{
		Number: form["number"],
		Name:   form["name"],
		Tier:   models.WalletTier(form["tier"]),
	}
}

// RestrictWallet reads an emoney.RestrictInput.
func RestrictWallet(form models.Form) emoney.RestrictInput {
	return emoney.RestrictInput{
		Status: models.WalletStatus(form["status"]),
		Reason: form["reason"],
	}
}

// WalletFilter reads an emoney.Filter.
func WalletFilter(form models.Form) emoney.Filter {
	return emoney.Filter{
		Search: form["search"],
		Status: models.WalletStatus(form["status"]),
		Page:   form["page"],
	}
}

// WalletPolicy reads a walletpolicy.Input.
func WalletPolicy(form models.Form) walletpolicy.Input {
	return walletpolicy.Input{
		Default: form["default_wallet"],
		BuiltIn: models.WalletSwitch(form["built_in_wallet"]),
		Reason:  form["reason"],
	}
}
