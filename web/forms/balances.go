package forms

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/balances"
)

// Transfer reads a balances.TransferInput.
func Transfer(form models.Form) balances.TransferInput {
	r := &reader{form: form}
	input := balances.TransferInput{
		Amount:        parse(r, "amount", models.ParsePositiveMoney),
		BankReference: form["bank_reference"],
		Reason:        form["reason"],
	}
	input.ParseErrors = r.problems
	return input
}

// Correction reads a balances.CorrectionInput.
func Correction(form models.Form) balances.CorrectionInput {
	r := &reader{form: form}
	input := balances.CorrectionInput{
		Amount:    parse(r, "amount", models.ParsePositiveMoney),
		Direction: models.Direction(form["direction"]),
		Reason:    form["reason"],
	}
	input.ParseErrors = r.problems
	return input
}

// Statement reads a balances.StatementFilter.
func Statement(form models.Form) balances.StatementFilter {
	r := &reader{form: form}
	mode := models.Live
	if form["mode"] == string(models.Sandbox) {
		mode = models.Sandbox
	}
	input := balances.StatementFilter{
		ClientID: form["client_id"],
		Mode:     mode,
		Period:   r.period(),
	}
	input.ParseErrors = r.problems
	return input
}

// LowBalance reads a balances.LowBalanceInput.
func LowBalance(form models.Form) balances.LowBalanceInput {
	r := &reader{form: form}
	input := balances.LowBalanceInput{
		Threshold: parse(r, "low_balance", models.Optional(models.ParseMoney)),
	}
	input.ParseErrors = r.problems
	return input
}
