package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// papers is what someone has at hand when they fill in an application.
type papers struct {
	t                                   *testing.T
	company, email, pgp, whitelist, dir string
	key                                 keys.PrivateKey
}

func newPapers(t *testing.T, company, email, pgp string) papers {
	t.Helper()
	key, err := keys.GeneratePrivateKey()
	Must(t, err)
	if pgp == "" {
		made, err := keys.GeneratePGPKey(company, email)
		Must(t, err)
		pgp = made.Public().Armored()
	}
	return papers{t, company, email, pgp, "127.0.0.1", t.TempDir(), key}
}

func (p papers) file(name string, content []byte) string {
	path := filepath.Join(p.dir, name)
	Must(p.t, os.WriteFile(path, content, 0o600))
	return path
}

func (p papers) scan(item string) string {
	scan := sample.Scan(p.company, item)
	return p.file(scan.FileName, scan.Content)
}

// typeUpToTheConnection fills in the first five sections, with values spelled as people spell them.
func (b tab) typeUpToTheConnection(p papers) tab {
	b.t.Helper()
	b.fill(
		"NPWP", "01.234.567.4-901.000", "NMID", "id 1020 0123 45678", "NIB", "9120 0012 34567", "MCC", "5411",
		"Company email", p.email, "Company phone", "021 5550100", "Company address", "Jalan Rekaan 1",
	).tick("label", "UKE").press("Save and continue").
		fill("Bank", "Bank Rekaan", "Account number", "007-123-4567").press("Save and continue").
		fill("Authorised officer", "Dewi Direktur", "Authorised officer's phone", "+62 811-5550-199", "Agreement number", "PKS/7/2026").
		pick("agreement_signed", "2026-01-05").tick("label", "Signed over").press("Save and continue").
		fill("Name", "Mira Mitra", "Email", p.email, "Phone", "0811 5550 100")
	for _, role := range evaluate[[]string](b, `() => [...document.querySelectorAll("[name=pic_0_roles]:not(:checked)")].map((box) => box.closest("label").innerText.trim())`) {
		b.tick("label", role)
	}
	return b.press("Save and continue").
		fill("IP whitelist", p.whitelist, "Callback URL", "mitra.example/snap").
		press("Save and continue")
}

func (b tab) typeKeys(p papers) tab {
	b.t.Helper()
	return b.choose("public_key_file", p.file("public.pem", []byte(p.key.Public().PEM()))).
		fill("PGP public key", p.pgp).
		press("Save and continue")
}

// upload sends a scan of every paper that is needed, but for those named, with one click.
func (b tab) upload(p papers, channel models.Channel, without ...string) tab {
	b.t.Helper()
	for _, item := range models.DocumentItems {
		if item.Needed(nil, channel) && !slices.Contains(without, item.Name) {
			b.choose(item.Name, p.scan(item.Name))
		}
	}
	return b.press("Upload").sees("The files are uploaded")
}

// open is press for a link in the page itself, where the menu has one of the same name.
func (b tab) open(text string) tab {
	b.t.Helper()
	_, err := chromedp.RunResponse(b.ctx, b.aim("main a", text))
	Must(b.t, err)
	return b
}

// readsMail opens the newest message that the demo has caught for someone, once one has that subject.
func (b tab) readsMail(d demo, to, subject string) tab {
	b.t.Helper()
	var link string
	d.until(subject, func() bool {
		link = evaluate[string](b.visit(d.BaseURL+"/demo/mail"), `(to, subject) =>
			[...document.querySelectorAll("tbody tr")].find((row) => row.textContent.includes(to) && row.textContent.includes(subject))?.querySelector("a").href ?? ""`, to, subject)
		return link != ""
	})
	return b.visit(link)
}

func TestOnboardingInABrowser(t *testing.T) {
	tooltest.Need(t, "chromium")
	t.Parallel()
	d := startDemo(t, copyOfDemo(t))

	t.Run("the blank form is signed on the last of three pages", func(t *testing.T) {
		for language, stamp := range map[string]string{"id": "cap perusahaan", "en": "company stamp"} {
			dir := t.TempDir()
			tooltest.Run(
				t,
				dir,
				"chromium",
				"--headless",
				"--no-sandbox",
				"--user-data-dir="+dir,
				"--accept-lang="+language,
				"--print-to-pdf=form.pdf",
				d.BaseURL+"/apply/form",
			)
			pages := strings.Split(
				strings.TrimRight(tooltest.Run(t, dir, "pdftotext", "-raw", "form.pdf", "-"), "\f\n"),
				"\f",
			)
			Equal(t, "pages in "+language, len(pages), 3)
			Equal(t, "signed there", strings.Contains(pages[len(pages)-1], stamp), true)
		}
	})

	t.Run("an online application is returned, corrected and approved", func(t *testing.T) {
		d := d.in(t)
		p := newPapers(t, "PT Daring Cerita", "mira@daring-cerita.example", "")
		applicant, officer, supervisor := openTab(
			t,
		), openTab(
			t,
		).enter(d, "Officer"),
			openTab(
				t,
			).enter(d, "Supervisor")
		applicant.visit(d.BaseURL+"/sign-in").
			press("Apply to be a partner").
			fill("Company name", p.company, "Name", "Mira Mitra", "Email", p.email).
			press("Begin").
			sees("Check your mail")
		authenticator := applicant.visit(regexp.MustCompile(`http://\S+`).FindString(applicant.readsMail(d, p.email, "").text())).
			sees(p.company).
			enrol()
		applicant.press("Open the application").
			sees("Not started").
			press("Company").
			typeUpToTheConnection(p).
			typeKeys(p).
			sees("Set by the provider").
			press("Use").
			sees("Rp 1,500").
			press("Save and continue").
			upload(p, models.Online, "doc_pkp").
			choose("doc_pkp", p.file("IMG_0042.jpg", []byte("\x00\x00\x00\x18ftypheic\x00\x00\x00\x00mif1heic"))).
			press("Upload").
			sees("IMG_0042.jpg is a HEIC photo").
			press("Check and send").
			sees("Taxable business (PKP) certificate: It is missing").
			press("Taxable business").
			choose("doc_pkp", p.scan("doc_pkp")).
			press("Check and send").
			sees("0071234567", "ID1020012345678", "5411 · Groceries", "+628115550199").
			press("Submit the application").
			sees("waits for an officer")

		officer.press("Applications").
			press(p.company).
			press("Take it").
			press("Internal notes").
			fill("Note", "Rumour has it they are slow.").
			press("Add note").
			press("Documents").
			press("Check them now").
			sees("Jalan Rekaan 1").
			fill("Reason", "Page 2 is cut off.").
			press("Reject")
		for strings.Contains(officer.text(), "the next file that waits") {
			officer.press("Accept")
		}
		officer.sees("No other file waits").
			press("Ask for what is missing").
			sees("Deed of establishment and articles: It was rejected").
			press("Send to the applicant")

		applicant.readsMail(d, p.email, p.company).
			sees("It was rejected, and needs replacing: Page 2 is cut off.")
		applicant.visit(d.BaseURL).
			press("Open the application").
			sees("returned to the applicant").
			press("Deed of establishment").
			choose("doc_deed", p.file("deed-1.pdf", sample.Scan(p.company, "1").Content), p.file("deed-2.pdf", sample.Scan(p.company, "2").Content)).
			press("Upload").
			press("Check and send").
			sees("deed-1.pdf", "deed-2.pdf").
			press("Submit the application")
		Equal(t, "the note is shown", strings.Contains(applicant.text(), "Internal notes"), false)

		officer.press("Home").
			press(p.company).
			press("Take it").
			press("Documents").
			press("Check them now").
			press("Accept").
			press("Accept").
			press("Check and send").
			press("Send for approval")
		supervisor.visit(officer.address()).
			sees("Rintisan", "deed-2.pdf", p.key.Public().Fingerprint()).
			press("Approve").
			sees("Approved, and now in force")
		// Approval has given them their PIC roles, and a change of roles ends a session.
		applicant.press("Home").
			fill("Email", p.email, "Password", storyPassword, "Authenticator code", keys.TOTPCode(authenticator, time.Now().Add(30*time.Second))).
			press("Sign in").
			sees("A key package for "+p.company+" is ready").press("My company").sees("Active", "Live")
	})

	for name, script := range map[string]bool{"with JavaScript": true, "with JavaScript off": false} {
		t.Run("a paper application is returned, corrected and approved, "+name, func(t *testing.T) {
			d := d.in(t)
			p := newPapers(t, "PT Kertas "+name, strings.ReplaceAll(name, " ", ".")+"@kertas.example", "")
			officer, supervisor := openTab(t), openTab(t)
			if !script {
				officer, supervisor = officer.withoutScript(), supervisor.withoutScript()
			}
			officer.enter(d, "Officer").
				press("Register a partner").
				fill("Company name", p.company).
				press("Begin")
			Equal(
				t,
				"the page's script ran",
				evaluate[bool](officer, `() => document.documentElement.classList.contains("scripted")`),
				script,
			)
			officer.typeUpToTheConnection(p).
				typeKeys(p).
				fill("Fee for each", "Rp 1.000", "Percentage fee", "0,5").
				press("Save and continue").
				tick("label", "Accept these files").
				upload(p, models.OnPaper, "doc_domicile", "doc_aspi_test").
				press("Ask for what is missing").
				fill("Message", "Bring them by Friday.").
				press("Send to the applicant")
			supervisor.readsMail(d, strings.ToLower(p.email), p.company).
				sees("Bring them by Friday.", "Surat keterangan domisili usaha: Belum ada.", "Developer Site SNAP: Belum ada.")

			officer.press("Documents").tick("label", "Accept these files").
				choose("doc_domicile", p.scan("doc_domicile")).
				choose("doc_aspi_test", p.scan("doc_aspi_test")).press("Upload").
				press("Check and send").press("Send for approval")
			supervisor.enter(d, "Supervisor").
				visit(officer.address()).
				sees("NPWP: PT ", "has the same number").
				fill("Note", "The agreement says 0.7%.").
				press("Send back")
			officer.press("Home").
				press(p.company).
				sees("The agreement says 0.7%.").
				press("Fee and limits").
				fill("Percentage fee", "0.7 %").
				press("Save for later").
				press("Print to sign").
				sees("0.7%", "Dewi Direktur").
				press(p.company).
				press("Check and send").
				press("Send for approval")
			supervisor.visit(officer.address()).
				press("Approve").
				open(p.company).
				sees("Active").
				press("Dossier").
				sees("Version 1 has been in force", "0.7%", "paper-form.pdf")
		})
	}

	t.Run("a whitelist change reaches the API when it is approved", func(t *testing.T) {
		d := d.in(t)
		answer := func() string { return d.client("live").Request(snaptest.BalancePath, "{}").Send().Code }
		partner, supervisor := openTab(t).enter(d, "Partner"), openTab(t).enter(d, "Supervisor")
		partner.press("My company").
			press("Edit dossier").
			press("Connection").
			fill("IP whitelist", "203.0.113.8 - 203.0.113.15").
			press("Save").
			sees("Edited").
			press("Check and send").
			sees("+ 203.0.113.8/29").
			fill("Reason", "We have moved.").
			press("Send for approval")
		supervisor.visit(partner.address()).sees("127.0.0.1", "+ 203.0.113.8/29")
		Equal(t, "before approval", answer(), "2001100")
		supervisor.press("Approve")
		d.until("the old address is refused", func() bool { return answer() == "4011100" })
		supervisor.readsMail(d, d.Users[6].Email, d.Clients["live"].Partner).sees("203.0.113.8/29")

		// The way back is approved too, but for tomorrow.
		partner.press("My company").
			press("Edit dossier").
			press("Connection").
			fill("IP whitelist", "127.0.0.1").
			press("Save").
			press("Check and send").
			fill("Reason", "And back.").
			pick("effective_at", models.Day(time.Now().AddDate(0, 0, 2))+"T02:00").
			press("Send for approval")
		supervisor.visit(partner.address()).press("Approve").sees("Approved, for its scheduled time")
		Equal(t, "before its time", answer(), "4011100")
		partner.visit(d.BaseURL+"/partners/1/dossier?against=1").
			sees("From version 1 to version 2", "+ 203.0.113.8/29")
	})

	t.Run(
		"what was typed outlives leaving the page, and a second typist is shown the conflict",
		func(t *testing.T) {
			d := d.in(t)
			applicant, officer := openTab(t).enter(d, "Applicant"), openTab(t).enter(d, "Officer")
			applicant.press("Open the application").press("Bank account")
			officer.visit(applicant.address()).
				fill("Bank", "Bank Petugas", "Account holder", "PT Lain").
				tick("h1", "Bank").
				waitsFor("Draft saved")
			applicant.fill("Bank", "Bank Pemohon", "Account number", "00999").
				press("Save and continue").
				sees("made this “Bank Petugas”")
			values := func(b tab) string {
				return evaluate[string](
					b,
					`() => ["bank_name", "bank_account", "account_holder"].map((id) => document.getElementById(id).value).join()`,
				)
			}
			Equal(t, "the second typist's page", values(applicant), "Bank Pemohon,00999,PT Lain")
			Equal(
				t,
				"autosave during a conflict",
				evaluate[int](applicant, `() => document.querySelectorAll("[data-autosave]").length`),
				0,
			)
			applicant.press("Save and continue").sees("The draft is saved")
			here := officer.address()
			Equal(
				t,
				"once they insist",
				values(officer.press("Home").visit(here)),
				"Bank Pemohon,00999,PT Lain",
			)

			officer.fill("Account holder", "PT Belum Selesai Dike").visit(d.BaseURL)
			d.until(
				"the unfinished field is saved",
				func() bool { return strings.HasSuffix(values(applicant.visit(here)), "PT Belum Selesai Dike") },
			)
		},
	)
}
