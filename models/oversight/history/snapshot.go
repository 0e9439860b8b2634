package history

import (
	"context"
	"fmt"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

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
) (models.PartnerSnapshot, error) {
	if err := actor.Require(models.ViewAudit); err != nil {
		return models.PartnerSnapshot{}, err
	}
	now := h.db.Now()
	problems := moment.Problems()
	if moment.Start.After(now) {
		problems.Add("at", models.Refuse(models.Invalid, "error.future"))
	}
	if err := problems.Err(); err != nil {
		return models.PartnerSnapshot{}, err
	}
	past := models.PartnerSnapshot{At: moment.lastInstant(now)}
	err := h.db.Snapshot(ctx, func(tx *store.Tx) error {
		if err := h.verifyPast(tx, partnerID); err != nil {
			return err
		}
		return fillSnapshot(tx, partnerID, &past)
	})
	if err != nil {
		return models.PartnerSnapshot{}, err
	}
	return past, nil
}

// verifyPast checks all that AsOf chooses from, whatever its time: that may be
// what was edited.
func (h *History) verifyPast(tx *store.Tx, partnerID int64) error {
	const (
		aboutPartner = "object_kind = 'partner' and object_id = ?"
		roleChanges  = "action = 'role_changed' and actor_role <> 'client' and partner_id = ?"
		seated       = "select object_id from audit_events where " + roleChanges
		aboutSeated  = "object_kind = 'user' " +
			"and action in ('user_invited', 'user_enrolled', 'user_deactivated') " +
			"and object_id in (" + seated + ")"
	)
	if err := verifyPartner(tx, partnerID); err != nil {
		return err
	}
	if err := tx.VerifySeals("users", "id::text in ("+seated+")", partnerID); err != nil {
		return err
	}
	objectID := models.Partner{ID: partnerID}.Object().ID
	if err := h.log.VerifyEvents(tx, aboutPartner, objectID); err != nil {
		return err
	}
	if err := h.log.VerifyEvents(tx, roleChanges, partnerID); err != nil {
		return err
	}
	return h.log.VerifyEvents(tx, aboutSeated, partnerID)
}

const selectStatusAt = `
	select coalesce(
		after->>'status', case action when 'dossier_adopted' then 'active' else 'draft' end
	) from audit_events
	where object_kind = 'partner' and object_id = ? and at <= ? and (
		after->>'status' is not null
		or action = 'application_begun'
		or action = 'dossier_adopted' and after->>'version' = '1'
	)
	order by id desc limit 1`

// fillSnapshot reads how a partner stood at past.At.
func fillSnapshot(tx *store.Tx, partnerID int64, past *models.PartnerSnapshot) error {
	versions := tx.Table("dossiers").
		Select("version, change_id").
		Where("partner_id = ? and created_at <= ?", partnerID, past.At).
		Order("version desc")
	version, err := firstOrZero[models.DossierVersion](versions)
	if err != nil {
		return fmt.Errorf("finding the dossier's version: %w", err)
	}
	past.Version = version.Version
	past.Dossier, err = partners.Version(tx.DB, partnerID, version.Version)
	if err != nil {
		return err
	}
	past.Change, err = readChange(tx, version.ChangeID)
	if err != nil {
		return err
	}
	past.Credentials, err = readCredentials(tx, partnerID, validAt(past.At))
	if err != nil {
		return err
	}
	past.People, err = peopleAt(tx.DB, partnerID, past.At)
	if err != nil {
		return err
	}
	objectID := models.Partner{ID: partnerID}.Object().ID
	if err := tx.Raw(selectStatusAt, objectID, past.At).Scan(&past.Status).Error; err != nil {
		return fmt.Errorf("finding the partner's status: %w", err)
	}
	return nil
}

func validAt(at time.Time) store.Filter {
	const end = "coalesce(ended_at, least(overlap_ends_at, ages_at, collect_by), 'infinity')"
	return func(query *gorm.DB) *gorm.DB {
		return query.Where("c.created_at <= ? and "+end+" > ?", at, at)
	}
}

const selectPeopleAt = `
	select u.id, u.email, object_name as name, roles, (
		select case action
			when 'user_enrolled' then 'active'
			when 'user_deactivated' then 'deactivated'
			else 'invited' end
		from audit_events
		where object_kind = 'user' and object_id = seated.object_id and at <= @at
			and action in ('user_invited', 'user_enrolled', 'user_deactivated')
		order by id desc limit 1
	) as status
	from (
		select distinct on (object_id) object_id, object_name, after->>'pic_roles' as roles
		from audit_events
		where action = 'role_changed' and actor_role <> 'client'
			and partner_id = @partner and at <= @at
		order by object_id, id desc
	) seated join users u on u.id::text = object_id
	where roles <> '' order by 3`

// peopleAt replays who had which seats at a partner, and whether they could sign in.
func peopleAt(db *gorm.DB, partnerID int64, at time.Time) ([]models.User, error) {
	var rows []struct {
		models.User
		Roles string
	}
	args := map[string]any{"at": at, "partner": partnerID}
	if err := db.Raw(selectPeopleAt, args).Scan(&rows).Error; err != nil {
		return nil, fmt.Errorf("finding the partner's people: %w", err)
	}
	var people []models.User
	for _, row := range rows {
		row.Seats = models.Seats{}
		for role := range strings.SplitSeq(row.Roles, ",") {
			row.Seats[partnerID] = append(row.Seats[partnerID], models.PICRole(role))
		}
		people = append(people, row.User)
	}
	return people, nil
}
