package requestlog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/catalogue"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// A trial is met by a request that got one of first. If then is set, a later one
// about the same top-up must have got one of those.
type trial struct {
	name        string
	needs       models.Service
	group       models.ServiceGroup // in place of needs, for forwarded services
	first, then []string
	query       string // in place of those, for evidence that is no request
}

var builtInTrials = []trial{
	{name: "inquiry", needs: models.ServiceAccountInquiry, first: []string{"2003700"}},
	{name: "success", needs: models.ServiceTopup, first: []string{"2003800"}},
	{name: "unknown_customer", needs: models.ServiceTopup, first: []string{"4043811"}},
	{name: "frozen_wallet", needs: models.ServiceTopup, first: []string{"4033805"}},
	{
		name: "repeat", needs: models.ServiceTopup,
		first: []string{"2003800"}, then: []string{"2003800", "4093801"},
	},
	{
		name: "pending", needs: models.ServiceTopupStatus,
		first: []string{"2023800"}, then: []string{"2003900"},
	},
	{
		name: "timeout", needs: models.ServiceTopup,
		first: []string{"5043800"}, then: []string{"2003900", "2003800", "4093801"},
	},
	{name: "balance", needs: models.ServiceBalance, first: []string{"2001100"}},
}

// Checklist returns what a partner's own programs have met in the sandbox, of all
// that its services call for. The workbench does not count.
func (l *Log) Checklist(
	ctx context.Context,
	actor models.Actor,
	partner models.Partner,
) (models.Checklist, error) {
	if err := actor.RequireFor(models.ViewPartner, partner.ID); err != nil {
		return nil, err
	}
	services, err := catalogue.Read(l.db.Session(ctx))
	if err != nil {
		return nil, err
	}
	trials, err := trialsFor(l.db.Session(ctx), services, partner.Dossier.Granted())
	if err != nil {
		return nil, err
	}
	var list models.Checklist
	for _, t := range trials {
		met, err := t.metBy(l.db.Session(ctx), partner.ID)
		if err != nil {
			return nil, err
		}
		list = append(list, met)
	}
	live := models.Client{Mode: models.Live}
	granted := slices.Contains(partner.Dossier.Connection.Services, models.ServiceTopup)
	if !granted || !services.BooksTopups() || live.Endpoint(partner.Dossier).Format == models.NoCallbacks {
		return list, nil
	}
	callback, err := callbackTrial.metBy(l.db.Session(ctx), partner.ID)
	if err != nil {
		return nil, err
	}
	return append(list, callback), nil
}

var callbackTrial = trial{name: "callback", query: acknowledgedCallback}

// acknowledgedCallback finds a callback about a top-up that the partner's own program
// ordered. It has the id of that order's request, and so is kept when that is archived.
const acknowledgedCallback = `
	select ordered.id, a.at, c.reference || '-' || outcome as request_id, c.partner_id, c.mode,
		'POST' as method, url as target, a.headers, body, a.status::text as code, a.answer, a.took
	from callbacks c join callback_attempts a on a.callback_id = c.id, lateral (
		select id ` + ownRequests + ` and request_id = (
			select request_id from audit_events
			where object_kind = 'topup' and object_id = c.reference order by id limit 1)
	) ordered
	where c.partner_id = @partner and c.mode = 'sandbox' and topup_id > 0
		and a.status between 200 and 299
	limit 1`

// keptTrial is a trial whose evidence has been copied out of the log, which is archived.
type keptTrial struct {
	PartnerID int64
	Name      string
	Evidence  []models.APIRequest `gorm:"serializer:json"`
}

const (
	ownRequests = `from api_requests
		where partner_id = @partner and mode = 'sandbox' and not workbench`

	oneRequest = `select * ` + ownRequests + ` and code in @first limit 1`

	pairOfRequests = `select * ` + ownRequests + ` and id in (
		select unnest(pair) from (
			select array[first.id, later.id] as pair
			from (select * ` + ownRequests + ` and code in @first) first, lateral (
				select id ` + ownRequests + `
				and reference = first.reference and code in @then and id > first.id limit 1
			) later
			limit 1
		) found
	) order by id`
)

func (t trial) metBy(db *gorm.DB, partnerID int64) (models.Trial, error) {
	kept, err := store.One[keptTrial](db.Where("partner_id = ? and name = ?", partnerID, t.name))
	if err == nil {
		return models.Trial{Name: t.name, Group: t.group, Evidence: kept.Evidence, Archived: true}, nil
	}
	if !errors.Is(err, models.ErrNotFound) {
		return models.Trial{}, fmt.Errorf("reading the kept evidence of %s: %w", t.name, err)
	}
	query := cmp.Or(t.query, oneRequest)
	if t.then != nil {
		query = pairOfRequests
	}
	met := models.Trial{Name: t.name, Group: t.group}
	args := map[string]any{"partner": partnerID, "first": t.first, "then": t.then}
	if err := db.Raw(query, args).Scan(&met.Evidence).Error; err != nil {
		return models.Trial{}, fmt.Errorf("finding evidence of %s: %w", t.name, err)
	}
	return met, nil
}

// keepEvidence copies the trials that would be unticked by deleting these requests.
func keepEvidence(tx *store.Tx, partnerIDs map[int64]bool, ids []int64) error {
	services, err := catalogue.Read(tx.DB)
	if err != nil {
		return err
	}
	forwarded := services.Where(models.OfferedService.Forwarded)
	trials := slices.Concat(builtInTrials, groupTrials(forwarded), []trial{callbackTrial})
	deleted := func(r models.APIRequest) bool { return slices.Contains(ids, r.ID) }
	for partnerID := range partnerIDs {
		if err := keepWitnesses(tx, partnerID, deleted); err != nil {
			return err
		}
		for _, t := range trials {
			met, err := t.metBy(tx.DB, partnerID)
			if err != nil {
				return err
			}
			if met.Archived || !slices.ContainsFunc(met.Evidence, deleted) {
				continue
			}
			kept := keptTrial{PartnerID: partnerID, Name: met.Name, Evidence: met.Evidence}
			if err := tx.Create(&kept).Error; err != nil {
				return fmt.Errorf("keeping the evidence of %s: %w", t.name, err)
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
	err = l.db.Write(ctx, func(tx *store.Tx) error {
		return audit.Record(tx, models.Event{
			Action:    actionEvidenceExported,
			Actor:     actor.Agent(),
			Object:    partner.Object(),
			PartnerID: partner.ID,
		})
	})
	if err != nil {
		return nil, err
	}
	return list, nil
}
