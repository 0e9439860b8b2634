// Package history looks back: how a partner stood at any moment, and on whose word.
package history

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// History only reads. It refuses to answer from a row or an event that does not match its seal.
type History struct {
	db  *store.DB
	log *audit.Log
}

// New returns the history in db.
func New(db *store.DB, log *audit.Log) *History { return &History{db, log} }

// maybe returns the first row that query finds, or the zero one.
func maybe[T any](query *gorm.DB) (row T, err error) {
	err = query.Limit(1).Find(&row).Error
	return row, err
}

func change(tx *store.Tx, id int64) (models.Change, error) {
	if err := tx.VerifySeals("changes", "id = ?", id); err != nil {
		return models.Change{}, err
	}
	return maybe[models.Change](tx.Omit("before", "after").Where("id = ?", id))
}

// vouchForPartner checks every version of its dossier, since an edit to any of them can change which one held at a time.
func vouchForPartner(tx *store.Tx, id int64) error {
	return cmp.Or(
		tx.VerifySeals("partners", "id = ?", id),
		tx.VerifySeals("dossiers", "partner_id = ?", id),
	)
}

// vouchForPast checks all that AsOf chooses from, whatever its time: that may be what was edited.
func (h *History) vouchForPast(tx *store.Tx, partnerID int64) error {
	const seated = "select object_id from audit_events where action = 'role_changed' and actor_role <> 'client' and partner_id = ?"
	return cmp.Or(
		vouchForPartner(tx, partnerID),
		tx.VerifySeals("users", "id::text in ("+seated+")", partnerID),
		h.log.VerifyEvents(
			tx,
			"object_kind = 'partner' and object_id = ?",
			models.Partner{ID: partnerID}.Object().ID,
		),
		h.log.VerifyEvents(
			tx,
			"action = 'role_changed' and actor_role <> 'client' and partner_id = ?",
			partnerID,
		),
		h.log.VerifyEvents(
			tx,
			"object_kind = 'user' and action in ('user_invited', 'user_enrolled', 'user_deactivated') and object_id in ("+seated+")",
			partnerID,
		),
	)
}

// Moment is a minute or a whole day. The zero value is now.
type Moment struct {
	models.Input

	Start    time.Time
	WholeDay bool
}

// lastInstant returns the end of the moment, or now if that comes first.
func (m Moment) lastInstant(now time.Time) time.Time {
	length := time.Minute
	if m.WholeDay {
		length = 24 * time.Hour
	}
	last := m.Start.Add(length - time.Microsecond)
	if m.Start.IsZero() || last.After(now) {
		return now
	}
	return last
}

// AsOf returns a partner as it stood at the end of a minute, or of a day.
func (h *History) AsOf(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	moment Moment,
) (past models.PartnerSnapshot, err error) {
	now := h.db.Now()
	problems := moment.Problems()
	if moment.Start.After(now) {
		problems.Add("at", models.Refuse(models.Invalid, "error.future"))
	}
	past.At = moment.lastInstant(now)
	if err := errors.Join(actor.Require(models.ViewAudit), problems.Err()); err != nil {
		return models.PartnerSnapshot{}, err
	}
	err = h.db.Snapshot(ctx, func(tx *store.Tx) error {
		if err := h.vouchForPast(tx, partnerID); err != nil {
			return err
		}
		version, err := maybe[models.DossierVersion](
			tx.Table("dossiers").
				Select("version, change_id").
				Where("partner_id = ? and created_at <= ?", partnerID, past.At).
				Order("version desc"),
		)
		var errs [5]error
		past.Version = version.Version
		past.Dossier, errs[0] = partners.Version(tx.DB, partnerID, version.Version)
		past.Change, errs[1] = change(tx, version.ChangeID)
		past.Credentials, errs[2] = credentialsAt(tx, partnerID, past.At)
		past.People, errs[3] = peopleAt(tx.DB, partnerID, past.At)
		errs[4] = tx.Raw(`select coalesce(after->>'status', case action when 'dossier_adopted' then 'active' else 'draft' end) from audit_events
			where object_kind = 'partner' and object_id = ? and at <= ?
				and (after->>'status' is not null or action = 'application_begun' or action = 'dossier_adopted' and after->>'version' = '1')
			order by id desc limit 1`, models.Partner{ID: partnerID}.Object().ID, past.At).
			Scan(&past.Status).
			Error
		return cmp.Or(err, cmp.Or(errs[:]...))
	})
	return past, err
}

// granted returns those of a partner's keys and secrets that pass a filter.
func granted(tx *store.Tx, partnerID int64, narrow store.Filter) (all []models.Granted, err error) {
	if err := cmp.Or(
		tx.VerifySeals("clients", "partner_id = ?", partnerID),
		tx.VerifySeals(
			"client_credentials",
			"client_id in (select id from clients where partner_id = ?)",
			partnerID,
		),
	); err != nil {
		return nil, err
	}
	credentials, err := store.All[models.Credential](
		tx.Table("client_credentials c").Joins("join clients on clients.id = c.client_id").
			Select("c.*, mode, partner_id, public_id as client_public_id").
			Where("partner_id = ?", partnerID).Scopes(narrow).Order("mode, kind, c.id"),
	)
	for _, credential := range credentials {
		approval, changeErr := change(tx, credential.ChangeID)
		all, err = append(
			all,
			models.Granted{Credential: credential, Change: approval},
		), cmp.Or(
			err,
			changeErr,
		)
	}
	return all, err
}

func credentialsAt(tx *store.Tx, partnerID int64, at time.Time) ([]models.Granted, error) {
	return granted(tx, partnerID, func(query *gorm.DB) *gorm.DB {
		return query.Where(
			"c.created_at <= ? and coalesce(ended_at, least(overlap_ends_at, ages_at, collect_by), 'infinity') > ?",
			at,
			at,
		)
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
			where action = 'role_changed' and actor_role <> 'client' and partner_id = @partner and at <= @at order by object_id, id desc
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
func (h *History) Admissions(
	ctx context.Context,
	actor models.Actor,
	typed string,
) (found []models.Admission, err error) {
	address, notOne := netip.ParseAddr(strings.TrimSpace(typed))
	if err := actor.Require(models.ViewAudit); err != nil || notOne != nil {
		return nil, err
	}
	err = h.db.Snapshot(ctx, func(tx *store.Tx) error {
		found, err = admissions(tx, address, 0)
		return err
	})
	return found, err
}

func admissions(
	tx *store.Tx,
	address netip.Addr,
	partnerID int64,
) (found []models.Admission, err error) {
	err = tx.Raw(`select d.partner_id, p.name as partner_name, entry, d.version, d.change_id, d.created_at as since, gone.version as until_version, gone.created_at as until,
			(select id from audit_events where action = @adopted and partner_id = d.partner_id and actor_role <> 'client' and after->>'version' = d.version::text order by at limit 1) as event_id
		from dossiers d join partners p on p.id = d.partner_id
		cross join jsonb_array_elements_text(nullif(d.content#>'{connection,whitelist}', 'null')) entry
		left join lateral (
			select * from dossiers where partner_id = d.partner_id and version > d.version and not content#>'{connection,whitelist}' @> to_jsonb(entry) order by version limit 1
		) gone on true
		where cast(@partner as bigint) in (0, d.partner_id) and cast(cast(@address as text) as inet) <<= entry::inet
			and not exists (select from dossiers where (partner_id, version) = (d.partner_id, d.version - 1) and content#>'{connection,whitelist}' @> to_jsonb(entry))
		order by d.created_at desc, d.version desc limit @most`,
		map[string]any{
			"adopted": models.DossierAdopted,
			"partner": partnerID,
			"address": address.Unmap().WithZone("").String(),
			"most":    store.PageSize,
		}).
		Scan(&found).
		Error
	for i := 0; i < len(found) && err == nil; i++ {
		found[i].Change, err = change(tx, found[i].ChangeID)
		err = cmp.Or(err, vouchForPartner(tx, found[i].PartnerID))
	}
	return found, err
}

// Authority returns the key that signed a top-up, the whitelist entry that let it in, and who approved each.
func (h *History) Authority(
	ctx context.Context,
	actor models.Actor,
	reference string,
) (a models.Authority, err error) {
	if err := actor.Require(models.ViewAudit); err != nil {
		return a, err
	}
	err = h.db.Snapshot(ctx, func(tx *store.Tx) error {
		a, err = h.authority(tx, reference)
		return err
	})
	return a, err
}

func (h *History) authority(tx *store.Tx, reference string) (a models.Authority, err error) {
	if a.Topup, err = store.One[models.Topup](
		tx.Select("*, (select name from partners where id = partner_id) as partner_name").
			Where("reference = ?", reference),
	); err != nil {
		return a, err
	}
	if err := cmp.Or(
		vouchForPartner(tx, a.Topup.PartnerID),
		h.log.VerifyEvents(tx, "object_id = ? and object_kind = 'topup'", reference),
	); err != nil {
		return a, err
	}
	events := tx.Table("audit_events").Session(&gorm.Session{})
	if a.Event, err = store.One[models.Event](
		events.Where(
			"object_id = ? and object_kind = 'topup' and actor_role = 'client'",
			reference,
		),
	); err != nil {
		return a, err
	}
	if err := h.holdAgainstEvent(a.Topup, a.Event); err != nil {
		return a, err
	}
	credentials, credentialsErr := granted(
		tx,
		a.Topup.PartnerID,
		store.If("client_id = ?", a.Topup.ClientID),
	)
	for _, credential := range credentials {
		switch credential.Short() {
		case a.Event.After["signer"]:
			a.Signer = credential
		case a.Event.After["token_key"]:
			a.TokenKey = credential
		}
	}
	version, versionErr := maybe[models.DossierVersion](
		tx.Table("dossiers").
			Select("change_id").
			Where("partner_id = ? and version = ?", a.Topup.PartnerID, a.Topup.DossierVersion),
	)
	a.Terms, err = change(tx, version.ChangeID)
	address, _ := netip.ParseAddr(a.Event.Actor.Address)
	if err := cmp.Or(err, credentialsErr, versionErr); err != nil || !address.IsValid() {
		return a, err
	}

	ever, err := admissions(tx, address, a.Topup.PartnerID)
	then := slices.DeleteFunc(ever, func(entry models.Admission) bool {
		return entry.Version > a.Topup.DossierVersion ||
			entry.UntilVersion != 0 && entry.UntilVersion <= a.Topup.DossierVersion
	})
	if err != nil || len(then) > 0 {
		if len(then) > 0 {
			a.Admission = slices.MaxFunc(
				then,
				func(x, y models.Admission) int { return cmp.Compare(x.Width(), y.Width()) },
			)
		}
		return a, err
	}
	const setBefore = "action in ('sandbox_addresses_set', 'sandbox_granted') and partner_id = ? and id < ?"
	if err := h.log.VerifyEvents(tx, setBefore, a.Topup.PartnerID, a.Event.ID); err != nil {
		return a, err
	}
	settings, err := store.All[models.Event](events.Where(setBefore, a.Topup.PartnerID, a.Event.ID).
		Select("distinct on (action) *").Order("action, id desc"))
	for _, event := range settings {
		if listed, _ := models.ParseWhitelist(
			event.After["addresses"] + event.After["whitelist"],
		); listed.Allows(
			address,
		) {
			a.SandboxEvent = event
		}
	}
	return a, err
}

// holdAgainstEvent checks what Authority takes from a top-up's row, which has no seal, against the event that made it.
func (h *History) holdAgainstEvent(topup models.Topup, event models.Event) error {
	var edited []string
	for column, same := range map[string]bool{
		"net": topup.Net.String() == event.After["amount"], "mode": string(topup.Mode) == event.After["mode"],
		"client_id": topup.ClientID == event.Actor.ID, "partner_id": topup.PartnerID == event.PartnerID,
		"dossier_version": strconv.Itoa(topup.DossierVersion) == event.After["version"],
	} {
		if !same {
			edited = append(edited, column)
		}
	}
	if len(edited) == 0 {
		return nil
	}
	slices.Sort(edited)
	h.db.ReportTampering(
		models.NewFault(models.FaultTopupEdited, topup.Reference, strings.Join(edited, ", ")),
	)
	return models.ErrTampered.With("Record", "topups/"+topup.Reference)
}
