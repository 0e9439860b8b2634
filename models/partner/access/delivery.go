package access

import (
	"fmt"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/users"
)

// CheckDelivery says why a secret could not reach a client's PICs in that way now,
// or returns nil.
func CheckDelivery(
	db *gorm.DB,
	partner models.Partner,
	client models.Client,
	delivery models.Delivery,
	now time.Time,
) error {
	var err error
	switch delivery {
	case models.ByPGP:
		_, err = pgpKeyOf(partner.Dossier)
	case models.ByCMS:
		_, err = newestKey(db, client.ID, now)
	default:
		planned := models.KeyPackage{
			PartnerID: partner.ID,
			Mode:      client.Mode,
			Delivery:  delivery,
		}
		_, err = recipientsOf(db, planned)
	}
	return err
}

// recipients is who is mailed about a key package.
type recipients struct {
	archive  []models.User // get the package, or the link to it
	password []models.User // get a ZIP archive's password
}

// recipientsOf chooses among the partner's PICs who have not been locked out.
func recipientsOf(db *gorm.DB, issued models.KeyPackage) (recipients, error) {
	people, err := users.SeatedAt(db, issued.PartnerID)
	if err != nil {
		return recipients{}, err
	}
	people = slices.DeleteFunc(people, func(person models.User) bool {
		return person.Status == models.UserDeactivated
	})
	if issued.Delivery != models.ByZip {
		collectors := slices.DeleteFunc(people, func(person models.User) bool {
			return issued.CheckCollector(models.Actor{User: person}) != nil
		})
		return recipients{archive: collectors}, nil
	}

	var pics []models.PIC
	for _, person := range people {
		roles := person.Seats[issued.PartnerID]
		pics = append(pics, models.PIC{Email: person.Email, Roles: roles})
	}
	archive, password, err := models.ZipRecipients(pics)
	if err != nil {
		return recipients{}, err
	}
	return recipients{
		archive:  accountsOf(archive, people),
		password: accountsOf(password, people),
	}, nil
}

// accountsOf returns those of people who are one of pics.
func accountsOf(pics []models.PIC, people []models.User) []models.User {
	var accounts []models.User
	for _, person := range people {
		isPerson := func(pic models.PIC) bool { return pic.Email == person.Email }
		if slices.ContainsFunc(pics, isPerson) {
			accounts = append(accounts, person)
		}
	}
	return accounts
}

func emailsOf(people []models.User) []string {
	var emails []string
	for _, person := range people {
		emails = append(emails, person.Email)
	}
	return emails
}

// encrypt fills in a package's content, and which key opens it. A package that is
// shown on screen has neither.
func (a *Access) encrypt(
	tx *store.Tx,
	issued *keyPackage,
	partner models.Partner,
	plain, password keys.Secret,
) error {
	switch issued.Delivery {
	case models.ByZip:
		return encryptZip(issued, plain, password, tx.Now)
	case models.ByCMS:
		return encryptCMS(tx, issued, plain)
	case models.ByPGP:
		return a.encryptPGP(tx, issued, partner.Dossier, plain)
	default:
		return nil
	}
}

func encryptZip(issued *keyPackage, plain, password keys.Secret, now time.Time) error {
	archive, err := keys.EncryptZip(issued.ContentName(), plain, password, now)
	if err != nil {
		return fmt.Errorf("encrypting the key package as ZIP: %w", err)
	}
	issued.Content = archive
	return nil
}

func encryptCMS(tx *store.Tx, issued *keyPackage, plain keys.Secret) error {
	recipient, err := newestKey(tx.DB, issued.ClientID, tx.Now)
	if err != nil {
		return err
	}
	message, err := recipient.EncryptCMS(plain)
	if err != nil {
		return fmt.Errorf("encrypting the key package as CMS: %w", err)
	}
	issued.Fingerprint = recipient.Fingerprint()
	issued.Content = []byte(message)
	return nil
}

func (a *Access) encryptPGP(
	tx *store.Tx,
	issued *keyPackage,
	dossier models.Dossier,
	plain keys.Secret,
) error {
	recipient, err := pgpKeyOf(dossier)
	if err != nil {
		return err
	}
	signer, err := a.signingPGPKey(tx.DB)
	if err != nil {
		return err
	}
	message, err := signer.SignAndEncrypt(recipient, plain)
	if err != nil {
		return fmt.Errorf("encrypting the key package with PGP: %w", err)
	}
	issued.Fingerprint = recipient.Fingerprint()
	issued.SignedBy = signer.Public().Fingerprint()
	issued.Content = []byte(message)
	return nil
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
