package console_test

import (
	"fmt"
	"net/http"
	"net/netip"
	"regexp"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views/paths"
)

const officeAddress = "192.0.2.77"

// browserAt is a new browser, which the trusted proxy says is at that address.
func (s site) browserAt(address string) *visitor {
	v := s.stranger()
	v.header.Set("X-Forwarded-For", address)
	return v
}

// rightProof is what person types into the sign-in form, with a code that is
// not used yet.
func (s site) rightProof(person sample.Person) models.Form {
	s.Clock.Advance(30 * time.Second)
	return models.Form{
		"email":    person.Email,
		"password": person.Password.RevealText(),
		"code":     keys.TOTPCode(person.TOTP, s.Clock.Now()),
	}
}

func (v *visitor) mistype(email string, times int) {
	for range times {
		v.post(paths.SignIn, models.Form{"email": email, "password": "wrong", "code": "000000"})
	}
}

// mistypeFromEverywhere uses up all that unknown browsers may try of one account.
func (s site) mistypeFromEverywhere(email, network string) {
	for host := range 12 {
		s.browserAt(fmt.Sprint(network, host+1)).mistype(email, 5)
	}
}

func TestFiveWrongPasswordsKeepNobodyElseOutAndThePersonIsTold(t *testing.T) {
	t.Parallel()
	s := start(t)
	for _, person := range []sample.Person{s.Staff[models.Supervisor], s.Alfa.PIC} {
		stranger := s.browserAt("198.51.100.1")
		stranger.mistype(person.Email, 5)
		s.browserAt(officeAddress).post(paths.SignIn, s.rightProof(person)).
			expect(t, http.StatusSeeOther)
		if t.Failed() {
			return
		}
		s.AwaitMail(person.Email, "198.51.100.1")
		stranger.post(paths.SignIn, s.rightProof(person)).expect(t, http.StatusTooManyRequests)
	}
}

func TestAttemptsFromOutsideTheStaffAddressesUseUpNothingOfTheOffice(t *testing.T) {
	t.Parallel()
	s := start(t, func(c *instance.Config) {
		c.StaffAddresses = models.Whitelist{netip.MustParsePrefix("192.0.2.0/24")}
	})
	admin := s.Staff[models.Admin]
	s.mistypeFromEverywhere(admin.Email, "198.51.100.")
	s.browserAt(officeAddress).post(paths.SignIn, s.rightProof(admin)).
		expect(t, http.StatusSeeOther)
}

func TestThePersonGetsInWhileEveryUnknownBrowserIsStopped(t *testing.T) {
	t.Parallel()
	s := start(t)
	person := s.Staff[models.Supervisor]
	colleague := s.Staff[models.Risk]
	usual := s.browserAt(officeAddress)
	for _, user := range []sample.Person{person, colleague} { // who share a computer
		usual.post(paths.SignIn, s.rightProof(user)).expect(t, http.StatusSeeOther)
		usual.post(paths.SignOut, nil).expect(t, http.StatusSeeOther)
		usual.csrf = usual.get(paths.SignIn).input("csrf_token")
	}
	s.mistypeFromEverywhere(person.Email, "198.51.100.")
	neighbour := s.browserAt(officeAddress)
	for n := range 30 {
		neighbour.mistype(fmt.Sprint(n, "@provider.example"), 1)
	}
	s.browserAt("203.0.113.1").post(paths.SignIn, s.rightProof(person)).
		expect(t, http.StatusTooManyRequests, "recovery code")

	// In the browser that they always use, where they can also prove who they
	// are again.
	usual.post(paths.SignIn, s.rightProof(person)).expect(t, http.StatusSeeOther)
	again := s.rightProof(person)
	again["current_password"] = again["password"]
	renewed := usual.post(paths.RecoveryCodes, again).expect(t, http.StatusOK)
	if t.Failed() {
		return
	}

	// In a new browser, with the link that they were mailed. It stands in for nothing.
	link := regexp.MustCompile(`/sign-in\?pass=\w+`).FindString(s.AwaitMail(person.Email,
		"?pass=").Text)
	mailed := s.browserAt(officeAddress)
	pass := mailed.get(link).input("pass")
	wrong := mailed.post(paths.SignIn, models.Form{"email": person.Email, "pass": pass})
	wrong.expect(t, http.StatusUnauthorized)
	theirs := s.rightProof(colleague)
	theirs["pass"] = pass
	mailed.post(paths.SignIn, theirs).expect(t, http.StatusTooManyRequests)
	proof := s.rightProof(person)
	proof["pass"] = wrong.input("pass")
	mailed.post(paths.SignIn, proof).expect(t, http.StatusSeeOther)

	// In a new browser and with no mail, with a recovery code.
	proof = s.rightProof(person)
	proof["code"] = "AAAA-AAAA-AAAA-AAAA"
	s.browserAt(officeAddress).post(paths.SignIn, proof).expect(t, http.StatusTooManyRequests)
	firstCode := regexp.MustCompile(`id="recovery-codes">([\w-]+)`)
	proof["code"] = firstCode.FindStringSubmatch(renewed.text)[1]
	s.browserAt(officeAddress).post(paths.SignIn, proof).expect(t, http.StatusSeeOther)

	const warnings = `
		select count(*) from mails where template = 'sign_in_stopped' and recipient = '%s'`
	Equal(t, "warnings", Value[int](s.World, fmt.Sprintf(warnings, person.Email)), 1)
}

func TestAStrangerCannotSpoilALinkForAForgottenPassword(t *testing.T) {
	t.Parallel()
	s := start(t)
	person := s.Alfa.PIC
	link := "/reset-password/" + s.ResetLink(person.Email).RevealText()
	stranger := s.browserAt("198.51.100.1")
	for range 4 {
		stranger.post(paths.ForgotPassword, models.Form{"email": person.Email})
	}
	s.mistypeFromEverywhere(person.Email, "198.51.100.")

	reset := models.Form{"new_password": "kuda makan rumput", "code": s.rightProof(person)["code"]}
	s.browserAt(officeAddress).post(link, reset).expect(t, http.StatusSeeOther)
}

func TestAStrangerCannotKeepALinkForAForgottenPasswordFromBeingSent(t *testing.T) {
	t.Parallel()
	s := start(t)
	person := s.Alfa.PIC
	neighbour := s.browserAt(officeAddress)
	for range 12 {
		neighbour.post(paths.Apply, models.Form{
			"company_name": "PT X",
			"name":         "X",
			"email":        person.Email,
		})
		neighbour.post(paths.ForgotPassword, models.Form{"email": "nobody@alfa.example"})
	}
	for range 3 {
		s.browserAt(officeAddress).post(paths.ForgotPassword, models.Form{"email": person.Email})
	}
	Equal(t, "links",
		Value[int](s.World, `select count(*) from mails where template = 'password_reset'`), 1)
}

func TestAnApplicantCanUseALinkThatAStrangerAskedFor(t *testing.T) {
	t.Parallel()
	s := start(t)
	const email = "baru@calon.example"
	for range 3 { // which mails nothing, so it must use up nothing of the applicant's
		s.stranger().post(paths.ForgotPassword, models.Form{"email": email})
	}
	application := models.Form{
		"company_name": "PT X",
		"name":         "Nama Palsu",
		"email":        email,
	}
	s.stranger().post(paths.Apply, application)
	if Value[int](s.World, `select count(*) from mails where template = 'apply'`) != 1 {
		t.Fatal("no link was mailed")
	}
	token, err := s.Link(t.Context(), email)
	Must(t, err)
	invitation, err := s.Users.Invitation(t.Context(), token)
	Must(t, err)
	applicant := s.stranger()
	applicant.post("/welcome/"+token.RevealText(), models.Form{
		"name":     "Nama Asli",
		"password": "kuda makan rumput",
		"code":     keys.TOTPCode(invitation.TOTPSecret, s.Clock.Now()),
	}).expect(t, http.StatusOK)
	applicant.get(paths.Account).expect(t, http.StatusOK, "Nama Asli").lacks(t, "Nama Palsu")
}
