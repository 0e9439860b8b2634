// Package history looks back: how a partner stood at any moment, and on whose word.
package history

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partners"
)

// History only reads.
type History struct{ db *store.DB }

// New returns the history in db.
func New(db *store.DB) *History { return &History{db} }

// maybe returns the first row that query finds, or the zero one.
func maybe[T any](query *gorm.DB) (row T, err error) {
	err = query.Limit(1).Find(&row).Error
	return row, err
}

func change(db *gorm.DB, id int64) (models.Change, error) {
	return maybe[models.Change](db.Omit("before", "after").Where("id = ?", id))
}

// readMoment reads a minute, or a whole day, and returns its last instant. A blank is now.
func readMoment(typed string, now time.Time) (time.Time, error) {
	if strings.TrimSpace(typed) == "" {
		return now, nil
	}
	start, err := models.ParseMoment(typed)
	length := time.Minute
	if day, dayErr := models.ParseDay(typed); dayErr == nil {
		start, length, err = day, 24*time.Hour, nil
	}
	if err == nil && start.After(now) {
		err = models.Refuse(models.Invalid, "error.future")
	}
	return slices.MinFunc([]time.Time{start.Add(length - time.Microsecond), now}, time.Time.Compare), err
}

// AsOf returns a partner as it stood at the end of a minute, or of a day.
func (h *History) AsOf(ctx context.Context, actor models.Actor, partnerID int64, typed string) (past models.Past, err error) {
	var problems models.Problems
	past.At, err = readMoment(typed, h.db.Now())
	problems.Add("at", err)
	if err := errors.Join(actor.Require(models.ViewAudit), problems.Err()); err != nil {
		return models.Past{}, err
	}
	err = h.db.Snapshot(ctx, func(tx *store.Tx) error {
		version, err := maybe[models.DossierVersion](tx.Table("dossiers").Select("version, change_id").Where("partner_id = ? and created_at <= ?", partnerID, past.At).Order("version desc"))
		var errs [5]error
		past.Version = version.Version
		past.Dossier, errs[0] = partners.Version(tx.DB, partnerID, version.Version)
		past.Change, errs[1] = change(tx.DB, version.ChangeID)
		past.Credentials, errs[2] = credentialsAt(tx.DB, partnerID, past.At)
		past.People, errs[3] = peopleAt(tx.DB, partnerID, past.At)
		errs[4] = tx.Raw(`select coalesce(after->>'status', case action when 'dossier_adopted' then 'active' else 'draft' end) from audit_events
			where object_kind = 'partner' and object_id = ? and at <= ?
				and (after->>'status' is not null or action = 'application_begun' or action = 'dossier_adopted' and after->>'version' = '1')
			order by id desc limit 1`, models.Partner{ID: partnerID}.Object().ID, past.At).Scan(&past.Status).Error
		return errors.Join(err, errors.Join(errs[:]...))
	})
	return past, err
}

func granted(db *gorm.DB, narrow store.Filter) (all []models.Granted, err error) {
	credentials, err := store.All[models.Credential](db.Table("client_credentials c").Joins("join clients on clients.id = c.client_id").
		Select("c.*, mode, partner_id, public_id as client_public_id").Scopes(narrow).Order("mode, kind, c.id"))
	for _, credential := range credentials {
		approval, changeErr := change(db, credential.ChangeID)
		all, err = append(all, models.Granted{Credential: credential, Change: approval}), errors.Join(err, changeErr)
	}
	return all, err
}

func credentialsAt(db *gorm.DB, partnerID int64, at time.Time) ([]models.Granted, error) {
	return granted(db, func(query *gorm.DB) *gorm.DB {
		return query.Where("partner_id = ? and c.created_at <= ? and coalesce(ended_at, least(overlap_ends_at, ages_at, collect_by), 'infinity') > ?", partnerID, at, at)
	})
}

// peopleAt replays who had which seats there, and whether they could sign in.
func peopleAt(db *gorm.DB, partnerID int64, at time.Time) (people []models.User, err error) {
	var rows []struct {
		models.User
		Roles string
	}
	err = db.Raw(`select u.id, u.email, object_name as name, roles, (
			select case action when 'user_enrolled' then 'active' when 'user_deactivated' then 'deactivated' else 'invited' end from audit_events
			where object_kind = 'user' and object_id = seated.object_id and at <= @at and action in ('user_invited', 'user_enrolled', 'user_deactivated') order by id desc limit 1
		) as status from (
			select distinct on (object_id) object_id, object_name, after->>'pic_roles' as roles from audit_events
			where action = 'role_changed' and partner_id = @partner and at <= @at order by object_id, id desc
		) seated join users u on u.id::text = object_id where roles <> '' order by 3`, map[string]any{"at": at, "partner": partnerID}).Scan(&rows).Error
	for _, row := range rows {
		row.Seats = models.Seats{}
		for role := range strings.SplitSeq(row.Roles, ",") {
			row.Seats[partnerID] = append(row.Seats[partnerID], models.PICRole(role))
		}
		people = append(people, row.User)
	}
	return people, err
}

// Admissions returns each time that any partner's whitelist was given an entry that holds an address, the latest first.
func (h *History) Admissions(ctx context.Context, actor models.Actor, typed string) ([]models.Admission, error) {
	address, notOne := netip.ParseAddr(strings.TrimSpace(typed))
	if err := actor.Require(models.ViewAudit); err != nil || notOne != nil {
		return nil, err
	}
	return admissions(h.db.Read(ctx), address, 0)
}

func admissions(db *gorm.DB, address netip.Addr, partnerID int64) (found []models.Admission, err error) {
	err = db.Raw(`select d.partner_id, p.name as partner_name, entry, d.version, d.change_id, d.created_at as since, gone.version as until_version, gone.created_at as until
		from dossiers d join partners p on p.id = d.partner_id
		cross join jsonb_array_elements_text(nullif(d.content#>'{connection,whitelist}', 'null')) entry
		left join lateral (
			select * from dossiers where partner_id = d.partner_id and version > d.version and not content#>'{connection,whitelist}' @> to_jsonb(entry) order by version limit 1
		) gone on true
		where cast(@partner as bigint) in (0, d.partner_id) and cast(cast(@address as text) as inet) <<= entry::inet
			and not exists (select from dossiers where (partner_id, version) = (d.partner_id, d.version - 1) and content#>'{connection,whitelist}' @> to_jsonb(entry))
		order by d.created_at desc, d.version desc limit @most`,
		map[string]any{"partner": partnerID, "address": address.Unmap().WithZone("").String(), "most": store.PageSize}).Scan(&found).Error
	for i := 0; i < len(found) && err == nil; i++ {
		found[i].Change, err = change(db, found[i].ChangeID)
	}
	return found, err
}

// Authority returns the key that signed a top-up, the whitelist entry that let it in, and who approved each.
func (h *History) Authority(ctx context.Context, actor models.Actor, reference string) (a models.Authority, err error) {
	if err := actor.Require(models.ViewAudit); err != nil {
		return a, err
	}
	db := h.db.Read(ctx)
	if a.Topup, err = store.One[models.Topup](db.Select("*, (select name from partners where id = partner_id) as partner_name").Where("reference = ?", reference)); err != nil {
		return a, err
	}
	events := db.Table("audit_events").Session(&gorm.Session{})
	if a.Event, err = store.One[models.Event](events.Where("object_id = ? and object_kind = 'topup' and actor_role = 'client'", reference)); err != nil {
		return a, err
	}
	credentials, credentialsErr := granted(db, store.If("client_id = ?", a.Topup.ClientID))
	for _, credential := range credentials {
		switch credential.Short() {
		case a.Event.After["signer"]:
			a.Signer = credential
		case a.Event.After["token_key"]:
			a.TokenKey = credential
		}
	}
	version, versionErr := maybe[models.DossierVersion](db.Table("dossiers").Select("change_id").Where("partner_id = ? and version = ?", a.Topup.PartnerID, a.Topup.DossierVersion))
	a.Terms, err = change(db, version.ChangeID)
	address, _ := netip.ParseAddr(a.Event.Actor.Address)
	if err := errors.Join(err, credentialsErr, versionErr); err != nil || !address.IsValid() {
		return a, err
	}

	ever, err := admissions(db, address, a.Topup.PartnerID)
	then := slices.DeleteFunc(ever, func(entry models.Admission) bool {
		return entry.Version > a.Topup.DossierVersion || entry.UntilVersion != 0 && entry.UntilVersion <= a.Topup.DossierVersion
	})
	if err != nil || len(then) > 0 {
		if len(then) > 0 {
			a.Admission = slices.MaxFunc(then, func(x, y models.Admission) int { return cmp.Compare(x.Width(), y.Width()) })
		}
		return a, err
	}
	settings, err := store.All[models.Event](events.Where("action in ('sandbox_addresses_set', 'sandbox_granted') and partner_id = ? and id < ?", a.Topup.PartnerID, a.Event.ID).
		Select("distinct on (action) *").Order("action, id desc"))
	for _, event := range settings {
		if listed, _ := models.ParseWhitelist(event.After["addresses"] + event.After["whitelist"]); listed.Allows(address) {
			a.SandboxEvent = event
		}
	}
	return a, err
}
