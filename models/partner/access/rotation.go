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
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// NewKey is an RSA key that a client is to have.
type NewKey struct {
	models.Key
	Proved  bool
	Overlap models.Overlap // of the one that it replaces
}

func secretName(secret models.Credential) string {
	return fmt.Sprintf("client/%d/secret/%d", secret.ClientID, secret.ID)
}

// withClients selects credentials, with whose they are and how much they were used today.
func withClients(db *gorm.DB, now time.Time) *gorm.DB {
	return db.Table("client_credentials c").
		Joins("join clients on clients.id = c.client_id join partners p on p.id = clients.partner_id").
		Select(`c.*, clients.mode, clients.public_id as client_public_id, p.id as partner_id, p.name as partner_name,
			coalesce((select requests from credential_days where (credential_id, day) = (c.id, ?)), 0) as today`, models.Day(now))
}

// liveOf returns a client's working keys or secrets, the newest first.
func liveOf(
	db *gorm.DB,
	clientID int64,
	kind models.CredentialKind,
	now time.Time,
) ([]models.Credential, error) {
	all, err := credentialTable.All(
		withClients(
			db,
			now,
		).Where("c.client_id = ? and kind = ? and ended_at is null", clientID, kind).
			Order("c.id desc"),
	)
	return slices.DeleteFunc(all, func(c models.Credential) bool { return !c.LiveAt(now) }), err
}

// CheckRoom refuses a third key or secret. The newer of two makes way if it has never been used.
func CheckRoom(db *gorm.DB, clientID int64, kind models.CredentialKind, now time.Time) error {
	live, err := liveOf(db, clientID, kind, now)
	if len(live) > 1 && !live[0].FirstUsedAt.IsZero() {
		return models.Refuse(models.Conflict, "error.two_live")
	}
	return err
}

// makesWay reports whether the newest of live ends when another is added: it is the unused one of two, or was never collected.
func makesWay(live []models.Credential) bool {
	return len(live) > 0 && live[0].FirstUsedAt.IsZero() &&
		(len(live) > 1 || !live[0].CollectBy.IsZero())
}

// Displaced returns the key or the secret that a new one would end at once, or else the zero one.
func (a *Access) Displaced(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	mode models.Mode,
	kind models.CredentialKind,
) (models.Credential, error) {
	clients, err := a.Clients(ctx, actor, partnerID)
	at := slices.IndexFunc(clients, func(client models.Client) bool { return client.Mode == mode })
	if at < 0 {
		return models.Credential{}, err
	}
	live, err := liveOf(a.db.Session(ctx), clients[at].ID, kind, a.db.Now())
	if !makesWay(live) {
		return models.Credential{}, err
	}
	return live[0], err
}

// CheckKeyFree refuses a public key that any client has, or has had.
func CheckKeyFree(db *gorm.DB, key models.Key, mode models.Mode) error {
	taken, err := store.Exists(
		db.Table("client_credentials").Where("kind = 'key' and fingerprint = ?", key.Fingerprint),
	)
	if err == nil && !taken &&
		mode == models.Sandbox { // which takes one person, and so must not get ahead of a waiting change
		taken, err = store.Exists(
			db.Table("changes").
				Where("status in ('awaiting', 'scheduled') and payload#>>'{dossier,public_key,fingerprint}' = ?", key.Fingerprint),
		)
	}
	if taken {
		return models.Refuse(models.Conflict, "error.key_taken").At("public_key")
	}
	return err
}

// add stores a credential, and starts the overlap of the one that it replaces.
func (a *Access) add(
	tx *store.Tx,
	by models.Agent,
	client models.Client,
	next *models.Credential,
	overlap models.Overlap,
) error {
	live, liveErr := liveOf(tx.DB, client.ID, next.Kind, tx.Now)
	maxAge, policyErr := MaxAge(tx.DB)
	if err := errors.Join(
		liveErr,
		policyErr,
		CheckRoom(tx.DB, client.ID, next.Kind, tx.Now),
	); err != nil {
		return err
	}
	if makesWay(live) {
		if err := end(tx, by, live[0], models.Replaced, ""); err != nil {
			return err
		}
		live = live[1:]
	}
	if next.ClientID, next.ChangeID = client.ID, by.ChangeID; maxAge > 0 &&
		client.Mode == models.Live {
		next.AgesAt = tx.Now.AddDate(0, 0, maxAge)
	}
	if err := credentialTable.Insert(tx, next); err != nil || len(live) == 0 {
		return err
	}
	return credentialTable.Edit(tx, live[0].ID, func(old *models.Credential) {
		if old.SuccessorID, old.OverlapDays, old.OverlapEndsAt = next.ID, overlap.Days, (time.Time{}); !overlap.FromFirstUse {
			old.OverlapEndsAt = tx.Now.AddDate(0, 0, overlap.Days)
		}
	})
}

func (a *Access) addKey(tx *store.Tx, by models.Agent, client models.Client, key NewKey) error {
	if err := CheckKeyFree(tx.DB, key.Key, client.Mode); err != nil {
		return err
	}
	added := models.Credential{
		Kind:        models.KeyCredential,
		Fingerprint: key.Fingerprint,
		PEM:         key.Text,
	}
	if key.Proved {
		added.ProvedAt = tx.Now
	}
	if err := a.add(tx, by, client, &added, key.Overlap); err != nil {
		return err
	}
	added.PartnerID, added.ClientPublicID = client.PartnerID, client.PublicID
	return audit.Record(tx, eventOf(actionKeyAdded, by, added))
}

func eventOf(action models.Action, by models.Agent, c models.Credential) models.Event {
	return models.Event{
		Action:    action,
		Actor:     by,
		Object:    c.Object(),
		PartnerID: c.PartnerID,
		After: models.Facts{
			"credential":  string(c.Kind),
			"fingerprint": c.Fingerprint,
			"client_id":   c.ClientPublicID,
		},
	}
}

// end stops a credential, as of now or of the end that has already come. Its predecessor, if that still works, is no longer on its way out.
func end(
	tx *store.Tx,
	by models.Agent,
	c models.Credential,
	why models.Ending,
	reason string,
) error {
	at := tx.Now
	if !c.LiveAt(at) {
		at, _ = c.End()
	}
	event := eventOf(actionCredentialEnded, by, c)
	event.After["ending"], event.Reason = string(why), reason
	return errors.Join(
		credentialTable.Edit(
			tx,
			c.ID,
			func(stored *models.Credential) { stored.EndedAt, stored.Ending = at, why },
		),
		credentialTable.Update(
			tx,
			tx.Where(
				"successor_id = ? and ended_at is null and (overlap_ends_at is null or overlap_ends_at > ?)",
				c.ID,
				tx.Now,
			),
			func(old *models.Credential) {
				old.SuccessorID, old.OverlapEndsAt = 0, time.Time{}
			},
		),
		packageTable.Update(
			tx,
			tx.Where("secret_id = ?", c.ID),
			func(issued *keyPackage) { issued.Content = []byte{} },
		),
		audit.Record(tx, event),
	)
}

// EndInput says how a credential ends, and why. Retiring one that is still in use
// takes Understood.
type EndInput struct {
	Understood bool
	Ending     models.Ending
	Reason     string
}

// End retires or revokes a key or a secret at once. It takes one person.
func (a *Access) End(ctx context.Context, actor models.Actor, id int64, input EndInput) error {
	return a.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		c, err := findCredential(tx.DB, actor, id, tx.Now)
		if err == nil && !c.EndableBy(actor) {
			err = models.ErrForbidden
		}
		if err != nil {
			return err
		}
		var problems models.Problems
		endings := []models.Ending{models.Retired, models.Revoked}
		why := models.Choice(&problems, "ending", input.Ending, endings)
		reason := models.Read(&problems, "reason", input.Reason, models.ParseReason)
		if !c.RevocableAt(tx.Now) || why == models.Retired && !c.LiveAt(tx.Now) {
			problems.Add("", errEnded)
		} else if why == models.Retired && c.InUseAt(tx.Now) && !input.Understood {
			problems.Add("understood", models.Refuse(models.Invalid, "error.still_in_use"))
		}
		if err := problems.Err(); err != nil {
			return err
		}
		if why == models.Retired {
			return end(tx, actor.Agent(), c, why, reason)
		}
		partner, err := partners.Find(tx.DB, c.PartnerID)
		return errors.Join(
			err,
			end(tx, actor.Agent(), c, why, reason),
			endUnusedSecretsUnder(tx, actor.Agent(), c, reason),
			a.tellKeyHolders(tx, partner, mail.CredentialRevoked, map[string]string{
				"Kind": string(
					c.Kind,
				),
				"Fingerprint": c.Short(),
				"ClientID":    c.ClientPublicID,
				"By":          actor.Name,
			}),
		)
	})
}

// endUnusedSecretsUnder revokes those whose packages a revoked key opens. One that is in use is for the partner to rotate.
func endUnusedSecretsUnder(
	tx *store.Tx,
	by models.Agent,
	key models.Credential,
	reason string,
) error {
	exposed, err := store.All[models.Credential](withClients(tx.DB, tx.Now).
		Where("ended_at is null and first_used_at is null and c.id in (select secret_id from key_packages where client_id = ? and fingerprint = ?)", key.ClientID, key.Fingerprint),
	)
	for _, secret := range exposed {
		err = errors.Join(err, end(tx, by, secret, models.Revoked, reason))
	}
	return err
}

var errEnded = models.Refuse(models.Conflict, "error.credential_ended")
