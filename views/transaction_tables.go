package views

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
)

// TransactionsTable returns the table of transactions. Only staff's names the backend.
func TransactionsTable(reader models.Actor) Table[models.Transaction] {
	table := Table[models.Transaction]{
		Title: "title.transactions",
		Fields: "time_wib gerbang_reference partner_reference partner mode service " +
			"customer_or_account amount fee_charged status cause response_code " +
			"external_id wallet wallet_reference backend_reference",
		Row: transactionRow,
	}
	if reader.Role == models.PartnerUser {
		return table
	}
	table.Fields += " backend"
	table.Row = func(ctx context.Context, transaction models.Transaction) row {
		return append(transactionRow(ctx, transaction), text(transaction.Backend))
	}
	return table
}

// transactionRow leaves blank an amount that was not read, and a forwarded one's fee.
func transactionRow(ctx context.Context, transaction models.Transaction) row {
	var amount, fee models.Cell
	if transaction.AmountRead {
		amount = transaction.Amount.Cell()
	}
	if !transaction.Forwarded {
		charged, _ := paidFor(transaction)
		fee = charged.Cell()
	}
	return row{
		moment(transaction.CreatedAt),
		text(transaction.Reference),
		text(transaction.PartnerReference),
		text(transaction.PartnerName),
		term(ctx, transaction.Mode),
		text(locale.Service(ctx, transaction.Service)),
		text(transaction.Customer),
		amount,
		fee,
		term(ctx, transaction.Status),
		text(message(ctx, transaction.Cause)),
		text(transaction.ResponseCode),
		text(transaction.ExternalID),
		text(transaction.Wallet),
		text(transaction.WalletReference),
		text(transaction.BackendReference),
	}
}

// paidFor returns a top-up's fee and gross, or zero if they went back to its partner,
// so that a column's sum is what was paid.
func paidFor(topup models.Transaction) (fee, gross models.Money) {
	if topup.Status == models.TransactionFailed || topup.Status == models.TransactionRefunded {
		return 0, 0
	}
	return topup.Fee, topup.Amount + topup.Fee
}
