package e2etest

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

// Papers is what someone has at hand when they fill in an application.
type Papers struct {
	t                         *testing.T
	Company, Email, Whitelist string
	pgp, dir                  string
	Key                       keys.PrivateKey
}

// NewPapers makes a company's keys. It makes a PGP key too, unless one is given.
func NewPapers(t *testing.T, company, email, pgp string) Papers {
	t.Helper()
	key, err := keys.GeneratePrivateKey()
	Must(t, err)
	if pgp == "" {
		made, err := keys.GeneratePGPKey(company, email)
		Must(t, err)
		pgp = made.Public().Armored()
	}
	return Papers{
		t:         t,
		Company:   company,
		Email:     email,
		Whitelist: "127.0.0.1",
		pgp:       pgp,
		dir:       t.TempDir(),
		Key:       key,
	}
}

// File saves a file, and returns its path.
func (p Papers) File(name string, content []byte) string {
	path := filepath.Join(p.dir, name)
	Must(p.t, os.WriteFile(path, content, 0o600))
	return path
}

// Scan saves a scan of a document, and returns its path.
func (p Papers) Scan(item string) string {
	scan := sample.Scan(p.Company, item)
	return p.File(scan.FileName, scan.Content)
}

// TypeUpToThePeople fills in the first four sections, with values spelled as people spell them.
func (b Tab) TypeUpToThePeople(p Papers) Tab {
	b.t.Helper()
	b.Fill(
		"NPWP", "01.234.567.4-901.000",
		"NMID", "id 1020 0123 45678",
		"NIB", "9120 0012 34567",
		"MCC", "5411",
		"Company email", p.Email,
		"Company phone", "021 5550100",
		"Company address", "Jalan Rekaan 1",
	).
		Tick("label", "UKE").Press("Save and continue").
		Fill("Bank", "Bank Rekaan", "Account number", "007-123-4567").Press("Save and continue").
		Fill(
			"Authorised officer", "Dewi Direktur",
			"Authorised officer's phone", "+62 811-5550-199",
			"Agreement number", "PKS/7/2026",
		).
		Pick("agreement_signed", "2026-01-05").
		Tick("label", "Signed over").Press("Save and continue").
		Fill("Name", "Mira Mitra", "Email", p.Email, "Phone", "0811 5550 100")
	for _, role := range Evaluate[[]string](b, `() => [...document.querySelectorAll("[name=pic_0_roles]:not(:checked)")].map((box) => box.closest("label").innerText.trim())`) {
		b.Tick("label", role)
	}
	return b.Press("Save and continue")
}

// TypeUpToTheConnection fills in the fifth section too, for top-ups.
func (b Tab) TypeUpToTheConnection(p Papers) Tab {
	b.t.Helper()
	return b.TypeUpToThePeople(p).
		Fill("IP whitelist", p.Whitelist, "Callback URL", "mitra.example/snap").
		Press("Save and continue")
}

// TypeKeys fills in the section of keys.
func (b Tab) TypeKeys(p Papers) Tab {
	b.t.Helper()
	return b.Choose("public_key_file", p.File("public.pem", []byte(p.Key.Public().PEM()))).
		Fill("PGP public key", p.pgp).
		Press("Save and continue")
}

// Upload sends a scan of every paper that is needed, but for those named, with one click.
func (b Tab) Upload(p Papers, channel models.Channel, without ...string) Tab {
	b.t.Helper()
	for _, item := range models.DocumentItems {
		if item.Needed(nil, channel) && !slices.Contains(without, item.Name) {
			b.Choose(item.Name, p.Scan(item.Name))
		}
	}
	return b.Press("Upload").Sees("The files are uploaded")
}

// ReadsMail opens the newest message that the demo has caught for someone, once
// one has that subject.
func (b Tab) ReadsMail(d Demo, to, subject string) Tab {
	b.t.Helper()
	var link string
	d.Until(subject, func() bool {
		link = Evaluate[string](b.Visit(d.BaseURL+"/demo/mail"), `(to, subject) =>
			[...document.querySelectorAll("tbody tr")].find((row) => row.textContent.includes(to) && row.textContent.includes(subject))?.querySelector("a").href ?? ""`, to, subject)
		return link != ""
	})
	return b.Visit(link)
}

// Password is what Enrol gives everyone.
const Password = "kuda makan rumput hijau"

// Enrol finishes the page of a one-time link, and returns the authenticator's secret.
func (b Tab) Enrol() keys.Secret {
	b.t.Helper()
	secret := keys.SecretText(
		Evaluate[string](b, `() => document.getElementById("totp-secret").innerText.trim()`),
	)
	b.Fill("Password", Password, "Authenticator code", keys.TOTPCode(secret, time.Now())).
		Press("Set up and sign in").
		Sees("Save your recovery codes").
		Press("I have saved them")
	return secret
}

// Approve approves a change that waits on the home page.
func (b Tab) Approve(change string) {
	b.t.Helper()
	b.Press("Home").Press(change).Press("Approve").Sees("Approved, and now in force")
}

// MakeKey runs the page's commands for a new key in dir, types in what they print, and
// returns the private key.
func (b Tab) MakeKey(dir string) keys.PrivateKey {
	b.t.Helper()
	commands := b.Code(0)
	const end = "-----END PUBLIC KEY-----"
	public, proof, _ := strings.Cut(tooltest.Run(b.t, dir, "sh", "-ec", commands), end)
	b.Fill("RSA public key", public+end, "Signature of the challenge", proof)
	file := filepath.Join(dir, regexp.MustCompile(`\S+\.key`).FindString(commands))
	key, err := keys.ParsePrivateKey(keys.NewSecret(ReadFile(b.t, file)))
	Must(b.t, err)
	return key
}
