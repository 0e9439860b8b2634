package reports

import (
	"context"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

var oldestKeys = store.Order[models.Custody]{
	ID: "c.id", Ascending: true,
	Key: func(c models.Custody) (time.Time, int64) { return c.CreatedAt, c.CredentialID },
}

const endsAt = "least(c.overlap_ends_at, c.ages_at, c.collect_by)"

// usableCredentials selects the clients' keys and secrets that could sign a request.
func usableCredentials(db *gorm.DB, now time.Time) *gorm.DB {
	ended := []models.PartnerStatus{
		models.PartnerRejected, models.PartnerWithdrawn, models.PartnerTerminated,
	}
	return db.Table("client_credentials c").
		Joins("join clients on clients.id = c.client_id").
		Joins("join partners p on p.id = clients.partner_id").
		Where("c.ended_at is null and coalesce("+endsAt+" > ?, true)", now).
		Where("p.status not in ?", ended)
}

// CustodyFilter narrows the report of keys and secrets. A zero field narrows
// nothing.
type CustodyFilter struct {
	models.Input

	PartnerID int64
	Mode      models.Mode
	Page      string // a cursor of models.Page
}

// check normalises the filter, and returns what is wrong with it.
func (f *CustodyFilter) check() models.Problems {
	problems := f.Problems()
	f.Mode = models.OptionalChoice(&problems, "mode", f.Mode, models.Modes)
	return problems
}

// Custody returns the working keys and secrets, the oldest first. With no filter,
// the provider's own come first.
func (r *Reports) Custody(
	ctx context.Context,
	actor models.Actor,
	filter CustodyFilter,
) (models.Page[models.Custody], error) {
	if err := actor.Require(models.ViewReports); err != nil {
		return models.Page[models.Custody]{}, err
	}
	if err := filter.check().Err(); err != nil {
		return models.Page[models.Custody]{}, err
	}
	read := func(tx *store.Tx) (models.Page[models.Custody], error) {
		return readCustody(tx, filter)
	}
	return inSnapshot(store.MayLag(ctx), r.db, read)
}

const custodyColumns = `c.id as credential_id, c.kind, c.fingerprint, c.created_at,
	c.last_used_at, ` + endsAt + ` as ends_at,
	clients.mode, p.id as partner_id, p.name as partner_name,
	(
		select string_agg(distinct e.actor_name, ', ')
		from key_packages k join audit_events e on e.object_kind = 'package' and e.object_id = k.id::text
		where k.secret_id = c.id
			and e.action in ('package_downloaded', 'package_acknowledged', 'secret_revealed')
	) as collected_by,
	(
		select string_agg(u.name, ', ' order by u.name)
		from seats s join users u on u.id = s.user_id
		where s.partner_id = p.id and u.status <> ?
			and s.role = case c.kind when 'key' then ? else ? end
	) as custodians`

func readCustody(tx *store.Tx, filter CustodyFilter) (models.Page[models.Custody], error) {
	var none models.Page[models.Custody]
	query := usableCredentials(tx.DB, tx.Now).
		Scopes(store.If("p.id = ?", filter.PartnerID), store.If("clients.mode = ?", filter.Mode)).
		Select(custodyColumns, models.UserDeactivated, models.PrivateKeyPIC, models.KeyPasswordPIC)
	page, err := oldestKeys.Page(query, filter.Page)
	if err != nil {
		return none, err
	}
	if err := verifyCredentials(tx, idsOf(page.Items, oldestKeys)); err != nil {
		return none, err
	}
	filtered := filter.PartnerID != 0 || filter.Mode != ""
	if filtered || page.Newer != "" {
		return page, nil
	}

	own, err := store.All[models.Custody](tx.Raw(selectProviderKeys, tx.Now))
	if err != nil {
		return none, fmt.Errorf("listing the provider's keys: %w", err)
	}
	if err := tx.VerifySeals("provider_keys", "true"); err != nil {
		return none, err
	}
	page.Items = append(own, page.Items...)
	page.Total += int64(len(own))
	return page, nil
}

const selectProviderKeys = `
	select 'master_key' as kind, 'v' || version as fingerprint, activated_at as created_at,
		null::timestamptz as ends_at
	from master_keys where activated_at is not null and emptied_at is null
	union all
	select kind, fingerprint, created_at, ends_at
	from provider_keys where coalesce(ends_at > ?, true)
	order by kind, created_at`

// verifyCredentials checks the seals of clients' keys and secrets, of their
// owners, and of who answers for them. The ids are a slice or a query.
func verifyCredentials(tx *store.Tx, ids any) error {
	if err := tx.VerifySeals("client_credentials", "id in (?)", ids); err != nil {
		return err
	}
	if err := tx.VerifySeals("key_packages", "secret_id in (?)", ids); err != nil {
		return err
	}
	clients := tx.Table("client_credentials").Select("client_id").Where("id in (?)", ids)
	if err := tx.VerifySeals("clients", "id in (?)", clients); err != nil {
		return err
	}
	owners := tx.Table("clients").Select("partner_id").Where("id in (?)", clients)
	if err := tx.VerifySeals("partners", "id in (?)", owners); err != nil {
		return err
	}
	return verifyPeople(tx, tx.Table("seats").Select("user_id").Where("partner_id in (?)", owners))
}
