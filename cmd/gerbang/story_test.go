package main

import (
	"encoding/json"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/testing/inbox"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

const storyPassword = "kuda makan rumput hijau"

// enrol finishes the page of a one-time link, and returns the authenticator's secret.
func (b tab) enrol() keys.Secret {
	b.t.Helper()
	secret := keys.SecretText(
		evaluate[string](b, `() => document.getElementById("totp-secret").innerText.trim()`),
	)
	b.fill("Password", storyPassword, "Authenticator code", keys.TOTPCode(secret, time.Now())).
		press("Set up and sign in").
		sees("Save your recovery codes").
		press("I have saved them")
	return secret
}

func (b tab) approve(change string) {
	b.t.Helper()
	b.press("Home").press(change).press("Approve").sees("Approved, and now in force")
}

func TestFromAnEmptyDatabaseToAPartnersFirstTopup(t *testing.T) {
	t.Parallel()
	tooltest.Need(t, "chromium", "gpg")
	mail, err := inbox.Open(t.TempDir())
	Must(t, err)
	defer mail.Close()
	letter := func(to, subject string) models.CaughtMail {
		caught, err := mail.Await(
			t.Context(),
			func(m models.CaughtMail) bool { return m.To == to && strings.HasPrefix(m.Subject, subject) },
		)
		Must(t, err)
		return caught
	}
	accept := func(email string) (tab, keys.Secret) {
		person := openTab(
			t,
		).visit(regexp.MustCompile(`http://\S+`).FindString(letter(email, "Aktifkan").Text))
		return person, person.enrol()
	}
	data := t.TempDir()
	server := launch(
		t,
		"serve",
		"--data",
		data,
		"--listen",
		"127.0.0.1:0",
		"--name",
		"Bank Cerita",
		"--firewall",
		"block",
	)

	// The first two accounts come from printed links. They set up mail, and invite the others.
	admin := openTab(
		t,
	).visit(server.await(`admin +(http\S+)`)).
		fill("Name", "Adi Cerita", "Email", "adi@bank.example")
	admin.enrol()
	supervisor := openTab(
		t,
	).visit(server.await(`supervisor +(http\S+)`)).
		fill("Name", "Sari Cerita", "Email", "sari@bank.example")
	supervisor.enrol()

	admin.sees("There is no mail server").
		press("Open mail settings").
		press("Set mail server").
		tick("label", "None").
		fill("Host", "127.0.0.1", "Port", strconv.Itoa(mail.Server().Port), "Sender's address", "snap@bank.example").
		press("Send for approval")
	supervisor.approve("Mail settings")
	hire := func(role string) tab {
		email := strings.ToLower(role) + "@bank.example"
		admin.press("Staff").
			press("Invite staff").
			fill("Name", role+" Cerita", "Email", email).
			tick("label", role).
			press("Send for approval")
		supervisor.approve("New staff")
		person, _ := accept(email)
		return person
	}
	officer, finance, auditor := hire("Officer"), hire("Finance"), hire("Auditor")

	// The partner makes its keys. The officer registers it, with one mistake on the way, and the supervisor approves.
	gpg := tooltest.NewGPG(t)
	papers := newPapers(
		t,
		"PT Mitra Cerita",
		"mira@mitra.example",
		gpg.Generate("Mira Mitra <mira@mitra.example>", "future-default"),
	)
	rsaKey := papers.key
	papers.whitelist = "127.0.0.1, 2001:db8::/129"
	officer.press("Register a partner").
		fill("Company name", papers.company).
		press("Begin").
		typeUpToTheConnection(papers).
		sees("2001:db8::/129 is not an IP address").
		fill("IP whitelist", "127.0.0.1, 2001:db8::/48").
		press("Save and continue").
		typeKeys(papers).
		fill("Fee for each", "1.500").
		press("Save and continue").
		tick("label", "Accept these files").
		upload(papers, models.OnPaper).
		press("Check and send").
		press("Send for approval").
		sees("Waiting for a second person: Supervisor")
	supervisor.press("Home").
		press("Registration").
		sees("PT Mitra Cerita", "2001:db8::/48", "Rp 1,500", rsaKey.Public().Fingerprint())
	supervisor.approve("Registration")

	// The PIC opens the package with gpg, and the mailed one is the same.
	partner, authenticator := accept("mira@mitra.example")
	sealed := partner.sees("A key package for PT Mitra Cerita is ready").
		press("Collect it").
		download("Download package")
	Equal(t, "the attachment", string(letter("mira@mitra.example", "Paket kunci").Attachment), sealed)
	gpg.Run(partner.download("Download pgp-key.asc"), "--import")
	opened, status := gpg.Run(sealed, "--status-fd", "2", "--decrypt")
	partner.sees(regexp.MustCompile(`VALIDSIG (\w+)`).FindStringSubmatch(status)[1])
	var credentials models.PackageContent
	Must(t, json.Unmarshal([]byte(opened), &credentials))
	_, err = keys.ParsePublicKey([]byte(credentials.ProviderPublicKey))
	Must(t, err)

	// With no funds the top-up fails. Once two people have funded the partner, it succeeds.
	officer.press("Wallets").
		press("Open wallet").
		fill("Mobile number", "0812 3456 7890", "Name", "Pelanggan Cerita").
		tick("label", "Registered").
		press("Open wallet")
	client := snaptest.Client{
		Client: sample.Client{
			ID:     credentials.ClientID,
			Secret: keys.SecretText(credentials.ClientSecret),
			Key:    rsaKey,
		},
		URL: credentials.BaseURL,
		Now: time.Now,
	}.WithToken()
	Equal(t, "before funding", client.Topup("too-early", "081234567890", "50000.00").Send().Code, "4033814")
	finance.press("Home").
		press("PT Mitra Cerita").
		press("Fund balance").
		fill("Amount", "Rp 5.000.000", "Bank reference", "RTGS-001").
		press("Send for approval")
	supervisor.approve("Funding")
	topup := client.Topup("first", "081234567890", "75000.00").Send()
	Equal(t, topup.Text, topup.Code, "2003800")
	reference := topup.Field("referenceNo")

	// The partner signs in afresh and finds it. So does the auditor, with all that led to it.
	partner.press("Sign out").
		fill("Email", "mira@mitra.example", "Password", storyPassword, "Authenticator code", keys.TOTPCode(authenticator, time.Now().Add(30*time.Second))).
		press("Sign in").sees("Rp 4,923,500").
		press("Top-ups").
		fill("Any reference", "first").
		press("Filter").press("Rp 75,000").sees(reference, "Succeeded", "−Rp 76,500")
	auditor.tick("summary", "Operations").
		press("Top-ups").
		fill("Customer number", "0812-3456-7890").
		press("Filter").
		sees("too-early").
		press("Rp 75,000").
		sees("Customer's wallet", "Fee income")
	_, err = chromedp.RunResponse(auditor.ctx, auditor.aim("main a", "Audit log"))
	Must(t, err)
	auditor.press("Top-up "+reference+" paid").
		sees(credentials.ClientID, "127.0.0.1", "Rp 5,000,000", "Rp 4,923,500")
	auditor.press("Audit log").
		fill("Actor", "sari@bank.example").
		press("Filter").
		sees("Balance funded", "Client created").
		press("Sari Cerita issued key-package-1").
		sees("Sari Cerita", "mira@mitra.example")

	output, code := gerbang(t, "ledger", "verify", "--data", data)
	Equal(t, output, code, 0)
	Equal(
		t,
		"the secret is in the server's log",
		strings.Contains(server.printed(), credentials.ClientSecret),
		false,
	)
}
