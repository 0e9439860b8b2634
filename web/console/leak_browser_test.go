package console_test

import (
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

// signIn has someone sign in at a browser, with a code that they have not used yet.
func (s site) signIn(tab e2etest.Tab, person sample.Person) e2etest.Tab {
	s.Clock.Advance(time.Minute)
	return tab.Fill(
		"Email", person.Email,
		"Password", person.Password.RevealText(),
		"Authenticator code", keys.TOTPCode(person.TOTP, s.Clock.Now()),
	).Press("Sign in")
}

// The test is here, and not in cmd/e2e, because only here can three days pass.
func TestInABrowserTwoPICsRecoverFromALeakAtNightWithNoStaff(t *testing.T) {
	t.Parallel()
	tooltest.Need(t, "chromium", "openssl")
	s := start(t)
	ani := s.Alfa.PIC
	eko := s.nameColleague("eko@alfa.example", models.PrivateKeyPIC, models.PublicKeyPIC)
	s.Clock.Set(time.Date(2026, time.March, 15, 2, 0, 0, 0, models.WIB))
	leaked := s.program(s.Alfa.Live).WithToken()
	Equal(t, "before the leak", s.balanceCode(leaked.Client), "2001100")

	tab := s.signIn(e2etest.OpenTab(t).Visit(s.url.String()), ani)
	for _, credential := range []string{"Public key", "Client secret"} {
		tab.Press("Keys").
			Open(credential).
			Press("Retire or revoke").
			Tick("label", "Revoke it").
			Fill("Reason", "It is in a public repository.").
			Press("End it now")
	}
	Eventually(t, "the leaked key stops", func() bool {
		return leaked.TokenRequest().Send().Code == "4017300"
	})

	mended := s.Alfa.Live
	mended.Key = tab.Press("Keys").Press("Rotate the key").MakeKey(t.TempDir())
	tab.Fill("Reason", "After the leak.").Press("Send for approval").
		Press("Keys").Press("Rotate the secret").
		Fill("Reason", "After the leak.").Press("Send for approval")
	s.AwaitMail(eko.Email, "you may be that person")

	s.signIn(tab.Press("Sign out"), eko)
	tab.Approve("Key rotation")
	tab.Approve("Secret rotation")

	s.signIn(tab.Press("Sign out"), ani)
	sealed := tab.Press("Keys").Open("Key package").Download("Download package")
	tab.Press("I have opened it").Sees(ani.Name + " downloaded it")
	collected, err := s.Open(t.Context(), s.Alfa, []byte(sealed))
	Must(t, err)
	mended.Secret = collected.Secret
	Eventually(t, "the new key works", func() bool {
		return s.program(mended).TokenRequest().Send().Code == "2007300"
	})
	Equal(t, "a signed call", s.balanceCode(mended), "2001100")

	mended.Secret = leaked.Secret
	Equal(t, "the leaked secret", s.balanceCode(mended), "4011100")
	Equal(t, "the leaked key", leaked.TokenRequest().Send().Code, "4017300")
	Must(t, s.VerifyAudit())
}
