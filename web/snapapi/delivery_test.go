package snapapi_test

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/web/forms"
)

// works checks that an opened package holds a secret that the API takes.
func (a api) works(t *testing.T, opened string) {
	t.Helper()
	var content models.PackageContent
	Must(t, json.Unmarshal([]byte(opened), &content))
	client := a.client(a.Alfa.Live).WithToken()
	client.Secret = keys.SecretText(content.ClientSecret)
	Equal(t, "a new secret", content.ClientSecret != a.Alfa.Live.Secret.RevealText(), true)
	expect(t, balance(client), "2001100")
}

func (a api) newestPackage(t *testing.T) models.KeyPackage {
	t.Helper()
	packages, err := a.Access.Packages(t.Context(), a.As(models.Auditor), a.Alfa.ID)
	Must(t, err)
	return packages[0]
}

// commandIn saves a mail's attachment in dir, and returns the one command that the mail gives.
func commandIn(t *testing.T, mail models.CaughtMail, dir string) []string {
	t.Helper()
	Must(t, os.WriteFile(filepath.Join(dir, mail.AttachmentName), mail.Attachment, 0o600))
	return strings.Fields(regexp.MustCompile(`(?m)^   (\S.*)$`).FindStringSubmatch(mail.Text)[1])
}

func TestAPGPPackageOpensWithTheCommandInItsMail(t *testing.T) {
	a, gpg, dir := start(t), tooltest.NewGPG(t), t.TempDir()
	a.Edit(a.Alfa, models.Form{"pgp_key": gpg.Generate("Ani <ani@alfa.example>", "rsa2048")})
	a.issueSecret(t, overlap("7", "first_use"))
	published, err := a.Access.Published(t.Context(), models.ProviderPGP)
	Must(t, err)
	gpg.Run(published[0].Text, "--import")
	command := commandIn(t, a.AwaitMail(a.Alfa.PIC.Email, "gpg --decrypt"), dir)
	opened, status := gpg.Run("", "--status-fd", "2", command[1], filepath.Join(dir, command[2]))
	Equal(t, "signed by the provider", strings.Contains(status, "VALIDSIG "+published[0].Fingerprint), true)
	a.works(t, opened)
}

func TestACMSPackageOpensWithTheCommandInItsMail(t *testing.T) {
	a, dir := start(t), t.TempDir()
	a.Edit(a.Alfa, models.Form{"delivery": "cms", "pgp_key": ""})
	a.issueSecret(t, overlap("7", "first_use"))
	Must(t, os.WriteFile(filepath.Join(dir, "snap.key"), a.Alfa.Live.Key.PEM().Reveal(), 0o600))
	command := commandIn(t, a.AwaitMail(a.Alfa.PIC.Email, "openssl cms"), dir)
	a.works(t, tooltest.Run(t, dir, command[0], command[1:]...))
}

func TestAnArchiveAndItsPasswordGoToDifferentPeople(t *testing.T) {
	a, ctx, dir := start(t), t.Context(), t.TempDir()
	second := models.Form{
		"delivery":    "zip",
		"pic_1_name":  "Eko",
		"pic_1_email": "ani+2@alfa.example",
		"pic_1_phone": "08115550101",
		"pic_1_roles": "pic_public_key,pic_key_password",
	}
	for _, edits := range []models.Form{{"delivery": "zip"}, second} {
		_, err := a.ProposeEdit(ctx, a.Alfa, "For a test.", edits)
		Refused(t, err, "error.zip_same_person")
	}
	second["pic_1_email"] = "eko@alfa.example"
	a.Edit(a.Alfa, second)
	eko, err := a.Accept(ctx, "eko@alfa.example")
	Must(t, err)
	a.issueSecret(t, overlap("7", "first_use"))

	archive, note := a.AwaitMail(a.Alfa.PIC.Email, "7z x"), a.AwaitMail(eko.Email, "7z x")
	password := regexp.MustCompile(`[A-Z2-7]{52}`).FindString(note.Text)
	Equal(t, "the archive's mail has the password", strings.Contains(archive.Text, password), false)
	Equal(t, "the size of the password mail's attachment", len(note.Attachment), 0)
	Equal(t, "mails", len(a.newestPackage(t).Mails), 2)
	_, _, err = a.Access.Download(ctx, eko.Actor, a.newestPackage(t).ID)
	Refused(t, err, "error.has_password")
	command := commandIn(t, archive, dir)
	a.works(t, tooltest.Run(t, dir, command[0], append(command[1:], "-so", "-p"+password)...))

	a.end(t, a.credentials(t, models.SecretCredential)[0], models.Retired)
	Must(t, a.Users.LockOut(ctx, a.As(models.Supervisor), eko.ID, "Left."))
	_, err = a.Approvals.ProposeSecret(ctx, a.Alfa.PIC.Actor, a.Alfa.ID, forms.LiveSecret(overlap("7", "first_use")))
	Refused(t, err, "error.zip_same_person")
}

func TestASecretIsShownOnceForAFreshCode(t *testing.T) {
	a, ctx := start(t), t.Context()
	a.Edit(a.Alfa, models.Form{"delivery": "on_screen"})
	a.issueSecret(t, overlap("7", "first_use"))
	pic, id := a.Alfa.PIC, a.newestPackage(t).ID
	Equal(t, "attached", len(a.AwaitMail(pic.Email, fmt.Sprint("/packages/", id)).Attachment), 0)
	reveal := func(actor models.Actor, secret keys.Secret, at time.Duration) (string, error) {
		content, err := a.Access.Reveal(ctx, actor, id, keys.TOTPCode(secret, a.Clock.Now().Add(at)))
		return content.RevealText(), err
	}
	manager := pic.Actor
	manager.Seats = models.Seats{a.Alfa.ID: {models.ProjectManagerPIC, models.PublicKeyPIC}}
	_, err := reveal(manager, pic.TOTP, 0)
	Refused(t, err, "error.forbidden")
	_, err = reveal(a.As(models.Supervisor), a.Staff[models.Supervisor].TOTP, 0)
	Refused(t, err, "error.forbidden")
	_, err = reveal(pic.Actor, pic.TOTP, -5*time.Minute)
	Refused(t, err, "error.fresh_code")
	expect(t, a.client(a.Alfa.Live).Request("/v1.0/key-package", "{}"), "4040001")

	opened, err := reveal(pic.Actor, pic.TOTP, 0)
	Must(t, err)
	a.works(t, opened)
	_, err = reveal(pic.Actor, pic.TOTP, 30*time.Second)
	Refused(t, err, "error.revealed")
}

func TestAPartnersSystemCollectsItsPackageAndEachStepIsOnRecord(t *testing.T) {
	a := start(t)
	a.Edit(a.Alfa, models.Form{"asymmetric": "no"})
	a.issueSecret(t, overlap("7", "first_use"))
	system := a.client(a.Alfa.Live)
	expect(t, system.Request("/v1.0/key-package", "{}").With("X-SIGNATURE", "AAAA"), "4010000")
	answer := expect(t, system.Request("/v1.0/key-package", "{}"), "2000000")
	sealed, err := base64.StdEncoding.DecodeString(answer.Field("content"))
	Must(t, err)
	opened, err := a.Open(t.Context(), a.Alfa, sealed)
	Must(t, err)
	acknowledgement := fmt.Sprintf(`{"acknowledge":%q}`, answer.Field("packageId"))
	expect(t, a.client(a.Bravo.Live).Request("/v1.0/key-package", acknowledgement), "4040001")
	expect(t, system.Request("/v1.0/key-package", acknowledgement), "2000000")
	system.Secret = opened.Secret
	expect(t, balance(system.WithToken()), "2001100")

	record := a.newestPackage(t)
	Equal(t, "the key that it went to", record.Fingerprint, a.Alfa.PGP.Public().Fingerprint())
	Equal(t, "who collected it", record.CollectedBy, a.Alfa.Live.ID)
	Equal(t, "it is unacknowledged", record.AcknowledgedAt.IsZero(), false)
	Equal(t, "its secret is unused", record.Secret.FirstUsedAt.IsZero(), false)
}

func TestAnUncollectedPackageExpiresAndIsIssuedAgainWithANewSecret(t *testing.T) {
	a, ctx := start(t), t.Context()
	a.issueSecret(t, overlap("20", "creation"))
	lapsed, err := a.Open(ctx, a.Alfa, a.AwaitMail(a.Alfa.PIC.Email, "gpg --decrypt").Attachment)
	Must(t, err)
	a.Clock.Advance(access.PackageDays * 24 * time.Hour)
	late := a.alfa.WithToken()
	late.Secret = lapsed.Secret
	expect(t, balance(late), "4011100")
	_, _, err = a.Access.Download(ctx, a.Alfa.PIC.Actor, a.newestPackage(t).ID)
	Refused(t, err, "error.package_ended")
	Must(t, a.Access.Upkeep(ctx))
	page, err := a.Access.Inventory(
		ctx,
		a.As(models.Officer),
		forms.InventoryFilter(models.Form{"concern": "uncollected"}),
	)
	Must(t, err)
	Equal(t, "never collected", len(page.Items), 1)

	a.Clock.Advance(10 * 24 * time.Hour)
	expect(t, balance(a.alfa.WithToken()), "2001100") // the rotation is off, so its overlap is too
	again := a.nextSecret(t, a.alfa.WithToken(), overlap("7", "first_use"))
	Equal(t, "the same secret", again.Secret.RevealText() == lapsed.Secret.RevealText(), false)
	expect(t, balance(again), "2001100")
}

func TestAPackageThatCannotBeOpenedIsReplacedWithItsPGPKey(t *testing.T) {
	a := start(t)
	a.issueSecret(t, overlap("7", "first_use"))
	unopened, partner := a.newestPackage(t), *a.Alfa
	var err error
	partner.PGP, err = keys.GeneratePGPKey("Ani Alfa", "ani@alfa.example")
	Must(t, err)
	a.Edit(a.Alfa, models.Form{"pgp_key": partner.PGP.Public().Armored()})
	Equal(t, "packages since", a.newestPackage(t).ID-unopened.ID, 1) // and none for the sandbox, whose own was opened
	Must(t, a.Collect(t.Context(), &partner, models.Live))
	expect(t, balance(a.client(partner.Live).WithToken()), "2001100")
	Equal(t, "the unopened one", a.credentials(t, models.SecretCredential)[1].Ending, models.Replaced)
}

func TestStaffAndPICsAreToldBeforeAPGPKeyExpires(t *testing.T) {
	a, gpg := start(t), tooltest.NewGPG(t)
	gpg.Run("", "--quick-generate-key", "Ani <ani@alfa.example>", "future-default", "default", "40d")
	armored, _ := gpg.Run("", "--armor", "--export")
	a.Edit(a.Alfa, models.Form{"pgp_key": armored})
	var told []int
	for _, days := range []int{9, 11, 12, 32, 34, 38, 39} {
		a.Clock.Set(time.Now().Add(time.Hour).AddDate(0, 0, days))
		Must(t, a.Access.Upkeep(t.Context()))
		told = append(
			told,
			Value[int](
				a.World,
				`select count(*) from mails where template = 'pgp_key_expiring' and recipient = 'officer@provider.example'`,
			),
		)
	}
	Equal(t, "letters", fmt.Sprint(told), "[0 1 1 1 2 2 3]")
	const toPIC = `select count(*) from mails
		where template = 'pgp_key_expiring' and recipient = 'ani@alfa.example'`
	Equal(t, "letters to the PIC", Value[int](a.World, toPIC), 3)
}
