package access

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"strconv"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

type keyPackage struct {
	models.KeyPackage
	Content []byte // which only the partner can open; empty for one that is shown on screen
}

// IssueSecret gives a client a new secret, in a package, and mails its PICs.
//
// No secret is ever put in a second package: whoever had another way of delivery
// approved would learn the one in use, unnoticed.
func (a *Access) IssueSecret(
	tx *store.Tx,
	by models.Agent,
	partner models.Partner,
	client models.Client,
	delivery models.Delivery,
	overlap models.Overlap,
) error {
	value := keys.RandomToken()
	secret := models.Credential{
		Kind:        models.SecretCredential,
		Fingerprint: hex.EncodeToString(value.Digest()[:8]),
		CollectBy:   tx.Now.AddDate(0, 0, PackageDays),
	}
	if err := addCredential(tx, by, client, &secret, overlap); err != nil {
		return err
	}
	if err := a.vault.Put(tx, secretName(secret), value); err != nil {
		return err
	}
	plain, err := a.contentOf(tx.DB, partner, client, value, tx.Now)
	if err != nil {
		return err
	}
	record := models.KeyPackage{
		ClientID:  client.ID,
		PartnerID: partner.ID,
		SecretID:  secret.ID,
		Mode:      client.Mode,
		Delivery:  delivery,
	}
	return a.issuePackage(tx, by, partner, client, record, plain)
}

// contentOf returns the file that a partner finds in a package.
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
	content := models.PackageContent{
		Provider:          a.letterhead.Provider,
		Partner:           partner.Name,
		Mode:              client.Mode,
		BaseURL:           a.letterhead.APIURL,
		ClientID:          client.PublicID,
		ClientSecret:      secret.RevealText(),
		ProviderPublicKey: published[0].Text,
		IssuedAt:          issuedAt.In(models.WIB).Format(time.RFC3339),
	}
	for _, key := range published {
		if key.SignsFrom.After(a.db.Now()) {
			content.NextProviderPublicKey = key.Text
			content.NextProviderKeyFrom = key.SignsFrom.In(models.WIB).Format(time.RFC3339)
		}
	}
	plain, err := json.MarshalIndent(content, "", "  ")
	if err != nil {
		return keys.Secret{}, fmt.Errorf("encoding the key package: %w", err)
	}
	return keys.NewSecret(append(plain, '\n')), nil
}

// issuePackage encrypts plain, mails it and stores its custody record.
func (a *Access) issuePackage(
	tx *store.Tx,
	by models.Agent,
	partner models.Partner,
	client models.Client,
	record models.KeyPackage,
	plain keys.Secret,
) error {
	// The row comes first, since the package's files are named after its id.
	issued := keyPackage{KeyPackage: record, Content: []byte{}}
	if err := packageTable.Insert(tx, &issued); err != nil {
		return fmt.Errorf("storing the key package: %w", err)
	}
	to, err := recipientsOf(tx.DB, issued.KeyPackage)
	if err != nil {
		return err
	}
	password := keys.RandomToken()
	issued.PasswordTo = emailsOf(to.password)
	if err := a.encrypt(tx, &issued, partner, plain, password); err != nil {
		return err
	}
	values := mailValues(partner, client, issued.KeyPackage, to)
	if err := a.mailPackage(tx, issued, to.archive, values); err != nil {
		return err
	}
	if err := a.mailPassword(tx, issued.ID, to.password, values, password); err != nil {
		return err
	}
	err = packageTable.Edit(tx, issued.ID, func(stored *keyPackage) { *stored = issued })
	if err != nil {
		return fmt.Errorf("storing the key package's content: %w", err)
	}
	return audit.Record(tx, models.Event{
		Action:    actionPackageIssued,
		Actor:     by,
		Object:    issued.Object(),
		PartnerID: partner.ID,
		After: models.Facts{
			"client_id":   client.PublicID,
			"delivery":    string(issued.Delivery),
			"fingerprint": issued.Fingerprint,
			"recipients":  strings.Join(emailsOf(to.archive), "\n"),
			"password_to": strings.Join(issued.PasswordTo, "\n"),
		},
	})
}

func mailValues(
	partner models.Partner,
	client models.Client,
	issued models.KeyPackage,
	to recipients,
) map[string]string {
	return map[string]string{
		"Partner":     partner.Name,
		"Mode":        string(client.Mode),
		"ClientID":    client.PublicID,
		"PackageID":   issued.Object().ID,
		"Days":        strconv.Itoa(PackageDays),
		"Delivery":    string(issued.Delivery),
		"File":        issued.FileName(),
		"Command":     issued.Command(),
		"Fingerprint": issued.Fingerprint,
		"SignedBy":    issued.SignedBy,
		"ArchiveTo":   strings.Join(emailsOf(to.archive), ", "),
		"PasswordTo":  strings.Join(issued.PasswordTo, ", "),
	}
}

func (a *Access) mailPackage(
	tx *store.Tx,
	issued keyPackage,
	readers []models.User,
	values map[string]string,
) error {
	letter := mail.Letter{Template: mail.KeyPackage, PackageID: issued.ID, Values: values}
	if issued.Delivery != models.OnScreen {
		letter.Attachment = mail.Attachment{Name: issued.FileName(), Content: issued.Content}
	}
	return a.mailEach(tx, readers, letter)
}

func (a *Access) mailPassword(
	tx *store.Tx,
	packageID int64,
	readers []models.User,
	values map[string]string,
	password keys.Secret,
) error {
	letter := mail.Letter{
		Template:  mail.PackagePassword,
		PackageID: packageID,
		Values:    maps.Clone(values),
	}
	letter.Values["Password"] = password.RevealText()
	return a.mailEach(tx, readers, letter)
}

func (a *Access) mailEach(tx *store.Tx, readers []models.User, letter mail.Letter) error {
	for _, reader := range readers {
		letter.To = reader
		if err := a.outbox.Send(tx, letter); err != nil {
			return err
		}
	}
	return nil
}

// reissueIfUnopened replaces the newest secret, if nobody has used it or said that
// they have it. One that was downloaded may be on its way to the partner's servers, so it
// is never ended, and is left alone if the key that opens it goes on working.
func (a *Access) reissueIfUnopened(
	tx *store.Tx,
	by models.Agent,
	partner models.Partner,
	client models.Client,
	stillOpens bool,
) error {
	live, err := liveOf(tx.DB, client.ID, models.SecretCredential, tx.Now)
	if err != nil {
		return err
	}
	if len(live) == 0 || !live[0].FirstUsedAt.IsZero() || live[0].FromOutside {
		return nil
	}
	downloaded := live[0].CollectBy.IsZero()
	if downloaded && (stillOpens || newestIsDisplaced(live)) {
		return nil
	}
	acknowledged := tx.Table("key_packages").
		Where("secret_id = ? and acknowledged_at is not null", live[0].ID)
	opened, err := store.Exists(acknowledged)
	if err != nil {
		return fmt.Errorf("checking whether the package was opened: %w", err)
	}
	if opened {
		return nil
	}
	delivery := partner.Dossier.Delivery
	return a.IssueSecret(tx, by, partner, client, delivery, models.DefaultOverlap)
}

// PackageDays is how long a package waits to be collected before its secret ends.
const PackageDays = 14
