package views

import (
	"context"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/ui"
)

// Table is a list as a file has it.
type Table[T any] struct {
	Title  string // the key of the list's
	Name   string // of the file, if that is not its title and the day
	Fields string // that label its columns, between spaces
	Row    func(context.Context, T) row
	Footer []row
}

type row = []models.Cell

// Headings returns the labels of the table's columns.
func (table Table[T]) Headings(ctx context.Context) (headings []string) {
	for field := range strings.FieldsSeq(table.Fields) {
		headings = append(headings, ui.Label(ctx, field))
	}
	return headings
}

// FileName returns the name of the table's file, without its extension.
func (table Table[T]) FileName(now time.Time) string {
	if table.Name != "" {
		return table.Name
	}
	return table.Title[strings.IndexByte(table.Title, '.')+1:] + "-" + models.Day(now)
}

var (
	text   = models.CellOf[string]
	moment = models.CellAt
	count  = models.CountCell[int64]
)

func term[V ~string](ctx context.Context, value V) models.Cell {
	if value == "" {
		return models.Cell{}
	}
	return text(locale.Term(ctx, value))
}

// message returns the message of key, or any other text as it is.
func message(ctx context.Context, key string) string {
	if locale.Has(key) {
		return t(ctx, key)
	}
	return key
}

func factsCell(facts models.Facts) models.Cell {
	var lines []string
	for _, fact := range models.KnownFacts {
		if value, has := facts[fact.Name]; has {
			lines = append(lines, fact.Name+": "+value)
		}
	}
	return text(strings.Join(lines, "\n"))
}

func topupRow(ctx context.Context, topup models.Topup) row {
	fee, gross := topup.Fee, topup.Gross()
	if topup.Err() != nil { // so that a column's sum is what was paid
		fee, gross = 0, 0
	}
	return row{
		moment(
			topup.CreatedAt,
		),
		text(topup.Reference),
		text(topup.PartnerReference),
		text(topup.PartnerName),
		term(ctx, topup.Mode),
		text(topup.Wallet),
		text(
			topup.Customer,
		),
		topup.Net.Cell(),
		fee.Cell(),
		gross.Cell(),
		term(ctx, topup.Status),
		text(message(ctx, topup.Refusal)),
		moment(
			topup.SettledAt,
		),
		moment(topup.RefundedAt),
		text(topup.WalletReference),
		text(topup.ExternalID),
		text(topup.Details.Notes),
	}
}

const topupFields = "time_wib provider_reference partner_reference partner mode wallet customer net fee_charged gross status cause settled_at refunded_at wallet_reference external_id notes"

func figuresRow(f models.Figures) row {
	cells := row{count(f.Topups)}
	for _, line := range f.Lines() {
		cells = append(cells, line.Amount.Cell())
	}
	return cells
}

const figureFields = "topup_count opening funding withdrawals corrections topups fees refunds closing"

func entryRow(ctx context.Context, e models.Entry) row {
	var net, fee models.Cell
	if e.AccountKind == models.AccountPrefund && e.Movement() == "topup" {
		net, fee = (e.Amount + e.Fee).Cell(), (-e.Fee).Cell()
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
	}
}

// The tables of the lists.
var (
	TopupsTable = Table[models.Topup]{Title: "title.topups", Fields: topupFields, Row: topupRow}

	StuckTable = Table[models.StuckTopup]{
		Title:  "title.stuck",
		Fields: topupFields + " said",
		Row: func(ctx context.Context, stuck models.StuckTopup) row {
			return append(topupRow(ctx, stuck.Topup), text(message(ctx, stuck.Said)))
		},
	}

	EntriesTable = Table[models.Entry]{
		Title:  "title.statement",
		Fields: "time_wib description listed_reference partner_reference net fee_charged amount balance_after",
		Row:    entryRow,
	}

	DaysTable = Table[models.ClosedDay]{
		Title:  "title.days",
		Fields: "day " + figureFields + " still_pending",
		Row: func(_ context.Context, d models.ClosedDay) row {
			return append(append(row{text(d.Day)}, figuresRow(d.Figures)...), count(d.Pending))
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
		Title:  "title.breaks",
		Fields: "kind row listed_reference their_amount their_status customer provider_reference our_amount our_status our_customer cause closed_at closed_by finding",
		Row: func(ctx context.Context, b models.Break) row {
			var line, theirs, ours models.Cell
			if b.Row > 0 {
				line = models.CountCell(b.Row)
			}
			if b.Row > 0 &&
				(b.Problem == nil || b.TheirAmount != 0) { // one that could not be read is not zero
				theirs = b.TheirAmount.Cell()
			}
			if b.TopupReference != "" {
				ours = b.OurAmount.Cell()
			}
			return row{
				term(
					ctx,
					b.Kind,
				),
				line,
				text(b.Reference),
				theirs,
				term(ctx, b.TheirStatus),
				text(b.TheirCustomer),
				text(
					b.TopupReference,
				),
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

	CallbacksTable = Table[models.Callback]{
		Title:  "title.callbacks",
		Fields: "time_wib event_id partner_reference partner mode outcome status attempts last_answer cause next_attempt",
		Row: func(ctx context.Context, e models.Callback) row {
			return row{
				moment(
					e.CreatedAt,
				),
				text(e.EventID()),
				text(e.PartnerReference),
				text(e.PartnerName),
				term(ctx, e.Mode),
				term(ctx, e.Outcome),
				term(ctx, e.Status),
				models.CountCell(
					e.Attempts,
				),
				text(lastAnswer(ctx, e)),
				text(message(ctx, e.LastTrouble)),
				moment(e.DueAt),
			}
		},
	}

	UpstreamsTable = Table[models.Upstream]{
		Title:  "title.upstreams",
		Fields: "wallet name base_url status still_pending",
		Row: func(ctx context.Context, u models.Upstream) row {
			return row{
				text(u.Code),
				text(u.Settings.Name),
				text(u.Settings.URL),
				term(ctx, u.Status()),
				count(u.Pending),
			}
		},
	}

	RequestsTable = Table[models.APIRequest]{
		Title:  "title.requests",
		Fields: "time_wib request_id partner mode service route address response_code cause milliseconds",
		Row: func(ctx context.Context, r models.APIRequest) row {
			cause := headline(ctx, r.Explanation)
			if r.Explanation.Dropped > 0 {
				cause = t(ctx, "text.dropped", "Count", locale.Number(ctx, r.Explanation.Dropped))
			}
			return row{
				moment(
					r.At,
				),
				text(r.RequestID),
				text(r.PartnerName),
				term(ctx, r.Mode),
				term(ctx, r.Service),
				text(r.Target),
				text(r.Address),
				text(r.Code),
				text(cause),
				count(r.Took.Milliseconds()),
			}
		},
	}

	EventsTable = Table[models.Event]{
		Title:  "title.audit",
		Fields: "time_wib action actor role address request_id object partner reason before after seal",
		Row: func(ctx context.Context, e models.Event) row {
			seal := t(ctx, "text.seal_matches")
			if e.Forged != nil {
				seal = faultOf(ctx, e.Forged)
			}
			return row{
				moment(
					e.At,
				),
				text(t(ctx, "event."+string(e.Action))),
				text(e.Actor.Name),
				term(ctx, e.Actor.Role),
				text(e.Actor.Address),
				text(e.Actor.RequestID),
				text(
					toObject(ctx, e.Object, e.PartnerID).Label,
				),
				text(e.PartnerName),
				text(message(ctx, e.Reason)),
				factsCell(e.Before),
				factsCell(e.After),
				text(seal),
			}
		},
	}

	ChangesTable = Table[models.Change]{
		Title:  "title.changes",
		Fields: "time_wib change_number change subject status proposed_by reason decided_by decided_at note message",
		Row: func(ctx context.Context, c models.Change) row {
			return row{
				moment(
					c.ProposedAt,
				),
				text(c.Object().ID),
				text(kindOf(ctx, c.Kind)),
				text(toObject(ctx, c.Subject, c.PartnerID).Label),
				term(ctx, c.Status),
				text(
					c.ProposerName,
				),
				text(c.Reason),
				text(c.DeciderName),
				moment(c.DecidedAt),
				text(c.Note),
				text(c.Message),
			}
		},
	}

	WalletsTable = Table[models.Wallet]{
		Title:  "title.wallets",
		Fields: "customer name tier status balance created",
		Row: func(ctx context.Context, w models.Wallet) row {
			return row{
				text(w.Number),
				text(w.Name),
				term(ctx, w.Tier),
				term(ctx, w.Status),
				w.Balance.Cell(),
				moment(w.CreatedAt),
			}
		},
	}

	CredentialsTable = Table[models.Credential]{
		Title:  "title.inventory",
		Fields: "partner mode credential fingerprint created first_used last_used ends today",
		Row: func(ctx context.Context, c models.Credential) row {
			ends, _ := c.End()
			return row{
				text(c.PartnerName),
				term(ctx, c.Mode),
				term(ctx, c.Kind),
				text(c.Fingerprint),
				moment(c.CreatedAt),
				moment(c.FirstUsedAt),
				moment(c.LastUsedAt),
				moment(ends),
				count(c.Today),
			}
		},
	}

	ApplicationsTable = Table[models.Partner]{
		Title:  "title.applications",
		Fields: "partner npwp source status since assignee",
		Row: func(ctx context.Context, p models.Partner) row {
			return row{
				text(p.Name),
				text(p.NPWP),
				term(ctx, p.Channel),
				term(ctx, p.Status),
				moment(p.StatusSince),
				text(p.AssigneeName),
			}
		},
	}

	PlansTable = Table[models.Plan]{
		Title:  "title.plans",
		Fields: "name description",
		Row: func(_ context.Context, p models.Plan) row {
			return row{text(p.Name), factsCell(models.Facts(p.Settings))}
		},
	}

	StaffTable = Table[models.User]{
		Title:  "title.staff",
		Fields: "name email role status last_sign_in",
		Row: func(ctx context.Context, u models.User) row {
			return row{
				text(u.Name),
				text(u.Email),
				term(ctx, u.Role),
				term(ctx, u.Status),
				moment(u.LastSignInAt),
			}
		},
	}

	MailTable = Table[models.Mail]{
		Title:  "title.mail",
		Fields: "time_wib recipient letter sent_at cause",
		Row: func(ctx context.Context, m models.Mail) row {
			return row{
				moment(m.CreatedAt),
				text(m.Recipient),
				text(t(ctx, "letter."+m.Template)),
				moment(m.SentAt),
				text(m.LastError),
			}
		},
	}
)
