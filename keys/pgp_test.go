package keys_test

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/ProtonMail/gopenpgp/v2/armor"
	"pgregory.net/rapid"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

const sari = "Sari <sari@partner.example>"

func TestGPGOpensAndVerifiesWhatWeSend(t *testing.T) {
	for _, algorithm := range []string{"future-default", "rsa2048"} {
		t.Run(algorithm, func(t *testing.T) {
			gpg := tooltest.NewGPG(t)
			generated := []byte(gpg.Generate(sari, algorithm))
			partner := must(keys.ParsePGPPublicKey(generated, time.Now()))
			ours := must(keys.ParsePGPPrivateKey(ourPGPKey().Armored()))
			const plain = "client_secret: rahasia  \nsecond line\r\n"
			message := must(ours.SignAndEncrypt(partner, keys.SecretText(plain)))

			gpg.Run(ours.Public().Armored(), "--import")
			got, status := gpg.Run(message, "--status-fd", "2", "--decrypt")
			if got != plain {
				t.Errorf("decrypted to %q", got)
			}
			for _, want := range []string{
				"VALIDSIG " + ourPGPKey().Public().Fingerprint(),
				`Good signature from "PT Gerbang (Persero) Tbk <snap@gerbang.example>"`,
			} {
				if !strings.Contains(status, want) {
					t.Errorf("gpg did not say %s:\n%s", want, status)
				}
			}
			all := message + ours.Public().Armored() + partner.Armored()
			if strings.Contains(all, ":") {
				t.Errorf("the armour has headers:\n%s", all)
			}
			if private, _ := gpg.Run(
				"",
				"--armor",
				"--export-secret-keys",
			); !keys.HoldsPrivateKey(
				withoutLabels(private),
			) {
				t.Error("the partner's private key would go unnoticed")
			}
		})
	}
}

func TestEveryFormOfAPGPKeyIsTheSameKey(t *testing.T) {
	gpg := tooltest.NewGPG(t)
	armored := gpg.Generate(sari, "future-default")
	binary, _ := gpg.Run("", "--export")
	commented, _ := gpg.Run(
		"",
		"--armor",
		"--emit-version",
		"--comment",
		"https://partner.example/a-b?c=d",
		"--export",
	)
	fingerprint := fingerprintIn(gpg)

	forms := map[string]string{"binary": binary, "twice": armored + armored}
	for journey, travel := range journeys {
		forms[journey] = travel(armored)
	}
	forms["with headers"], forms["with headers, on one line"] = commented, strings.ReplaceAll(
		commented,
		"\n",
		" ",
	)
	for form, input := range forms {
		key, err := keys.ParsePGPPublicKey([]byte(input), time.Now())
		equal(t, form+": the error", err, nil)
		equal(t, form+": the fingerprint", key.Fingerprint(), fingerprint)
		equal(t, form+": the owner", key.Owner(), sari)
	}
}

func TestUnfitPGPKeysAreRefusedByName(t *testing.T) {
	export := func(gpg *tooltest.GPG, args ...string) string {
		out, _ := gpg.Run("", args...)
		return out
	}
	after := func(commands string) func(*tooltest.GPG) string {
		return func(gpg *tooltest.GPG) string {
			gpg.Generate(sari, "future-default")
			gpg.Run(commands+"save\n", "--command-fd", "0", "--edit-key", sari)
			return export(gpg, "--armor", "--export")
		}
	}
	const noReason = "revkey\ny\n0\n\ny\n"
	for name, test := range map[string]struct {
		make func(*tooltest.GPG) string
		want keys.Refusal
	}{
		"expired":        {after("expire\n1d\n"), keys.ErrExpired},
		"subkey expired": {after("key 1\nexpire\n1d\n"), keys.ErrExpired},
		"revoked":        {after(noReason), keys.ErrRevoked},
		"subkey revoked": {after("key 1\n" + noReason), keys.ErrRevoked},
		"no subkey":      {after("key 1\ndelkey\ny\n"), keys.ErrSignOnly},
		"1024 bits": {
			func(gpg *tooltest.GPG) string { return gpg.Generate(sari, "rsa1024") }, keys.ErrTooShort,
		},
		"two blocks": {func(gpg *tooltest.GPG) string {
			return gpg.Generate(sari, "future-default") + ourPGPKey().Public().Armored()
		}, keys.ErrSeveral},
		"a whole keyring": {func(gpg *tooltest.GPG) string {
			gpg.Generate(sari, "future-default")
			gpg.Generate("Budi", "future-default")
			return export(gpg, "--armor", "--export")
		}, keys.ErrSeveral},
		"both halves in binary": {func(gpg *tooltest.GPG) string {
			gpg.Generate(sari, "future-default")
			return export(gpg, "--export") + export(gpg, "--export-secret-keys")
		}, keys.ErrPrivate},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			input := test.make(tooltest.NewGPG(t))
			if _, err := keys.ParsePGPPublicKey(
				[]byte(input),
				time.Now().AddDate(0, 0, 3),
			); !errors.Is(
				err,
				test.want,
			) {
				t.Errorf("got %v, want %v", err, test.want)
			}
		})
	}
}

func TestWhatIsNotAPGPPublicKeyIsRefusedByName(t *testing.T) {
	good := ourPGPKey().Public().Armored()
	message := must(ourPGPKey().SignAndEncrypt(ourPGPKey().Public(), password))
	for name, test := range map[string]struct {
		input string
		want  keys.Refusal
	}{
		"nothing":            {"", keys.ErrNotPGP},
		"an RSA key":         {ourRSAKey().Public().PEM(), keys.ErrNotPGP},
		"a message":          {message, keys.ErrNotPGP},
		"private":            {ourPGPKey().Armored().RevealText(), keys.ErrPrivate},
		"cut short":          {good[:200], keys.ErrUnreadable},
		"only the label":     {good[:37], keys.ErrUnreadable},
		"over 256 KiB input": {good + strings.Repeat(" ", 256<<10), keys.ErrUnreadable},
	} {
		input := []byte(test.input)
		if _, err := keys.ParsePGPPublicKey(input, time.Now()); !errors.Is(err, test.want) {
			t.Errorf("%s: got %v, want %v", name, err, test.want)
		}
	}
}

func TestKeyFromAFastClockIsNotCalledExpired(t *testing.T) {
	if _, err := keys.ParsePGPPublicKey(
		[]byte(ourPGPKey().Public().Armored()),
		time.Now().Add(-time.Hour),
	); err != nil {
		t.Error(err)
	}
}

func TestDamageNeverTurnsAPGPKeyIntoAnother(t *testing.T) {
	good := ourPGPKey().Public()
	forms := []string{good.Armored(), string(must(armor.Unarmor(good.Armored())))}
	rapid.Check(t, func(t *rapid.T) {
		key, err := keys.ParsePGPPublicKey(
			damaged(t, forms[rapid.IntRange(0, 1).Draw(t, "form")]),
			time.Now(),
		)
		if err != nil {
			checkIsRefusal(t, err)
		} else {
			equal(t, "the fingerprint", key.Fingerprint(), good.Fingerprint())
			equal(t, "the owner", key.Owner(), good.Owner())
		}
	})
}

func TestAnyCompanyNameCanOwnAPGPKey(t *testing.T) {
	for name, want := range map[string]string{
		"PT Bank (Persero) Tbk": "PT Bank (Persero) Tbk",
		"Café <Pay> & Co.":      "Café (Pay) & Co.",
		" Two\nlines\x00":       "Two lines",
	} {
		armored := must(keys.GeneratePGPKey(name, "")).Public().Armored()
		if got := must(keys.ParsePGPPublicKey([]byte(armored), time.Now())).Owner(); got != want {
			t.Errorf("owner = %q, want %q", got, want)
		}
	}
	if _, err := keys.GeneratePGPKey(" ", ""); err == nil {
		t.Error("a key was made for nobody")
	}
}

func TestPublicPGPKeyDoesNotPassForAPrivateOne(t *testing.T) {
	publicHalf := keys.SecretText(ourPGPKey().Public().Armored())
	if _, err := keys.ParsePGPPrivateKey(publicHalf); err == nil {
		t.Error("it was accepted")
	}
}

func fingerprintIn(gpg *tooltest.GPG) string {
	listing, _ := gpg.Run("", "--with-colons", "--list-keys")
	return regexp.MustCompile(`fpr:+([0-9A-F]{40})`).FindStringSubmatch(listing)[1]
}

func TestAKeyFromAFastClockCanBeEncryptedTo(t *testing.T) {
	gpg := tooltest.NewGPG(t)
	ahead := fmt.Sprint("--faked-system-time=", time.Now().Add(7*time.Hour).Unix())
	gpg.Run("", ahead+"!", "--quick-generate-key", sari, "future-default", "default", "1d")
	armored, _ := gpg.Run("", ahead, "--armor", "--export")
	recipient := must(keys.ParsePGPPublicKey([]byte(armored), time.Now()))
	message, err := ourPGPKey().SignAndEncrypt(recipient, keys.SecretText("rahasia"))
	if err != nil {
		t.Fatal(err)
	}
	gpg.Run(ourPGPKey().Public().Armored(), ahead, "--import")
	if got, _ := gpg.Run(message, ahead, "--decrypt"); got != "rahasia" {
		t.Errorf("decrypted to %q", got)
	}
}
