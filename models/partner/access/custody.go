package access

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Download returns a key package's encrypted file, and records who took it.
func (a *Access) Download(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (name string, content []byte, err error) {
	if err := actor.RequirePerson(); err != nil {
		return "", nil, err
	}
	err = a.db.Write(ctx, func(tx *store.Tx) error {
		issued, err := lockPackage(tx, id, collectableBy(actor))
		if err != nil {
			return err
		}
		if issued.Delivery == models.OnScreen {
			return models.ErrNotFound
		}
		name = issued.FileName()
		content = issued.Content
		return recordCustody(tx, actor.Agent(), actionPackageDownloaded, issued.KeyPackage)
	})
	if err != nil {
		return "", nil, err
	}
	return name, content, nil
}

// Acknowledge records a PIC's word that a package has been opened.
func (a *Access) Acknowledge(ctx context.Context, actor models.Actor, id int64) error {
	return a.db.Write(ctx, func(tx *store.Tx) error {
		issued, err := lockPackage(tx, id, collectableBy(actor))
		if err != nil {
			return err
		}
		if issued.Delivery == models.OnScreen {
			return nil
		}
		return recordCustody(tx, actor.Agent(), actionPackageAcknowledged, issued.KeyPackage)
	})
}

// Reveal returns the content of a package that is delivered on screen: once, and
// for a fresh code from the actor's authenticator.
func (a *Access) Reveal(
	ctx context.Context,
	actor models.Actor,
	id int64,
	code string,
) (keys.Secret, error) {
	if err := actor.RequirePerson(); err != nil {
		return keys.Secret{}, err
	}
	// The first check is without the code, so that nobody spends one, or a
	// sign-in attempt, on what they cannot have.
	record, err := a.Package(ctx, actor, id)
	if err != nil {
		return keys.Secret{}, err
	}
	checkRevealable := revealableTo(actor)
	if err := checkRevealable(record); err != nil {
		return keys.Secret{}, err
	}
	var content keys.Secret
	err = a.users.WithFreshCode(ctx, actor, code, func(tx *store.Tx) error {
		issued, err := lockPackage(tx, id, checkRevealable)
		if err != nil {
			return err
		}
		content, err = a.rebuildContent(tx.DB, issued.KeyPackage)
		if err != nil {
			return err
		}
		return recordCustody(tx, actor.Agent(), actionSecretRevealed, issued.KeyPackage)
	})
	if err != nil {
		return keys.Secret{}, err
	}
	return content, nil
}

// rebuildContent is for a package that is shown on screen, and so stores no content.
func (a *Access) rebuildContent(db *gorm.DB, issued models.KeyPackage) (keys.Secret, error) {
	partner, err := partners.Find(db, issued.PartnerID)
	if err != nil {
		return keys.Secret{}, err
	}
	client, err := ClientByID(db, issued.ClientID)
	if err != nil {
		return keys.Secret{}, err
	}
	secret, err := a.vault.Get(db, secretName(issued.Secret))
	if err != nil {
		return keys.Secret{}, err
	}
	return a.contentOf(db, partner, client, secret, issued.CreatedAt)
}

// Collect hands a partner's system its newest encrypted package (§1.7.1). If
// acknowledged is not zero, it records instead that the system has opened that one.
func (a *Access) Collect(
	ctx context.Context,
	caller models.Caller,
	acknowledged int64,
) (models.KeyPackage, []byte, error) {
	action := actionPackageDownloaded
	if acknowledged != 0 {
		action = actionPackageAcknowledged
	}
	var issued keyPackage
	err := a.db.Write(ctx, func(tx *store.Tx) (err error) {
		issued, err = lockOwnPackage(tx, caller.Client.ID, acknowledged)
		if err != nil {
			return err
		}
		return recordCustody(tx, caller.Agent(), action, issued.KeyPackage)
	})
	if err != nil {
		return models.KeyPackage{}, nil, err
	}
	if acknowledged != 0 {
		return issued.KeyPackage, nil, nil
	}
	return issued.KeyPackage, issued.Content, nil
}

// lockOwnPackage locks a client's package, or with an id of zero its newest. Every
// refusal is ErrNoPackage.
func lockOwnPackage(tx *store.Tx, clientID, id int64) (keyPackage, error) {
	if id == 0 {
		newest := tx.Raw(`select max(id) from key_packages where client_id = ?`, clientID)
		if err := newest.Scan(&id).Error; err != nil {
			return keyPackage{}, fmt.Errorf("finding the newest key package: %w", err)
		}
	}
	issued, err := lockPackage(tx, id, func(issued models.KeyPackage) error {
		if issued.ClientID != clientID || issued.Delivery == models.OnScreen {
			return models.ErrNoPackage
		}
		return nil
	})
	if err != nil && models.KindOf(err) != models.Internal {
		return keyPackage{}, models.ErrNoPackage
	}
	return issued, err
}

// A packageCheck says why a package may not be collected, or returns nil.
type packageCheck func(models.KeyPackage) error

func collectableBy(actor models.Actor) packageCheck {
	return func(issued models.KeyPackage) error { return issued.CheckCollector(actor) }
}

func revealableTo(actor models.Actor) packageCheck {
	return func(issued models.KeyPackage) error {
		if err := issued.CheckCollector(actor); err != nil {
			return err
		}
		if issued.Delivery != models.OnScreen || !issued.DownloadedAt.IsZero() {
			return models.Refuse(models.Conflict, "error.revealed")
		}
		return nil
	}
}

// lockPackage returns a package that can still be collected, and keeps anyone else
// from it until the transaction ends.
func lockPackage(tx *store.Tx, id int64, check packageCheck) (keyPackage, error) {
	locking := tx.Clauses(clause.Locking{Strength: "NO KEY UPDATE"})
	issued, err := packageTable.One(locking.Where("id = ?", id))
	if err != nil {
		return keyPackage{}, err
	}
	if err := check(issued.KeyPackage); err != nil {
		return keyPackage{}, err
	}
	issued.Secret, err = credentialTable.One(tx.Where("id = ?", issued.SecretID))
	if err != nil {
		return keyPackage{}, err
	}
	if !issued.Secret.LiveAt(tx.Now) {
		return keyPackage{}, models.Refuse(models.Conflict, "error.package_ended")
	}
	return issued, nil
}

// recordCustody records that a package was downloaded, acknowledged or revealed,
// which counts as both. After any of them its secret no longer ends uncollected.
func recordCustody(
	tx *store.Tx,
	by models.Agent,
	action models.Action,
	issued models.KeyPackage,
) error {
	err := packageTable.Edit(tx, issued.ID, func(stored *keyPackage) {
		if action != actionPackageAcknowledged {
			stored.CollectedBy = cmp.Or(stored.CollectedBy, by.Name)
			stored.DownloadedAt = cmp.Or(stored.DownloadedAt, tx.Now)
		}
		if action != actionPackageDownloaded {
			stored.AcknowledgedAt = cmp.Or(stored.AcknowledgedAt, tx.Now)
		}
	})
	if err != nil {
		return fmt.Errorf("recording the package's custody: %w", err)
	}
	err = credentialTable.Edit(tx, issued.SecretID, func(secret *models.Credential) {
		secret.CollectBy = time.Time{}
	})
	if err != nil {
		return fmt.Errorf("marking the secret as collected: %w", err)
	}
	if err := endOverlapFromCreation(tx, issued.Secret); err != nil {
		return err
	}
	return audit.Record(tx, models.Event{
		Action:    action,
		Actor:     by,
		Object:    issued.Object(),
		PartnerID: issued.PartnerID,
		After: models.Facts{
			"delivery":    string(issued.Delivery),
			"fingerprint": issued.Fingerprint,
		},
	})
}
