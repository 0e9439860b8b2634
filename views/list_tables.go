package views

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
)

// The tables of the console's other lists.
var (
	CallbacksTable = Table[models.Callback]{
		Title: "title.callbacks",
		Fields: "time_wib event_id partner_reference partner mode outcome status " +
			"attempts last_answer cause next_attempt",
		Row: func(ctx context.Context, e models.Callback) row {
			return row{
				moment(e.CreatedAt),
				text(e.EventID()),
				text(e.PartnerReference),
				text(e.PartnerName),
				term(ctx, e.Mode),
				text(eventOutcome(ctx, e)),
				term(ctx, e.Status),
				models.CountCell(e.Attempts),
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
		Title: "title.requests",
		Fields: "time_wib request_id partner mode service route address " +
			"response_code cause milliseconds",
		Row: func(ctx context.Context, r models.APIRequest) row {
			cause := headline(ctx, r)
			if r.Explanation.Dropped > 0 {
				cause = t(ctx, "text.dropped", "Count", locale.Number(ctx, r.Explanation.Dropped))
			}
			return row{
				moment(r.At),
				text(r.RequestID),
				text(r.PartnerName),
				term(ctx, r.Mode),
				text(serviceOf(ctx, r)),
				text(r.Target),
				text(r.Address),
				text(r.Code),
				text(cause),
				count(r.Took.Milliseconds()),
			}
		},
	}

	EventsTable = Table[models.Event]{
		Title: "title.audit",
		Fields: "time_wib action actor role address request_id object partner " +
			"reason before after seal",
		Row: func(ctx context.Context, e models.Event) row {
			seal := t(ctx, "text.seal_matches")
			if e.Forged != nil {
				seal = faultOf(ctx, e.Forged)
			}
			return row{
				moment(e.At),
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
				factsCell(ctx, e.Before),
				factsCell(ctx, e.After),
				text(seal),
			}
		},
	}

	ChangesTable = Table[models.Change]{
		Title: "title.changes",
		Fields: "time_wib change_number change subject status proposed_by reason " +
			"decided_by decided_at note message",
		Row: func(ctx context.Context, c models.Change) row {
			return row{
				moment(c.ProposedAt),
				text(c.Object().ID),
				text(kindOf(ctx, c.Kind)),
				text(toObject(ctx, c.Subject, c.PartnerID).Label),
				term(ctx, c.Status),
				text(c.ProposerName),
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
		Title: "title.inventory",
		Fields: "partner mode credential fingerprint created first_used last_used ends today " +
			"client_id client_name",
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
				text(c.ClientPublicID),
				text(c.ClientName),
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
		Fields: "name description services",
		Row: func(ctx context.Context, p models.Plan) row {
			services := locale.ServicesByGroup(ctx, p.Dossier().Connection.Services)
			return row{text(p.Name), factsCell(ctx, models.Facts(p.Settings)), text(services)}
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
