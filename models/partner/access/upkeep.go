package access

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// reminderDays is how long before a key's end its holders are told, each time.
var reminderDays = []int{30, 7, 1}

// keptAfterEnd is how long a secret that has ended can still be recognised in a refused request. Then it is destroyed.
const keptAfterEnd = 30 * 24 * time.Hour

// PolicyNotice is the least that a stricter maximum age leaves any key or secret to live, in days.
const PolicyNotice = 30

const maxAge store.Setting[int] = "key_max_age"

// MaxAge returns the days that a live key or secret may work for. Zero is for ever.
func MaxAge(db *gorm.DB) (int, error) { return maxAge.Get(db, 0) }

// Policy is MaxAge for a person who asks.
func (a *Access) Policy(ctx context.Context, actor models.Actor) (int, error) {
	if err := actor.Require(models.ViewSettings); err != nil {
		return 0, err
	}
	return MaxAge(a.db.Session(ctx))
}

// SetMaxAge puts a policy in force, for the keys and secrets that work now too.
func SetMaxAge(tx *store.Tx, days int) error {
	working := tx.Where(
		"ended_at is null and coalesce(ages_at > ?, true) and client_id in (select id from clients where mode = 'live')",
		tx.Now,
	)
	return errors.Join(
		maxAge.Set(tx, days),
		credentialTable.Update(tx, working, func(c *models.Credential) {
			if c.AgesAt = (time.Time{}); days > 0 {
				c.AgesAt = slices.MaxFunc(
					[]time.Time{
						c.CreatedAt.UTC().AddDate(0, 0, days),
						tx.Now.AddDate(0, 0, PolicyNotice),
					},
					time.Time.Compare,
				)
			}
		}),
	)
}

type upkeep struct{}

func (upkeep) Kind() string { return "key_upkeep" }

// Upkeep records the ends that have come, destroys old secrets, and sends reminders. No end waits for it: each request checks the time.
func (a *Access) Upkeep(ctx context.Context) error {
	for _, step := range []func(*store.Tx) error{a.recordEnds, a.destroySecrets, a.destroyProviderKeys, a.remindOfEnds, a.remindOfPGPKeys} {
		if err := a.db.WriteExclusive(ctx, models.Actor{}, step); err != nil {
			return err
		}
	}
	return nil
}

func (a *Access) recordEnds(tx *store.Tx) error {
	lapsed, err := credentialTable.All(
		withClients(tx.DB, tx.Now).Where("ended_at is null and "+endsAt+" <= ?", tx.Now),
	)
	for _, c := range lapsed {
		_, why := c.End()
		err = errors.Join(err, end(tx, models.System, c, why, ""))
	}
	return err
}

func (a *Access) destroySecrets(tx *store.Tx) error {
	cutoff := tx.Now.Add(-keptAfterEnd)
	old, err := credentialTable.All(
		withClients(tx.DB, tx.Now).Where("kind = 'secret' and destroyed_at is null").
			Where("ended_at < ? or p.status = ? and p.status_since < ?", cutoff, models.PartnerTerminated, cutoff),
	)
	for _, c := range old {
		if c.EndedAt.IsZero() {
			err = errors.Join(err, end(tx, models.System, c, models.Revoked, ""))
		}
		err = errors.Join(
			err,
			a.vault.Delete(tx, secretName(c)),
			credentialTable.Edit(
				tx,
				c.ID,
				func(stored *models.Credential) { stored.DestroyedAt = tx.Now },
			),
			audit.Record(tx, eventOf(actionSecretDestroyed, models.System, c)),
		)
	}
	return err
}

// due reports, once for each stage, that it is time to remind of something that ends then.
func due(tx *store.Tx, subject string, ends time.Time) (bool, error) {
	passed := slices.DeleteFunc(
		slices.Clone(reminderDays),
		func(days int) bool { return ends.After(tx.Now.AddDate(0, 0, days)) },
	)
	if len(passed) == 0 {
		return false, nil
	}
	noted := tx.Exec(
		`insert into reminders values (?) on conflict do nothing`,
		fmt.Sprintf("%s/%d/%d", subject, ends.Unix(), len(passed)),
	)
	return noted.RowsAffected > 0, noted.Error
}

func (a *Access) remindOfEnds(tx *store.Tx) error {
	ending, err := store.All[models.Credential](withClients(tx.DB, tx.Now).
		Where("ended_at is null and p.status in ? and "+endsAt+" < ?", models.InBusiness, tx.Now.AddDate(0, 0, reminderDays[0])),
	)
	for _, c := range ending {
		at, why := c.End()
		// Nobody needs telling of an old key that has been left, or of a package that has only just come.
		if why == models.Replaced && !c.InUseAt(tx.Now) ||
			why == models.Uncollected && at.After(tx.Now.AddDate(0, 0, reminderDays[1])) {
			continue
		}
		now, dueErr := due(tx, "credential/"+c.Object().ID, at)
		if err = errors.Join(err, dueErr); now {
			partner, findErr := partners.Find(tx.DB, c.PartnerID)
			err = errors.Join(
				err,
				findErr,
				a.tellKeyHolders(tx, partner, mail.CredentialEnding, map[string]string{
					"Kind": string(
						c.Kind,
					),
					"Fingerprint": c.Short(),
					"ClientID":    c.ClientPublicID,
					"Time":        models.Moment(at),
					"Ending":      string(why),
				}),
			)
		}
	}
	return err
}

func (a *Access) remindOfPGPKeys(tx *store.Tx) error {
	expiring, expiringErr := store.All[models.Partner](expiringPGPKeys(tx.DB, tx.Now))
	officers, officersErr := users.StaffIn(tx.DB, models.Officer)
	err := errors.Join(expiringErr, officersErr)
	for _, partner := range expiring {
		key := partner.Dossier.PGPKey
		now, dueErr := due(tx, "pgp/"+partner.Object().ID, key.Expires)
		if err = errors.Join(err, dueErr); now {
			values := map[string]string{
				"Fingerprint": key.Fingerprint,
				"Time":        models.Moment(key.Expires),
			}
			err = errors.Join(
				err,
				a.outbox.SendAbout(tx, partner, officers, mail.PGPKeyExpiring, values),
				a.tellKeyHolders(tx, partner, mail.PGPKeyExpiring, values),
			)
		}
	}
	return err
}

// tellKeyHolders mails those of a partner's people who look after its keys, or its programs.
func (a *Access) tellKeyHolders(
	tx *store.Tx,
	partner models.Partner,
	template string,
	values map[string]string,
) error {
	people, err := users.SeatedAt(tx.DB, partner.ID)
	people = slices.DeleteFunc(people, func(person models.User) bool {
		actor := models.Actor{User: person}
		return !actor.CanFor(models.EndCredential, partner.ID) &&
			!actor.CanFor(models.UseSandbox, partner.ID)
	})
	return errors.Join(err, a.outbox.SendAbout(tx, partner, people, template, values))
}
