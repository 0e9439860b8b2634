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
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// NewKey is an RSA key that a client is to have.
type NewKey struct {
	models.Key
	Proved  bool
	Overlap models.Overlap // of the one that it replaces
}

// secretName names a client's secret in the vault.
func secretName(secret models.Credential) string {
	return fmt.Sprintf("client/%d/secret/%d", secret.ClientID, secret.ID)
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
	if err := addCredential(tx, by, client, &added, key.Overlap); err != nil {
		return err
	}
	added.PartnerID = client.PartnerID
	added.ClientPublicID = client.PublicID
	return audit.Record(tx, eventOf(actionKeyAdded, by, added))
}

var errKeyTaken = models.Refuse(models.Conflict, "error.key_taken").At("public_key")

// CheckKeyFree refuses a public key that any client has, or has had.
func CheckKeyFree(db *gorm.DB, key models.Key, mode models.Mode) error {
	stored := db.Table("client_credentials").
		Where("kind = 'key' and fingerprint = ?", key.Fingerprint)
	taken, err := store.Exists(stored)
	if err != nil {
		return fmt.Errorf("looking for the key among clients: %w", err)
	}
	if taken {
		return errKeyTaken
	}
	if mode != models.Sandbox {
		return nil
	}

	// A sandbox's key takes one person, so it must not get ahead of a waiting change.
	proposed := db.Table("changes").
		Where("status in ('awaiting', 'scheduled')").
		Where("after->>'public_key' = ?", key.Fingerprint)
	taken, err = store.Exists(proposed)
	if err != nil {
		return fmt.Errorf("looking for the key among open changes: %w", err)
	}
	if taken {
		return errKeyTaken
	}
	return nil
}

// addCredential stores a key or a secret, and starts the overlap of the one that it
// replaces.
func addCredential(
	tx *store.Tx,
	by models.Agent,
	client models.Client,
	next *models.Credential,
	overlap models.Overlap,
) error {
	if err := CheckRoom(tx.DB, client.ID, next.Kind, tx.Now); err != nil {
		return err
	}
	live, err := liveOf(tx.DB, client.ID, next.Kind, tx.Now)
	if err != nil {
		return err
	}
	maxAge, err := MaxAge(tx.DB)
	if err != nil {
		return err
	}
	if newestIsDisplaced(live) {
		if err := endCredential(tx, by, live[0], models.Replaced, ""); err != nil {
			return err
		}
		live = live[1:]
	}

	next.ClientID = client.ID
	next.ChangeID = by.ChangeID
	if maxAge > 0 && client.Mode == models.Live {
		next.AgesAt = tx.Now.AddDate(0, 0, maxAge)
	}
	if err := credentialTable.Insert(tx, next); err != nil {
		return fmt.Errorf("storing the new %s: %w", next.Kind, err)
	}
	if len(live) == 0 {
		return nil
	}
	return credentialTable.Edit(tx, live[0].ID, func(old *models.Credential) {
		old.SuccessorID = next.ID
		old.OverlapDays = overlap.Days
		old.OverlapEndsAt = time.Time{}
		old.OverlapFromCreation = !overlap.FromFirstUse && next.Kind == models.SecretCredential
		if !overlap.FromFirstUse && next.Kind == models.KeyCredential {
			old.OverlapEndsAt = tx.Now.AddDate(0, 0, overlap.Days)
		}
	})
}

// endOverlapFromCreation gives an end to the secret that waited for its successor to be
// collected. That end may be now.
func endOverlapFromCreation(tx *store.Tx, successor models.Credential) error {
	waiting := tx.Where("successor_id = ? and ended_at is null", successor.ID).
		Where("overlap_from_creation and overlap_ends_at is null")
	err := credentialTable.Update(tx, waiting, func(old *models.Credential) {
		old.OverlapEndsAt = successor.CreatedAt.AddDate(0, 0, old.OverlapDays)
		if old.OverlapEndsAt.Before(tx.Now) {
			old.OverlapEndsAt = tx.Now
		}
	})
	if err != nil {
		return fmt.Errorf("ending the predecessor's overlap: %w", err)
	}
	return nil
}

// CheckRoom refuses a third key or secret. The newer of two is displaced instead, if
// it has never been used.
func CheckRoom(db *gorm.DB, clientID int64, kind models.CredentialKind, now time.Time) error {
	live, err := liveOf(db, clientID, kind, now)
	if err != nil {
		return err
	}
	if len(live) > 1 && !live[0].FirstUsedAt.IsZero() {
		return models.Refuse(models.Conflict, "error.two_live")
	}
	return nil
}

// liveOf returns a client's working keys or secrets, the newest first.
func liveOf(
	db *gorm.DB,
	clientID int64,
	kind models.CredentialKind,
	now time.Time,
) ([]models.Credential, error) {
	query := withClients(db, now).
		Where("c.client_id = ? and kind = ? and ended_at is null", clientID, kind).
		Order("c.id desc")
	all, err := credentialTable.All(query)
	if err != nil {
		return nil, fmt.Errorf("listing the client's %ss: %w", kind, err)
	}
	lapsed := func(c models.Credential) bool { return !c.LiveAt(now) }
	return slices.DeleteFunc(all, lapsed), nil
}

// newestIsDisplaced reports whether the newest of live ends when another is added:
// it is the unused one of two, or was never collected.
func newestIsDisplaced(live []models.Credential) bool {
	if len(live) == 0 || !live[0].FirstUsedAt.IsZero() {
		return false
	}
	return len(live) > 1 || !live[0].CollectBy.IsZero()
}

// Displaced returns the key or the secret that a new one would end at once, or else
// the zero Credential.
func (a *Access) Displaced(
	ctx context.Context,
	actor models.Actor,
	ref models.ClientRef,
	kind models.CredentialKind,
) (models.Credential, error) {
	if err := actor.RequireFor(models.ViewPartner, ref.PartnerID); err != nil {
		return models.Credential{}, err
	}
	client, err := FindClient(a.db.Session(ctx), ref)
	if errors.Is(err, models.ErrNotFound) && ref.Name == "" {
		return models.Credential{}, nil
	}
	if err != nil {
		return models.Credential{}, err
	}
	live, err := liveOf(a.db.Session(ctx), client.ID, kind, a.db.Now())
	if err != nil {
		return models.Credential{}, err
	}
	if !newestIsDisplaced(live) {
		return models.Credential{}, nil
	}
	return live[0], nil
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
