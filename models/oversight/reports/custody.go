package reports

import (
	"cmp"
	"context"
	"errors"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

var oldestKeys = store.Order[models.Custody]{
	ID: "c.id", Rising: true,
	Key: func(c models.Custody) (time.Time, int64) { return c.CreatedAt, c.CredentialID },
}

const endsAt = "least(c.overlap_ends_at, c.ages_at, c.collect_by)"

// working selects the clients' keys and secrets that could sign a request.
func working(db *gorm.DB, now time.Time) *gorm.DB {
	return db.Table("client_credentials c").
		Joins("join clients on clients.id = c.client_id join partners p on p.id = clients.partner_id").
		Where("c.ended_at is null and coalesce("+endsAt+" > ?, true)", now).
		Where("p.status not in ?", []models.PartnerStatus{models.PartnerRejected, models.PartnerWithdrawn, models.PartnerTerminated})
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
// the provider's own lead.
func (o *Reports) Custody(
	ctx context.Context,
	actor models.Actor,
	filter CustodyFilter,
) (page models.Page[models.Custody], err error) {
	problems := filter.check()
	if err := errors.Join(actor.Require(models.ViewReports), problems.Err()); err != nil {
		return page, err
	}
	return inSnapshot(
		store.MayLag(ctx),
		o.db,
		func(tx *store.Tx) (models.Page[models.Custody], error) {
			return custody(tx, filter.PartnerID, filter.Mode, filter.Page)
		},
	)
}

func custody(
	tx *store.Tx,
	partnerID int64,
	mode models.Mode,
	cursor string,
) (models.Page[models.Custody], error) {
	query := working(
		tx.DB,
		tx.Now,
	).Scopes(store.If("p.id = ?", partnerID), store.If("clients.mode = ?", mode)).
		Select(
			`c.id as credential_id, c.kind, c.fingerprint, c.created_at, c.last_used_at, `+endsAt+` as ends_at, clients.mode, p.id as partner_id, p.name as partner_name,
		(select max(collected_by) from key_packages where secret_id = c.id) as collected_by,
		(select string_agg(u.name, ', ' order by u.name) from seats s join users u on u.id = s.user_id
			where s.partner_id = p.id and u.status <> ? and s.role = case c.kind when 'key' then ? else ? end) as custodians`,
			models.UserDeactivated, models.PrivateKeyPIC, models.KeyPasswordPIC)
	page, err := oldestKeys.Page(query, cursor)
	if err := cmp.Or(
		err,
		vouchForKeys(tx, idsOf(page.Items, oldestKeys)),
	); err != nil || page.Newer != "" || partnerID != 0 ||
		mode != "" {
		return page, err
	}
	own, err := providerKeys(tx.DB, tx.Now)
	page.Items, page.Total = append(own, page.Items...), page.Total+int64(len(own))
	return page, cmp.Or(err, tx.VerifySeals("provider_keys", "true"))
}

// vouchForKeys checks clients' keys and secrets, whose they are, and who answers for them. The ids are a slice or a query.
func vouchForKeys(tx *store.Tx, ids any) error {
	clients := tx.Table("client_credentials").Select("client_id").Where("id in (?)", ids)
	owners := tx.Table("clients").Select("partner_id").Where("id in (?)", clients)
	return cmp.Or(
		tx.VerifySeals("client_credentials", "id in (?)", ids),
		tx.VerifySeals("key_packages", "secret_id in (?)", ids),
		tx.VerifySeals("clients", "id in (?)", clients),
		tx.VerifySeals("partners", "id in (?)", owners),
		vouchForPeople(tx, tx.Table("seats").Select("user_id").Where("partner_id in (?)", owners)),
	)
}

func providerKeys(db *gorm.DB, now time.Time) ([]models.Custody, error) {
	return store.All[models.Custody](db.Raw(`
		select 'master_key' as kind, 'v' || version as fingerprint, activated_at as created_at, null::timestamptz as ends_at
		from master_keys where activated_at is not null and emptied_at is null
		union all select kind, fingerprint, created_at, ends_at from provider_keys where coalesce(ends_at > ?, true)
		order by kind, created_at`, now))
}
