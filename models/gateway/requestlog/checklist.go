package requestlog

import (
	"context"
	"errors"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// A trial is met by a request that got one of first. If then is set, a later one about the same top-up must have got one of those.
type trial struct {
	name        string
	needs       models.Service
	first, then []string
}

var trials = []trial{
	{"inquiry", models.ServiceAccountInquiry, []string{"2003700"}, nil},
	{"success", models.ServiceTopup, []string{"2003800"}, nil},
	{"unknown_customer", models.ServiceTopup, []string{"4043811"}, nil},
	{"frozen_wallet", models.ServiceTopup, []string{"4033805"}, nil},
	{"repeat", models.ServiceTopup, []string{"2003800"}, []string{"2003800", "4093801"}},
	{"pending", models.ServiceTopupStatus, []string{"2023800"}, []string{"2003900"}},
	{
		"timeout",
		models.ServiceTopup,
		[]string{"5043800"},
		[]string{"2003900", "2003800", "4093801"},
	},
	{"balance", models.ServiceBalance, []string{"2001100"}, nil},
}

// Checklist returns what a partner's own programs have met in the sandbox, of all that its services call for. The workbench does not count.
func (l *Log) Checklist(
	ctx context.Context,
	actor models.Actor,
	partner models.Partner,
) (list models.Checklist, err error) {
	if err := actor.RequireFor(models.ViewPartner, partner.ID); err != nil {
		return nil, err
	}
	for _, t := range trials {
		if !slices.Contains(partner.Dossier.Connection.Services, t.needs) {
			continue
		}
		met, err := t.metBy(l.db.Session(ctx), partner.ID)
		if err != nil {
			return nil, err
		}
		list = append(list, met)
	}
	if live := (models.Client{Mode: models.Live}); live.Endpoint(
		partner.Dossier,
	).Format == models.NoCallbacks {
		return list, nil
	}
	acknowledged := models.Trial{Name: "callback"} // of a real top-up, not of a test
	err = l.db.Session(ctx).
		Raw(`select a.at, reference || '-' || outcome as request_id, partner_id, mode, 'POST' as method, url as target, headers, body, a.status::text as code, answer, took
		from callbacks c join callback_attempts a on a.callback_id = c.id
		where partner_id = ? and mode = 'sandbox' and topup_id > 0 and a.status between 200 and 299 limit 1`, partner.ID).
		Scan(&acknowledged.Evidence).
		Error
	return append(list, acknowledged), err
}

// keptTrial is one whose evidence has been copied out of the log, which is archived.
type keptTrial struct {
	PartnerID int64
	Name      string
	Evidence  []models.APIRequest `gorm:"serializer:json"`
}

func (t trial) metBy(db *gorm.DB, partnerID int64) (models.Trial, error) {
	kept, err := store.One[keptTrial](db.Where("partner_id = ? and name = ?", partnerID, t.name))
	met := models.Trial{Name: t.name, Evidence: kept.Evidence, Archived: err == nil}
	if !errors.Is(err, models.ErrNotFound) {
		return met, err
	}
	const own = ` partner_id = @partner and mode = 'sandbox' and not workbench `
	query := `select * from api_requests where` + own + `and code in @first limit 1`
	if t.then != nil {
		query = `select * from api_requests where` + own + `and id in (select unnest(pair) from (
			select array[first.id, later.id] as pair from (select * from api_requests where` + own + `and code in @first) first,
			lateral (select id from api_requests where` + own + `and reference = first.reference and code in @then and id > first.id limit 1) later
			limit 1) found) order by id`
	}
	err = db.Raw(query, map[string]any{"partner": partnerID, "first": t.first, "then": t.then}).
		Scan(&met.Evidence).
		Error
	return met, err
}

// keepEvidence copies the trials that would be unticked by deleting these requests.
func keepEvidence(tx *store.Tx, partnerIDs map[int64]bool, ids []int64) error {
	for partnerID := range partnerIDs {
		for _, t := range trials {
			met, err := t.metBy(tx.DB, partnerID)
			if err == nil && !met.Archived &&
				slices.ContainsFunc(
					met.Evidence,
					func(r models.APIRequest) bool { return slices.Contains(ids, r.ID) },
				) {
				err = tx.Create(&keptTrial{partnerID, met.Name, met.Evidence}).Error
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// Evidence is Checklist for someone who takes it away, which is recorded.
func (l *Log) Evidence(
	ctx context.Context,
	actor models.Actor,
	partner models.Partner,
) (models.Checklist, error) {
	if err := actor.RequireFor(models.ViewSandbox, partner.ID); err != nil {
		return nil, err
	}
	list, err := l.Checklist(ctx, actor, partner)
	if err != nil {
		return nil, err
	}
	return list, l.db.Write(ctx, func(tx *store.Tx) error {
		return audit.Record(
			tx,
			models.Event{
				Action:    actionEvidenceExported,
				Actor:     actor.Agent(),
				Object:    partner.Object(),
				PartnerID: partner.ID,
			},
		)
	})
}
