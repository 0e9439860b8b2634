package console_test

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// nameColleague has Alfa's PIC name a second one, whom a supervisor approves.
func (s site) nameColleague(email string, roles ...models.PICRole) sample.Person {
	ctx := s.t.Context()
	partner, err := s.Partners.Get(ctx, s.Alfa.PIC.Actor, s.Alfa.ID)
	Must(s.t, err)
	fields := partner.Dossier.Form()
	fields["pic_1_name"] = "Eko Rekaan"
	fields["pic_1_email"] = email
	fields["pic_1_phone"] = "08115550101"
	fields["pic_1_roles"] = models.Join(roles)
	edit := approvals.DossierInput{Fields: fields, Version: partner.Version, Reason: "A colleague."}
	change, err := s.Approvals.EditDossier(ctx, s.Alfa.PIC.Actor, s.Alfa.ID, edit)
	Must(s.t, s.Approve(ctx, change, err))
	named, err := s.Accept(ctx, email)
	Must(s.t, err)
	return named
}

func (v *visitor) approve(change string) page {
	return v.post(change+"/approve", models.Form{"digest": v.get(change).input("digest")})
}

func (s site) newestPackage() int64 { return Value[int64](s.World, `select max(id) from key_packages`) }

func (s site) rotateSecret(v *visitor, days, from string) string {
	terms := models.Form{"overlap_days": days, "overlap_from": from, "reason": "For a test."}
	return v.post(paths.Partner(s.Alfa.ID, "rotate-secret"), terms).expect(s.t, http.StatusSeeOther).location()
}

func (s site) rotateKey(v *visitor) string {
	key := cheapKeys(s.t, 1)[0]
	proved := s.ProvedKey(s.Alfa, key)
	form := models.Form{
		"public_key": proved.PublicKey, "proof": proved.Proof,
		"overlap_days": "7", "overlap_from": "first_use", "reason": "For a test.",
	}
	return v.post(paths.Partner(s.Alfa.ID, "rotate-key"), form).expect(s.t, http.StatusSeeOther).location()
}

func (s site) balanceCode(client sample.Client) string {
	return s.program(client).WithToken().Request(snaptest.BalancePath, "{}").Send().Code
}

func TestTwoPICsOfWhomOneNamedTheOtherCountAsTwoAfterThreeDays(t *testing.T) {
	t.Parallel()
	const threeDays = 72 * time.Hour
	s := start(t)
	s.visit(s.Alfa.PIC).get(paths.Home).expect(t, http.StatusOK, "No second PIC of")
	named := s.nameColleague("eko@alfa.example", models.PrivateKeyPIC, models.ProjectManagerPIC)
	s.visit(s.Alfa.PIC).get(paths.Partner(s.Alfa.ID, "rotate-secret")).
		expect(t, http.StatusOK, "only a supervisor can approve")
	change := s.rotateSecret(s.visit(s.Alfa.PIC), "7", "first_use")
	s.AwaitMail(named.Email, "You cannot be that person now")

	s.Clock.Advance(threeDays - time.Minute)
	eko := s.visit(named)
	eko.get(change).expect(t, http.StatusOK, "You count as two people from")
	eko.approve(change).expect(t, http.StatusConflict)
	s.Clock.Advance(2 * time.Minute)
	eko.approve(change).expect(t, http.StatusSeeOther)
	s.visit(s.Alfa.PIC).get(paths.Home).lacks(t, "No second PIC of", "only a supervisor")

	// A project manager's new key is a rotation too.
	change = s.rotateKey(eko)
	s.AwaitMail(s.Alfa.PIC.Email, "you may be that person")
	s.visit(s.Alfa.PIC).approve(change).expect(t, http.StatusSeeOther)

	// A reset starts the three days again.
	s.signStaffInAfresh()
	reset := s.visitAs(models.Officer).post(paths.Person(named.ID, "reset"), models.Form{"reason": "Lost."}).
		expect(t, http.StatusSeeOther).location()
	s.visitAs(models.Supervisor).approve(reset).expect(t, http.StatusSeeOther)
	Eventually(t, "the new invitation is taken up", func() bool {
		_, err := s.Accept(t.Context(), named.Email)
		return err == nil
	})
	second, err := s.Approvals.SecondPIC(t.Context(), s.Alfa.PIC.Actor, s.Alfa.ID)
	Must(t, err)
	Equal(t, "the wait after a reset", second.From.Sub(s.Clock.Now()).Round(time.Minute), threeDays)
}

func TestTwoPICsWithOneMailboxNeverCountAsTwo(t *testing.T) {
	t.Parallel()
	s := start(t)
	named := s.nameColleague(strings.Replace(s.Alfa.PIC.Email, "@", "+2@", 1), models.PrivateKeyPIC)
	s.Clock.Advance(30 * 24 * time.Hour)
	pic := s.visit(s.Alfa.PIC)
	pic.get(paths.Partner(s.Alfa.ID, "keys")).expect(t, http.StatusOK, "No second PIC of")
	s.visit(named).approve(s.rotateSecret(pic, "7", "first_use")).expect(t, http.StatusConflict, "share a mailbox")
}

func TestTheCustodyRecordHasEveryActAndWhoDidIt(t *testing.T) {
	t.Parallel()
	s := start(t)
	eko := s.visit(s.nameColleague("eko@alfa.example", models.PublicKeyPIC))
	first := s.visit(s.Alfa.PIC)
	s.visitAs(models.Supervisor).approve(s.rotateSecret(first, "7", "first_use"))
	issued := s.newestPackage()
	first.post(paths.Package(issued, "acknowledge"), nil).expect(t, http.StatusSeeOther)
	eko.get(paths.Package(issued, "download")).expect(t, http.StatusOK)
	eko.get(paths.Package(issued, "download")).expect(t, http.StatusOK)
	eko.post(paths.Package(issued, "acknowledge"), nil).expect(t, http.StatusSeeOther)

	record := first.get(paths.Package(issued)).
		expect(t, http.StatusOK, s.Alfa.PIC.Name+" acknowledged it", "Eko Rekaan acknowledged it")
	record.lacks(t, s.Alfa.PIC.Name+" downloaded")
	Equal(t, "downloads", strings.Count(record.text, "Eko Rekaan downloaded it"), 2)
	s.visitAs(models.Auditor).get(paths.Custody).expect(t, http.StatusOK, "Eko Rekaan")
}

func TestASecretWithNoOverlapWorksUntilItsSuccessorIsCollected(t *testing.T) {
	t.Parallel()
	s := start(t)
	pic := s.visit(s.Alfa.PIC)
	supervisor := s.visitAs(models.Supervisor)
	change := s.rotateSecret(pic, "0", "creation")
	supervisor.get(change).expect(t, http.StatusOK, "stops as soon as the new one is collected")
	supervisor.approve(change).expect(t, http.StatusSeeOther)
	Equal(t, "before the collection", s.balanceCode(s.Alfa.Live), "2001100")
	rotated := *s.Alfa // which all tests share
	Must(t, s.Collect(t.Context(), &rotated, models.Live))
	Eventually(t, "the old secret stops", func() bool { return s.balanceCode(s.Alfa.Live) == "4011100" })
	Equal(t, "the new one", s.balanceCode(rotated.Live), "2001100")
}

func TestWithRSADeliveryANewKeyEndsNoCollectedSecretAndARevokedOneNamesWhatItOpens(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.Edit(s.Alfa, models.Form{"delivery": string(models.ByCMS)})
	Equal(t, "the first secret", s.balanceCode(s.Alfa.Live), "2001100")
	pic := s.visit(s.Alfa.PIC)
	supervisor := s.visitAs(models.Supervisor)
	supervisor.approve(s.rotateSecret(pic, "7", "first_use")).expect(t, http.StatusSeeOther)
	issued := s.newestPackage()
	pic.get(paths.Partner(s.Alfa.ID, "rotate-key")).expect(t, http.StatusOK, "has not been collected")
	dir := t.TempDir()
	Must(t, os.WriteFile(filepath.Join(dir, "package"), []byte(pic.get(paths.Package(issued, "download")).text), 0o600))
	Must(t, os.WriteFile(filepath.Join(dir, "key"), s.Alfa.Live.Key.PEM().Reveal(), 0o600))
	var content models.PackageContent
	opened := tooltest.Run(t, dir, "openssl", "cms", "-decrypt", "-inform", "PEM", "-in", "package", "-inkey", "key")
	Must(t, json.Unmarshal([]byte(opened), &content))

	change := s.rotateKey(pic)
	supervisor.approve(change).expect(t, http.StatusSeeOther)
	Equal(t, "the newest package", s.newestPackage(), issued)
	collected := s.Alfa.Live
	collected.Secret = keys.SecretText(content.ClientSecret)
	Equal(t, "the collected secret", s.balanceCode(collected), "2001100")

	query := `select id from client_credentials where fingerprint = '` + collected.Key.Public().Fingerprint() + `'`
	pic.post(paths.Credential(Value[int64](s.World, query), "end"), models.Form{"ending": "revoked", "reason": "Leaked."}).
		expect(t, http.StatusSeeOther)
	s.AwaitMail(s.Alfa.PIC.Email, "which still works. Rotate that secret too")
	pic.get(paths.Home).expect(t, http.StatusOK, "its package opens with the revoked key")
	pic.get(paths.Partner(s.Alfa.ID, "dossier")+"?version=1").expect(t, http.StatusOK, "no longer works: Revoked")
}

func TestPartnersAreLedToTheProvidersNewKey(t *testing.T) {
	t.Parallel()
	s := start(t)
	ctx := t.Context()
	rotate := func(notice string) models.ProviderKey {
		form := models.Form{"provider_key": "rsa", "notice_days": notice, "reason": "For a test."}
		change, err := s.Approvals.ProposeProviderKey(ctx, s.As(models.Admin), forms.ProviderKey(form))
		Must(t, s.Approve(ctx, change, err))
		published, err := s.Access.Published(ctx, models.ProviderRSA)
		Must(t, err)
		return published[len(published)-1]
	}
	next := rotate("10")
	link := paths.ProviderKey + "?fingerprint=" + next.Fingerprint
	mail := s.AwaitMail(s.Alfa.PIC.Email, link)
	Equal(t, "the mail keeps the old key", strings.Contains(mail.Text, "Keep the old key"), true)
	Equal(t, "the link's file", s.stranger().get(link).text, next.Text)

	pic := s.visit(s.Alfa.PIC)
	s.visitAs(models.Supervisor).approve(s.rotateSecret(pic, "7", "first_use"))
	gpg := tooltest.NewGPG(t)
	gpg.Run(s.Alfa.PGP.Armored().RevealText(), "--import")
	gpg.Run(s.stranger().get(paths.PGPKey).text, "--import")
	opened, _ := gpg.Run(pic.get(paths.Package(s.newestPackage(), "download")).text, "--decrypt")
	var content models.PackageContent
	Must(t, json.Unmarshal([]byte(opened), &content))
	Equal(t, "the next key in a package", content.NextProviderPublicKey, next.Text)

	rotate("0")
	s.AwaitMail(s.Alfa.PIC.Email, "Stop trusting the old key now")
	s.stranger().get(link).expect(t, http.StatusNotFound)
}

func TestASandboxsUserSeesItsTrafficAndNoLiveTraffic(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visit(s.nameColleague("eko@alfa.example", models.PublicKeyPIC))
	live := s.program(s.Alfa.Live).WithToken().Topup("LIVE-1", Wallet, "12345.00").Send()
	tried := s.program(s.Alfa.Sandbox).WithToken().Topup("TRIED-1", Wallet, "10000.00").Send()
	liveID := s.logged(live)
	triedID := s.logged(tried)

	v.get(paths.Topup(tried.Field("referenceNo"))).expect(t, http.StatusOK, "TRIED-1")
	v.get(paths.Request(triedID)).expect(t, http.StatusOK)
	v.get(paths.Topup(live.Field("referenceNo"))).expect(t, http.StatusForbidden)
	v.get(paths.Request(liveID)).expect(t, http.StatusNotFound)
	starts := []string{
		paths.Home, paths.Transactions + "?mode=live", paths.Requests + "?request_id=" + liveID,
		paths.Search + "?q=LIVE-1&", paths.Transactions + "?format=csv",
	}
	for path, answer := range v.crawl(starts, 2) {
		if strings.Contains(answer.text, live.Field("referenceNo")) || strings.Contains(answer.text, "12,345") {
			t.Errorf("%s shows the live top-up", path)
		}
	}
	v.get(paths.Requests).expect(t, http.StatusOK, triedID).lacks(t, liveID)
}

func TestATimestampOfYearOneIsSaidToBeFarOff(t *testing.T) {
	t.Parallel()
	s := start(t)
	answer := s.program(s.Alfa.Live).RequestAt(snaptest.BalancePath, "{}", "0001-01-01T00:00:01Z").Send()
	s.visit(s.Alfa.PIC).get(paths.Request(s.logged(answer))).expect(t, http.StatusOK, "more than a year from our clock")
}
