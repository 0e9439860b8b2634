package access

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Packages returns the custody records of a partner's latest key packages, the newest first.
func (a *Access) Packages(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
) ([]models.KeyPackage, error) {
	if err := actor.RequireFor(models.ViewPartner, partnerID); err != nil {
		return nil, err
	}
	return a.records(a.db.Session(ctx), "partner_id = ?", partnerID)
}

// Package returns the custody record of one.
func (a *Access) Package(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.KeyPackage, error) {
	found, err := a.records(a.db.Session(ctx), "id = ?", id)
	if err != nil {
		return models.KeyPackage{}, err
	}
	if len(found) == 0 {
		return models.KeyPackage{}, models.ErrNotFound
	}
	return found[0], actor.RequireFor(models.ViewPartner, found[0].PartnerID)
}

func (a *Access) records(db *gorm.DB, condition string, id int64) ([]models.KeyPackage, error) {
	packages, packagesErr := store.All[models.KeyPackage](
		db.Omit("content").Where(condition, id).Order("id desc").Limit(store.PageSize),
	)
	var ids, secretIDs []int64
	for _, issued := range packages {
		ids, secretIDs = append(ids, issued.ID), append(secretIDs, issued.SecretID)
	}
	mails, mailsErr := store.All[models.Mail](db.Where("package_id in ?", ids).Order("id"))
	secrets, secretsErr := store.All[models.Credential](
		withClients(db, a.db.Now()).Where("c.id in ?", secretIDs),
	)
	for i, issued := range packages {
		packages[i].Mails = slices.DeleteFunc(
			slices.Clone(mails),
			func(m models.Mail) bool { return m.PackageID != issued.ID },
		)
		if at := slices.IndexFunc(
			secrets,
			func(c models.Credential) bool { return c.ID == issued.SecretID },
		); at >= 0 {
			packages[i].Secret = secrets[at]
		}
	}
	return packages, errors.Join(packagesErr, mailsErr, secretsErr)
}

// lockPackage returns a package that can still be collected, and keeps anyone else from it until the transaction ends.
func lockPackage(tx *store.Tx, id int64, check func(models.KeyPackage) error) (keyPackage, error) {
	issued, err := packageTable.One(
		tx.Clauses(clause.Locking{Strength: "NO KEY UPDATE"}).Where("id = ?", id),
	)
	if err == nil {
		err = check(issued.KeyPackage)
	}
	if err == nil {
		issued.Secret, err = credentialTable.One(tx.Where("id = ?", issued.SecretID))
	}
	if err == nil && !issued.Secret.LiveAt(tx.Now) {
		err = models.Refuse(models.Conflict, "error.package_ended")
	}
	return issued, err
}

func collector(actor models.Actor) func(models.KeyPackage) error {
	return func(issued models.KeyPackage) error { return issued.CheckCollector(actor) }
}

// noteCustody records one step of a package's way. After any of them it no longer expires.
func noteCustody(
	tx *store.Tx,
	by models.Agent,
	action models.Action,
	issued models.KeyPackage,
) error {
	return errors.Join(
		packageTable.Edit(tx, issued.ID, func(stored *keyPackage) {
			if stored.CollectedBy = cmp.Or(
				stored.CollectedBy,
				by.Name,
			); action != actionPackageAcknowledged {
				stored.DownloadedAt = cmp.Or(stored.DownloadedAt, tx.Now)
			}
			if action != actionPackageDownloaded {
				stored.AcknowledgedAt = cmp.Or(stored.AcknowledgedAt, tx.Now)
			}
		}),
		credentialTable.Edit(
			tx,
			issued.SecretID,
			func(secret *models.Credential) { secret.CollectBy = time.Time{} },
		),
		audit.Record(tx, models.Event{
			Action:    action,
			Actor:     by,
			Object:    issued.Object(),
			PartnerID: issued.PartnerID,
			After: models.Facts{
				"delivery":    string(issued.Delivery),
				"fingerprint": issued.Fingerprint,
			},
		}),
	)
}

// Download returns a key package's encrypted file, and records who took it.
func (a *Access) Download(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (name string, content []byte, err error) {
	err = a.db.Write(ctx, func(tx *store.Tx) error {
		issued, err := lockPackage(tx, id, collector(actor))
		if err == nil && issued.Delivery == models.OnScreen {
			err = models.ErrNotFound
		}
		if err != nil {
			return err
		}
		name, content = issued.FileName(), issued.Content
		return noteCustody(tx, actor.Agent(), actionPackageDownloaded, issued.KeyPackage)
	})
	return name, content, err
}

// Acknowledge records a PIC's word that a package has been opened.
func (a *Access) Acknowledge(ctx context.Context, actor models.Actor, id int64) error {
	return a.db.Write(ctx, func(tx *store.Tx) error {
		issued, err := lockPackage(tx, id, collector(actor))
		if err != nil || issued.Delivery == models.OnScreen || !issued.AcknowledgedAt.IsZero() {
			return err
		}
		return noteCustody(tx, actor.Agent(), actionPackageAcknowledged, issued.KeyPackage)
	})
}

// Reveal returns the content of a package that is delivered on screen: once, and for a fresh code from the actor's authenticator.
func (a *Access) Reveal(
	ctx context.Context,
	actor models.Actor,
	id int64,
	code string,
) (content keys.Secret, err error) {
	unseen := func(issued models.KeyPackage) error {
		if err := issued.CheckCollector(actor); err != nil {
			return err
		}
		if issued.Delivery != models.OnScreen || !issued.DownloadedAt.IsZero() {
			return models.Refuse(models.Conflict, "error.revealed")
		}
		return nil
	}
	// First without the code, so that nobody spends one, or a sign-in attempt, on what they cannot have.
	record, err := a.Package(ctx, actor, id)
	if err := cmp.Or(err, unseen(record)); err != nil {
		return content, err
	}
	err = a.users.WithFreshCode(ctx, actor, code, func(tx *store.Tx) error {
		issued, err := lockPackage(tx, id, unseen)
		if err != nil {
			return err
		}
		partner, partnerErr := partners.Find(tx.DB, issued.PartnerID)
		client, clientErr := FindClient(tx.DB, issued.PartnerID, issued.Mode)
		secret, secretErr := a.vault.Get(tx.DB, secretName(issued.Secret))
		if err := errors.Join(partnerErr, clientErr, secretErr); err != nil {
			return err
		}
		content, err = a.contentOf(tx.DB, partner, client, secret, issued.CreatedAt)
		return errors.Join(
			err,
			noteCustody(tx, actor.Agent(), actionSecretRevealed, issued.KeyPackage),
		)
	})
	if err != nil {
		return keys.Secret{}, err
	}
	return content, nil
}

// Collect hands a partner's system its newest encrypted package (§1.7.1), or records its word that it has opened the one named.
func (a *Access) Collect(
	ctx context.Context,
	caller models.Caller,
	acknowledged int64,
) (record models.KeyPackage, content []byte, err error) {
	err = a.db.Write(ctx, func(tx *store.Tx) error {
		id, action := acknowledged, actionPackageAcknowledged
		if id == 0 {
			action = actionPackageDownloaded
			if err := tx.Raw(`select max(id) from key_packages where client_id = ?`, caller.Client.ID).
				Scan(&id).
				Error; err != nil {
				return err
			}
		}
		issued, err := lockPackage(tx, id, func(issued models.KeyPackage) error {
			if issued.ClientID != caller.Client.ID || issued.Delivery == models.OnScreen {
				return models.ErrNoPackage
			}
			return nil
		})
		if err != nil && models.KindOf(err) != models.Internal {
			return models.ErrNoPackage
		}
		if err != nil {
			return err
		}
		if record = issued.KeyPackage; acknowledged == 0 {
			content = issued.Content
		}
		return noteCustody(tx, caller.Agent(), action, record)
	})
	return record, content, err
}
