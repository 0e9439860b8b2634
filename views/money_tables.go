package views

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
)

func topupRow(ctx context.Context, topup models.Transaction) row {
	fee, gross := paidFor(topup)
	return row{
		moment(topup.CreatedAt),
		text(topup.Reference),
		text(topup.PartnerReference),
		text(topup.PartnerName),
		term(ctx, topup.Mode),
		text(topup.Wallet),
		text(topup.Customer),
		topup.Amount.Cell(),
		fee.Cell(),
		gross.Cell(),
		term(ctx, topup.Status),
		text(message(ctx, topup.Cause)),
		moment(topup.SettledAt),
		moment(topup.RefundedAt),
		text(topup.WalletReference),
		text(topup.ExternalID),
		text(topup.Notes),
	}
}

const topupFields = "time_wib provider_reference partner_reference partner mode " +
	"wallet customer net fee_charged gross status cause settled_at " +
	"refunded_at wallet_reference external_id notes"

func figuresRow(f models.Figures) row {
	cells := row{count(f.Topups)}
	for _, line := range f.Lines() {
		cells = append(cells, line.Amount.Cell())
	}
	return cells
}

const figureFields = "topup_count opening funding withdrawals corrections topups fees " +
	"refunds closing"

func entryRow(ctx context.Context, e models.Entry) row {
	var net, fee models.Cell
	if e.AccountKind == models.AccountPrefund && e.Movement() == "topup" {
		net = (e.Amount + e.Fee).Cell()
		fee = (-e.Fee).Cell()
	}
	return row{
		moment(e.At),
		text(movement(ctx, e)),
		text(e.TopupReference + e.BankReference),
		text(e.PartnerReference),
		net,
		fee,
		e.Amount.Cell(),
		e.BalanceAfter.Cell(),
		text(e.ClientPublicID),
	}
}

// The tables of top-ups and of the books.
var (
	TopupsTable = Table[models.Transaction]{Title: "title.topups", Fields: topupFields, Row: topupRow}

	StuckTable = Table[models.StuckTopup]{
		Title:  "title.stuck",
		Fields: topupFields + " said",
		Row: func(ctx context.Context, stuck models.StuckTopup) row {
			return append(topupRow(ctx, stuck.Transaction()), text(message(ctx, stuck.Said)))
		},
	}

	EntriesTable = Table[models.Entry]{
		Title: "title.statement",
		Fields: "time_wib description listed_reference partner_reference net " +
			"fee_charged amount balance_after client_id",
		Row: entryRow,
	}

	DaysTable = Table[models.ClosedDay]{
		Title:  "title.days",
		Fields: "day " + figureFields + " still_pending",
		Row: func(_ context.Context, d models.ClosedDay) row {
			cells := append(row{text(d.Day)}, figuresRow(d.Figures)...)
			return append(cells, count(d.Pending))
		},
	}

	ClientDaysTable = Table[models.ClientDay]{
		Title:  "title.days",
		Fields: "day partner " + figureFields,
		Row: func(_ context.Context, d models.ClientDay) row {
			return append(row{text(d.Day), text(d.PartnerName)}, figuresRow(d.Figures)...)
		},
	}

	ReconciliationsTable = Table[models.Reconciliation]{
		Title:  "title.reconciliations",
		Fields: "time_wib whose file from to rows matched open_breaks status",
		Row: func(ctx context.Context, r models.Reconciliation) row {
			return row{
				moment(r.CreatedAt),
				text(r.Source()),
				text(r.FileName),
				text(r.FirstDay),
				text(r.LastDay),
				count(r.Rows),
				count(r.Matched),
				count(r.OpenBreaks),
				term(ctx, r.Status()),
			}
		},
	}

	BreaksTable = Table[models.Break]{
		Title: "title.breaks",
		Fields: "kind row listed_reference their_amount their_status customer " +
			"provider_reference our_amount our_status our_customer cause " +
			"closed_at closed_by finding",
		Row: func(ctx context.Context, b models.Break) row {
			var line, theirs, ours models.Cell
			if b.Row > 0 {
				line = models.CountCell(b.Row)
			}
			// An amount that could not be read is blank, and not zero.
			readable := b.Problem == nil || b.TheirAmount != 0
			if b.Row > 0 && readable {
				theirs = b.TheirAmount.Cell()
			}
			if b.TopupReference != "" {
				ours = b.OurAmount.Cell()
			}
			return row{
				term(ctx, b.Kind),
				line,
				text(b.Reference),
				theirs,
				term(ctx, b.TheirStatus),
				text(b.TheirCustomer),
				text(b.TopupReference),
				ours,
				term(ctx, b.OurStatus),
				text(b.OurCustomer),
				text(troubleWith(ctx, b)),
				moment(b.ClosedAt),
				text(b.ClosedBy),
				text(b.Note),
			}
		},
	}
)
