package access

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

var errEnded = models.Refuse(models.Conflict, "error.credential_ended")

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
		if err != nil {
			return err
		}
		if !c.EndableBy(actor) {
			return models.ErrForbidden
		}
		if err := input.check(c, tx.Now).Err(); err != nil {
			return err
		}
		if input.Ending == models.Retired {
			return endCredential(tx, actor.Agent(), c, models.Retired, input.Reason)
		}
		return a.revoke(tx, actor, c, input.Reason)
	})
}

// check normalises the input, and returns what is wrong with ending c so.
func (input *EndInput) check(c models.Credential, now time.Time) models.Problems {
	var problems models.Problems
	endings := []models.Ending{models.Retired, models.Revoked}
	input.Ending = models.Choice(&problems, "ending", input.Ending, endings)
	input.Reason = models.Read(&problems, "reason", input.Reason, models.ParseReason)
	retiring := input.Ending == models.Retired
	switch {
	case !c.RevocableAt(now), retiring && !c.LiveAt(now):
		problems.Add("", errEnded)
	case retiring && c.InUseAt(now) && !input.Understood:
		problems.Add("understood", models.Refuse(models.Invalid, "error.still_in_use"))
	}
	return problems
}

func (a *Access) revoke(
	tx *store.Tx,
	actor models.Actor,
	c models.Credential,
	reason string,
) error {
	partner, err := partners.Find(tx.DB, c.PartnerID)
	if err != nil {
		return err
	}
	if err := endCredential(tx, actor.Agent(), c, models.Revoked, reason); err != nil {
		return err
	}
	exposed, err := revokeExposedSecrets(tx, actor.Agent(), c, reason)
	if err != nil {
		return err
	}
	return a.notifyKeyHolders(tx, partner, mail.CredentialRevoked, map[string]string{
		"Kind":        string(c.Kind),
		"Fingerprint": c.Short(),
		"ClientID":    c.ClientPublicID,
		"By":          actor.Name,
		"Exposed":     strings.Join(exposed, ", "),
	})
}

// revokeExposedSecrets revokes the unused secrets whose packages a revoked key
// opens. It returns the names of those in use, which are for the partner to rotate.
func revokeExposedSecrets(
	tx *store.Tx,
	by models.Agent,
	key models.Credential,
	reason string,
) ([]string, error) {
	const openedByKey = `c.id in (
		select secret_id from key_packages where client_id = ? and fingerprint = ?)`
	query := withClients(tx.DB, tx.Now).
		Where("ended_at is null").
		Where(openedByKey, key.ClientID, key.Fingerprint)
	exposed, err := store.All[models.Credential](query)
	if err != nil {
		return nil, fmt.Errorf("finding the secrets that the key opens: %w", err)
	}
	var inUse []string
	for _, secret := range exposed {
		if secret.FirstUsedAt.IsZero() {
			if err := endCredential(tx, by, secret, models.Revoked, reason); err != nil {
				return nil, err
			}
		} else if secret.LiveAt(tx.Now) {
			inUse = append(inUse, secret.Short())
		}
	}
	return inUse, nil
}

// endCredential stops a key or a secret, as of now or of the end that has already
// come, and empties a secret's package.
func endCredential(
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
	err := credentialTable.Edit(tx, c.ID, func(stored *models.Credential) {
		stored.EndedAt = at
		stored.Ending = why
	})
	if err != nil {
		return fmt.Errorf("ending the %s: %w", c.Kind, err)
	}
	if err := cancelOverlap(tx, c.ID); err != nil {
		return err
	}
	packages := tx.Where("secret_id = ?", c.ID)
	err = packageTable.Update(tx, packages, func(issued *keyPackage) {
		issued.Content = []byte{}
	})
	if err != nil {
		return fmt.Errorf("emptying the secret's package: %w", err)
	}
	event := eventOf(actionCredentialEnded, by, c)
	event.After["ending"] = string(why)
	event.Reason = reason
	return audit.Record(tx, event)
}

// cancelOverlap keeps an ended credential's predecessor working, if it still works.
func cancelOverlap(tx *store.Tx, successorID int64) error {
	working := tx.Where("successor_id = ? and ended_at is null", successorID).
		Where("overlap_ends_at is null or overlap_ends_at > ?", tx.Now)
	err := credentialTable.Update(tx, working, func(old *models.Credential) {
		old.SuccessorID = 0
		old.OverlapEndsAt = time.Time{}
	})
	if err != nil {
		return fmt.Errorf("cancelling the predecessor's overlap: %w", err)
	}
	return nil
}
