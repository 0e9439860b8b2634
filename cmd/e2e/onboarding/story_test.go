package onboarding_test

import (
	"encoding/json"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func TestFromAnEmptyDatabaseToAPartnersFirstTopupAndASPIsTable(t *testing.T) {
	t.Parallel()
	tooltest.Need(t, "chromium", "gpg", "openssl")
	bank := startEmpty(t)
	supervisor := bank.supervisor
	officer := bank.hire("Officer")
	finance := bank.hire("Finance")
	auditor := bank.hire("Auditor")

	// The partner makes its keys. The officer registers it, with one mistake on
	// the way, and the supervisor approves.
	gpg := tooltest.NewGPG(t)
	papers := e2etest.NewPapers(
		t,
		"PT Mitra Cerita",
		"mira@mitra.example",
		gpg.Generate("Mira Mitra <mira@mitra.example>", "future-default"),
	)
	rsaKey := papers.Key
	papers.Whitelist = "127.0.0.1, 2001:db8::/129"
	officer.Press("Register a partner").
		Fill("Company name", papers.Company).
		Press("Begin").
		TypeUpToTheConnection(papers).
		Sees("2001:db8::/129 is not an IP address").
		Fill("IP whitelist", "127.0.0.1, 2001:db8::/48").
		Press("Save and continue").
		TypeKeys(papers).
		Fill("Fee for each", "1.500").
		Press("Save and continue").
		Tick("label", "Accept these files").
		Upload(papers, models.OnPaper).
		Press("Check and send").
		Press("Send for approval").
		Sees("Waiting for a second person: Supervisor")
	supervisor.Press("Home").
		Press("Registration").
		Sees("PT Mitra Cerita", "2001:db8::/48", "Rp 1,500", rsaKey.Public().Fingerprint())
	supervisor.Approve("Registration")

	// The PIC opens the package with gpg, and the mailed one is the same.
	partner, authenticator := bank.accept("mira@mitra.example")
	sealed := partner.Sees("A key package for PT Mitra Cerita is ready").
		Press("Collect it").
		Download("Download package")
	Equal(t, "the attachment", string(bank.letter("mira@mitra.example", "Paket kunci").Attachment),
		sealed)
	gpg.Run(partner.Download("Download pgp-key.asc"), "--import")
	opened, status := gpg.Run(sealed, "--status-fd", "2", "--decrypt")
	partner.Sees(regexp.MustCompile(`VALIDSIG (\w+)`).FindStringSubmatch(status)[1])
	var credentials models.PackageContent
	Must(t, json.Unmarshal([]byte(opened), &credentials))
	_, err := keys.ParsePublicKey([]byte(credentials.ProviderPublicKey))
	Must(t, err)

	// With no funds the top-up fails. Once two people have funded the partner, it succeeds.
	officer.Press("Wallets").
		Press("Open wallet").
		Fill("Mobile number", "0812 3456 7890", "Name", "Pelanggan Cerita").
		Tick("label", "Registered").
		Press("Open wallet")
	client := snaptest.Client{
		Client: sample.Client{
			ID:     credentials.ClientID,
			Secret: keys.SecretText(credentials.ClientSecret),
			Key:    rsaKey,
		},
		URL: credentials.BaseURL,
		Now: time.Now,
	}.WithToken()
	Equal(t, "before funding", client.Topup("too-early", "081234567890", "50000.00").Send().Code,
		"4033814")
	finance.Press("Home").
		Press("PT Mitra Cerita").
		Press("Fund balance").
		Fill("Amount", "Rp 5.000.000", "Bank reference", "RTGS-001").
		Press("Send for approval")
	supervisor.Approve("Funding")
	topup := client.Topup("first", "081234567890", "75000.00").Send()
	Equal(t, topup.Text, topup.Code, "2003800")
	reference := topup.Field("referenceNo")

	// The partner signs in afresh and finds it. So does the auditor, with all that led to it.
	partner.Press("Sign out").
		Fill(
			"Email", "mira@mitra.example",
			"Password", e2etest.Password,
			"Authenticator code", keys.TOTPCode(authenticator, time.Now().Add(30*time.Second)),
		).
		Press("Sign in").Press("Balance").Sees("Rp 4,923,500").
		Press("Transactions").
		Fill("Any reference", "first").
		Press("Filter").Press("Rp 75,000").Sees(reference, "Succeeded", "−Rp 76,500")
	auditor.Tick("summary", "Operations").
		Press("Transactions").
		Fill("Customer number", "0812-3456-7890").
		Press("Filter").
		Sees("too-early").
		Press("Rp 75,000").
		Sees("Customer's wallet", "Fee income")
	_, err = chromedp.RunResponse(auditor.Ctx, auditor.Aim("main a", "Audit log"))
	Must(t, err)
	auditor.Press("Top-up "+reference+" paid").
		Sees(credentials.ClientID, "127.0.0.1", "Rp 5,000,000", "Rp 4,923,500")
	auditor.Press("Audit log").
		Fill("Actor", "sari@bank.example").
		Press("Filter").
		Sees("Balance funded", "Client created").
		Press("Sari Cerita issued a key package to PT Mitra Cerita").
		Sees("Sari Cerita", "mira@mitra.example")

	fillInASPIsTable(t, partner, gpg)

	output, code := e2etest.Gerbang(t, "ledger", "verify", "--data", bank.data)
	Equal(t, output, code, 0)
	Equal(t, "the secret is in the server's log",
		strings.Contains(bank.server.Printed(), credentials.ClientSecret), false)
}
