package access

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

type keyPackage struct {
	models.KeyPackage
	Content []byte // which only the partner can open; empty for one that is shown on screen
}

// IssueSecret gives a client a new secret, in a package, and mails its PICs.
// No secret is ever put in a second package: whoever had another way of delivery approved would learn the one in use, unnoticed.
func (a *Access) IssueSecret(
	tx *store.Tx,
	by models.Agent,
	partner models.Partner,
	client models.Client,
	way models.Delivery,
	overlap models.Overlap,
) error {
	value := keys.RandomToken()
	secret := models.Credential{
		Kind:        models.SecretCredential,
		Fingerprint: hex.EncodeToString(value.Digest()[:8]),
		CollectBy:   tx.Now.AddDate(0, 0, models.PackageDays),
	}
	if err := a.add(tx, by, client, &secret, overlap); err != nil {
		return err
	}
	issued := keyPackage{
		Content: []byte{},
		KeyPackage: models.KeyPackage{
			ClientID:  client.ID,
			PartnerID: partner.ID,
			SecretID:  secret.ID,
			Mode:      client.Mode,
			Delivery:  way,
		},
	}
	people, peopleErr := peopleOf(tx.DB, partner)
	plain, plainErr := a.contentOf(tx.DB, partner, client, value, tx.Now)
	if err := errors.Join(
		peopleErr,
		plainErr,
		a.vault.Put(tx, secretName(secret), value),
		packageTable.Insert(tx, &issued),
	); err != nil {
		return err
	}
	readers, passwordReaders, err := recipientsOf(people, issued.KeyPackage)
	if err != nil {
		return err
	}
	password := keys.RandomToken()
	issued.PasswordTo = emailsOf(passwordReaders)
	if err := a.seal(tx, &issued, partner, plain, password); err != nil {
		return err
	}
	values := map[string]string{
		"Partner":   partner.Name,
		"Mode":      string(client.Mode),
		"ClientID":  client.PublicID,
		"PackageID": issued.Object().ID,
		"Days":      strconv.Itoa(models.PackageDays),
		"Delivery": string(
			way,
		),
		"File":        issued.FileName(),
		"Command":     issued.Command(),
		"Fingerprint": issued.Fingerprint,
		"SignedBy":    issued.SignedBy,
		"ArchiveTo": strings.Join(
			emailsOf(readers),
			", ",
		),
		"PasswordTo": strings.Join(issued.PasswordTo, ", "),
	}
	letter := mail.Letter{Template: mail.KeyPackage, PackageID: issued.ID, Values: values}
	if way != models.OnScreen {
		letter.Attachment = mail.Attachment{Name: issued.FileName(), Content: issued.Content}
	}
	passwordLetter := mail.Letter{
		Template:  mail.PackagePassword,
		PackageID: issued.ID,
		Values:    maps.Clone(values),
	}
	passwordLetter.Values["Password"] = password.RevealText()
	for _, letter.To = range readers {
		err = errors.Join(err, a.outbox.Send(tx, letter))
	}
	for _, passwordLetter.To = range passwordReaders {
		err = errors.Join(err, a.outbox.Send(tx, passwordLetter))
	}
	return errors.Join(
		err,
		packageTable.Edit(tx, issued.ID, func(stored *keyPackage) { *stored = issued }),
		audit.Record(tx, models.Event{
			Action: actionPackageIssued, Actor: by, Object: issued.Object(), PartnerID: partner.ID,
			After: models.Facts{
				"client_id":   client.PublicID,
				"delivery":    string(way),
				"fingerprint": issued.Fingerprint,
				"recipients": strings.Join(
					emailsOf(readers),
					"\n",
				),
				"password_to": strings.Join(issued.PasswordTo, "\n"),
			},
		}),
	)
}

// reissueIfUnopened replaces the newest secret, if nobody has used it or said that they have it.
func (a *Access) reissueIfUnopened(
	tx *store.Tx,
	by models.Agent,
	partner models.Partner,
	client models.Client,
) error {
	live, err := liveOf(tx.DB, client.ID, models.SecretCredential, tx.Now)
	if err != nil || len(live) == 0 || !live[0].FirstUsedAt.IsZero() {
		return err
	}
	opened, err := store.Exists(
		tx.Table("key_packages").Where("secret_id = ? and acknowledged_at is not null", live[0].ID),
	)
	if err != nil || opened {
		return err
	}
	return a.IssueSecret(tx, by, partner, client, partner.Dossier.Delivery, models.DefaultOverlap)
}

func (a *Access) contentOf(
	db *gorm.DB,
	partner models.Partner,
	client models.Client,
	secret keys.Secret,
	issuedAt time.Time,
) (keys.Secret, error) {
	published, err := a.published(db, models.ProviderRSA)
	if err != nil {
		return keys.Secret{}, err
	}
	plain, err := json.MarshalIndent(models.PackageContent{
		Provider:          a.letterhead.Provider,
		Partner:           partner.Name,
		Mode:              client.Mode,
		BaseURL:           a.letterhead.APIURL,
		ClientID:          client.PublicID,
		ClientSecret:      secret.RevealText(),
		ProviderPublicKey: published[0].Text,
		IssuedAt:          issuedAt.In(models.WIB).Format(time.RFC3339),
	}, "", "  ")
	return keys.NewSecret(append(plain, '\n')), err
}

// seal encrypts a package in its way, and notes which key opens it.
func (a *Access) seal(
	tx *store.Tx,
	issued *keyPackage,
	partner models.Partner,
	plain, password keys.Secret,
) (err error) {
	var message string
	switch issued.Delivery {
	case models.ByZip:
		issued.Content, err = keys.EncryptZip(issued.ContentName(), plain, password, tx.Now)
		return err
	case models.ByCMS:
		var recipient keys.PublicKey
		if recipient, err = newestKey(tx.DB, issued.ClientID, tx.Now); err == nil {
			issued.Fingerprint = recipient.Fingerprint()
			message, err = recipient.EncryptCMS(plain)
		}
	case models.ByPGP:
		recipient, recipientErr := pgpKeyOf(partner.Dossier)
		signer, signerErr := a.signingPGPKey(tx.DB)
		if err = errors.Join(recipientErr, signerErr); err == nil {
			issued.Fingerprint, issued.SignedBy = recipient.Fingerprint(), signer.Public().
				Fingerprint()
			message, err = signer.SignAndEncrypt(recipient, plain)
		}
	default:
	}
	issued.Content = []byte(message)
	return err
}

func newestKey(db *gorm.DB, clientID int64, now time.Time) (keys.PublicKey, error) {
	live, err := liveOf(db, clientID, models.KeyCredential, now)
	if err != nil {
		return keys.PublicKey{}, err
	}
	if len(live) == 0 {
		return keys.PublicKey{}, models.Refuse(models.Conflict, "error.no_live_key")
	}
	return keys.ParsePublicKey([]byte(live[0].PEM))
}

// pgpKeyOf refuses a key that was good when it was proposed, but has expired since.
func pgpKeyOf(dossier models.Dossier) (keys.PGPPublicKey, error) {
	key, err := keys.ParsePGPPublicKey([]byte(dossier.PGPKey.Text), time.Now())
	if err != nil {
		return key, models.Refuse(models.Conflict, "error.pgp_key_lapsed")
	}
	return key, nil
}

// CheckDelivery says why a secret could not reach a client's PICs in that way now, or returns nil.
func CheckDelivery(
	db *gorm.DB,
	partner models.Partner,
	client models.Client,
	way models.Delivery,
	now time.Time,
) error {
	people, err := peopleOf(db, partner)
	switch {
	case err != nil:
	case way == models.ByPGP:
		_, err = pgpKeyOf(partner.Dossier)
	case way == models.ByCMS:
		_, err = newestKey(db, client.ID, now)
	default:
		_, _, err = recipientsOf(
			people,
			models.KeyPackage{PartnerID: partner.ID, Mode: client.Mode, Delivery: way},
		)
	}
	return err
}

// peopleOf returns a partner's PICs who have not been locked out.
func peopleOf(db *gorm.DB, partner models.Partner) ([]models.User, error) {
	people, err := users.SeatedAt(db, partner.ID)
	return slices.DeleteFunc(
		people,
		func(person models.User) bool { return person.Status == models.UserDeactivated },
	), err
}

// recipientsOf says who is mailed a package, or the way to it, and who its password.
func recipientsOf(
	people []models.User,
	issued models.KeyPackage,
) (readers, passwordReaders []models.User, err error) {
	those := func(wanted func(models.User) bool) []models.User {
		return slices.DeleteFunc(
			slices.Clone(people),
			func(person models.User) bool { return !wanted(person) },
		)
	}
	if issued.Delivery != models.ByZip {
		return those(
			func(person models.User) bool { return issued.CheckCollector(models.Actor{User: person}) == nil },
		), nil, nil
	}
	var pics []models.PIC
	for _, person := range people {
		pics = append(pics, models.PIC{Email: person.Email, Roles: person.Seats[issued.PartnerID]})
	}
	among := func(chosen []models.PIC) []models.User {
		return those(func(person models.User) bool {
			return slices.ContainsFunc(
				chosen,
				func(pic models.PIC) bool { return pic.Email == person.Email },
			)
		})
	}
	archive, password, err := models.ZipRecipients(pics)
	return among(archive), among(password), err
}

func emailsOf(people []models.User) (emails []string) {
	for _, person := range people {
		emails = append(emails, person.Email)
	}
	return emails
}
