package access

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/mail"
	"github.com/gerbang-snap/gerbang/models/users"
)

type keyPackage struct {
	models.KeyPackage
	Content string
}

// issuePackage gives a client a new secret, encrypts it to the partner's PGP key, and mails it to the public-key PICs.
// No secret is ever put in a second package: whoever had a PGP key approved would learn the one in use, unnoticed.
func (a *Access) issuePackage(tx *store.Tx, by models.Agent, partner models.Partner, client models.Client) error {
	content, err := a.seal(tx, partner, client)
	if err != nil {
		return err
	}
	issued := keyPackage{Content: content, KeyPackage: models.KeyPackage{
		ClientID: client.ID, PartnerID: partner.ID, Mode: client.Mode,
		Fingerprint: partner.Dossier.PGPKey.Fingerprint, SignedBy: a.PGPKey().Fingerprint(),
	}}
	if err := tx.Create(&issued).Error; err != nil {
		return err
	}
	people, err := users.SeatedAt(tx.DB, partner.ID)
	if err != nil {
		return err
	}
	if !partner.Approved() { // its PICs have no accounts yet
		people = nil
		for _, pic := range partner.Dossier.Holders(models.PublicKeyPIC) {
			people = append(people, models.User{Name: pic.Name, Email: pic.Email, Seats: models.Seats{partner.ID: pic.Roles}})
		}
	}
	var recipients []string
	for _, person := range people {
		if person.Status == models.UserDeactivated || !slices.Contains(person.Seats[partner.ID], models.PublicKeyPIC) {
			continue
		}
		recipients = append(recipients, person.Email)
		err := a.outbox.Send(tx, mail.Letter{
			To: person, Template: mail.KeyPackage, PackageID: issued.ID,
			Attachment: mail.Attachment{Name: issued.FileName(), Content: content},
			Values:     map[string]string{"Partner": partner.Name, "Mode": string(client.Mode), "Fingerprint": issued.Fingerprint, "SignedBy": issued.SignedBy},
		})
		if err != nil {
			return err
		}
	}
	return audit.Record(tx, models.Event{
		Action: models.PackageIssued, Actor: by, Object: issued.Object(), PartnerID: partner.ID,
		After: models.Facts{"client_id": client.PublicID, "fingerprint": issued.Fingerprint, "recipients": strings.Join(recipients, "\n")},
	})
}

func (a *Access) seal(tx *store.Tx, partner models.Partner, client models.Client) (string, error) {
	// The key was good when it was proposed, but may have expired since.
	recipient, err := keys.ParsePGPPublicKey([]byte(partner.Dossier.PGPKey.Text), time.Now())
	if err != nil {
		return "", models.Refuse(models.Conflict, "error.pgp_key_lapsed")
	}
	secret, err := a.newSecret(tx, client)
	if err != nil {
		return "", err
	}
	plain, err := json.MarshalIndent(models.PackageContent{
		Provider: a.letterhead.Provider, Partner: partner.Name, Mode: client.Mode, BaseURL: a.letterhead.URL,
		ClientID: client.PublicID, ClientSecret: secret.RevealText(), ProviderPublicKey: a.PublicKey().PEM(),
		IssuedAt: tx.Now.In(models.WIB).Format(time.RFC3339),
	}, "", "  ")
	if err != nil {
		return "", err
	}
	return a.pgpKey.SignAndEncrypt(recipient, keys.NewSecret(append(plain, '\n')))
}

// Packages returns the record of a partner's key packages, newest first.
func (a *Access) Packages(ctx context.Context, actor models.Actor, partnerID int64) ([]models.KeyPackage, error) {
	if err := actor.RequireFor(models.ViewPartner, partnerID); err != nil {
		return nil, err
	}
	db := a.db.Read(ctx)
	packages, packagesErr := store.All[models.KeyPackage](db.Where("partner_id = ?", partnerID).Order("id desc"))
	mails, mailsErr := store.All[models.Mail](db.Where("package_id in (select id from key_packages where partner_id = ?)", partnerID).Order("id"))
	for i, issued := range packages {
		packages[i].Mails = slices.DeleteFunc(slices.Clone(mails), func(m models.Mail) bool { return m.PackageID != issued.ID })
	}
	return packages, errors.Join(packagesErr, mailsErr)
}

// Download returns a key package's encrypted file, and records who took it.
func (a *Access) Download(ctx context.Context, actor models.Actor, id int64) (name, content string, err error) {
	err = a.db.Write(ctx, func(tx *store.Tx) error {
		issued, err := store.One[keyPackage](tx.Where("id = ?", id))
		if err != nil {
			return err
		}
		if err := actor.RequireFor(models.ReceivePackage, issued.PartnerID); err != nil {
			return err
		}
		name, content = issued.FileName(), issued.Content
		return errors.Join(
			tx.Run(`update key_packages set downloaded_at = coalesce(downloaded_at, $1) where id = $2`, tx.Now, id),
			audit.Record(tx, models.Event{
				Action: models.PackageDownloaded, Actor: actor.Agent(), Object: issued.Object(), PartnerID: issued.PartnerID,
				After: models.Facts{"fingerprint": issued.Fingerprint},
			}),
		)
	})
	return name, content, err
}
