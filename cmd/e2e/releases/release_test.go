package releases_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/cmd/demo"
	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/restores"
	"github.com/gerbang-snap/gerbang/models/platform/localpg"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/phones"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// Each file in testdata is named for a released commit. To add one, copy the newest.
func TestWhatEachReleaseStoredStillWorks(t *testing.T) {
	tooltest.PostgreSQL(t)
	t.Parallel()
	programs, err := filepath.Glob("testdata/*.txtar")
	Must(t, err)
	if len(programs) == 0 {
		t.Fatal("there is no release in testdata")
	}
	for _, program := range programs {
		commit := strings.TrimSuffix(filepath.Base(program), ".txtar")
		t.Run(commit, func(t *testing.T) { checkRelease(t, installRelease(t, commit)) })
	}
}

func checkRelease(t *testing.T, in installation) {
	in.upstream.pay()

	t.Run("its data directory", func(t *testing.T) {
		u := upgrade(t, in, in.data)
		u.checkPasswordLink()
		u.checkEverything()
		in.succeed(t, "backup", "--data", in.data, "--backup-dir", t.TempDir())
	})
	backupDirs := map[string]string{
		"its base backup and log": in.baseBackups,
		"its dump":                in.dumps,
	}
	for name, backups := range backupDirs {
		t.Run(name, func(t *testing.T) {
			data := t.TempDir()
			in.succeed(t, "restore", "--data", data, "--backup-dir", backups)
			u := upgrade(t, in, data)
			u.reopen()
			u.checkEverything()
		})
	}
	t.Run("its backup passes today's test", func(t *testing.T) {
		in.succeed(t, "backup", "test", "--data", t.TempDir(), "--backup-dir", in.baseBackups)
	})
	t.Run("its audit bundle", func(t *testing.T) {
		bundle := filepath.Join(in.files, "bundle.jsonl")
		key := filepath.Join(in.files, "audit-key.txt")
		output := in.succeed(t, "audit", "verify", "--bundle", bundle, "--key", key)
		Equal(t, output, strings.Contains(output, "The bundle is whole"), true)
	})
	t.Run("its archive of requests", func(t *testing.T) {
		archives, err := filepath.Glob(filepath.Join(in.data, "archive", "requests-*"))
		Must(t, err)
		if len(archives) != 1 {
			t.Fatalf("got the archives %v, want one", archives)
		}
		requests := in.succeed(t, "archive", "read", archives[0])
		Equal(t, requests, strings.Contains(requests, in.ArchivedRequest), true)
	})
}

// succeed runs one of today's commands with the installation's master key.
func (in installation) succeed(t *testing.T, args ...string) (output string) {
	t.Helper()
	output, code := e2etest.Gerbang(t, append(args, "--master-key-file", in.demo.MasterKeyFile)...)
	if code != 0 {
		t.Fatalf("gerbang %v exited %d:\n%s", args, code, output)
	}
	return output
}

// upgraded is today's serve on a release's data.
type upgraded struct {
	installation
	t       *testing.T
	dir     string
	serve   *e2etest.Process
	url     string
	staff   *sample.Builder // on a second node, in this process
	partner snaptest.Client
}

func upgrade(t *testing.T, in installation, dir string) upgraded {
	t.Helper()
	u := upgraded{installation: in, t: t, dir: dir}
	u.serve = e2etest.Launch(
		t,
		"serve",
		"--data", dir,
		"--master-key-file", in.demo.MasterKeyFile,
		"--listen", "127.0.0.1:0",
	)
	u.url = u.serve.Await(`serving at (\S+)`)
	u.partner = e2etest.Demo{Process: u.serve, Details: in.demo}.Client("live")
	u.partner.URL = u.url

	databaseURL, _ := localpg.RunningURL(dir)
	config := instance.Config{
		DatabaseURL:   databaseURL,
		MasterKeyFile: in.demo.MasterKeyFile,
		PublicURL:     u.url,
	}
	node, err := instance.Open(t.Context(), config)
	Must(t, err)
	t.Cleanup(node.Close)
	u.staff, err = sample.SignIn(t.Context(), node, models.StaffRoles...)
	Must(t, err)
	return u
}

func (u upgraded) reopen() {
	u.serve.Await(`(Live traffic is refused) until two people reopen it`)
	Equal(u.t, "a live token", u.partner.TokenRequest().Send().Code, "5007301")
	change, err := u.staff.Restores.ProposeReopening(
		u.t.Context(),
		u.staff.As(models.Admin),
		restores.ReopeningInput{RepeatsChecked: true, Reason: "Checked."},
	)
	Must(u.t, u.staff.Approve(u.t.Context(), change, err))
	u.serve.Until("live traffic is open", func() bool {
		return u.partner.TokenRequest().Send().Code == "2007300"
	})
}

func (u upgraded) checkEverything() {
	u.verify()
	examined, _ := e2etest.Gerbang(
		u.t,
		"doctor",
		"--data", u.dir,
		"--master-key-file", u.demo.MasterKeyFile,
	)
	Equal(u.t, examined, regexp.MustCompile(`(?m)^ok +role `).MatchString(examined), true)

	u.partner = u.partner.WithToken()
	answer := u.partner.Topup("after-the-upgrade", u.demo.Wallets.Active[0], "10000.00").Send()
	Equal(u.t, "a top-up: "+answer.Text, answer.Code, "2003800")
	u.checkWaitingChange()
	u.checkDossier()
	u.checkHeldTopup()
	u.checkLinkedWallet()
	u.checkDocument()
	u.checkPreview()
	u.checkUnmappedFile()
	u.checkPendingTopup()
	u.verify()
}

// verify runs audit verify, which does all that ledger verify does.
func (u upgraded) verify() {
	u.t.Helper()
	u.succeed(u.t, "audit", "verify", "--data", u.dir)
}

func (u upgraded) balance() models.Money {
	u.t.Helper()
	answer := u.partner.Request(snaptest.BalancePath, "{}").Send()
	balance, ok := models.ParseDecimal(answer.Field("accountInfos.amount.value"))
	if !ok {
		u.t.Fatalf("there is no balance in %s", answer.Text)
	}
	return balance
}

func (u upgraded) statusOf(reference string) string {
	return u.partner.Status(reference).Send().Field("latestTransactionStatus")
}

func (u upgraded) checkWaitingChange() {
	before := u.balance()
	Must(u.t, u.staff.Approve(u.t.Context(), u.WaitingFunding, nil))
	Equal(u.t, "what the waiting change funded", u.balance()-before, 7*1_000_000*models.Rupiah)
}

// checkDossier saves a stored dossier again, which must read as it was written.
func (u upgraded) checkDossier() {
	ctx := u.t.Context()
	funding, err := u.staff.Approvals.Get(ctx, u.staff.As(models.Supervisor), u.WaitingFunding)
	Must(u.t, err)
	_, err = u.staff.ProposeEdit(ctx, &sample.Partner{ID: funding.PartnerID}, "Again.", nil)
	Refused(u.t, err, "error.unchanged")
}

func (u upgraded) checkHeldTopup() {
	Equal(u.t, "the held top-up", u.statusOf(u.HeldTopup), "03")
	verdict := models.Form{"verdict": "release", "reason": "After the upgrade."}
	Must(
		u.t,
		u.staff.Topups.Review(
			u.t.Context(),
			u.staff.As(models.Risk),
			u.HeldReference,
			forms.Review(verdict),
		),
	)
	Equal(u.t, "once it is released", u.statusOf(u.HeldTopup), "00")
}

func (u upgraded) checkPendingTopup() {
	u.serve.Until("the pending top-up is settled", func() bool {
		time.Sleep(100 * time.Millisecond)
		return u.statusOf(u.PendingTopup) != "03" || u.upstream.strayRequests() != ""
	})
	Equal(u.t, "orders and inquiries under another reference", u.upstream.strayRequests(), "")
	Equal(u.t, "the top-up that was pending", u.statusOf(u.PendingTopup), "00")

	before := u.balance()
	reference := u.partner.Status(u.PendingTopup).Send().Field("originalReferenceNo")
	Must(u.t, u.staff.Settle(u.t.Context(), reference, models.TopupRefunded))
	Equal(u.t, "its refund gives back at least its net", u.balance()-before >= 25_000*models.Rupiah,
		true)
}

func (u upgraded) checkLinkedWallet() {
	t, ctx := u.t, u.t.Context()
	answer := u.partner.Request(snaptest.BalancePath, "{}").For(u.CustomerToken).Send()
	Equal(t, "whose customer token: "+answer.Text, answer.Field("accountNo"), u.LinkedWallet)
	Equal(t, "its refresh token", u.partner.Refresh(u.RefreshToken).Send().Code, "2007400")

	caught := new(phones.Phones)
	gateway := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil || caught.Receive(body) != nil {
			w.WriteHeader(http.StatusBadRequest)
		}
	}))
	defer gateway.Close()
	Must(t, u.staff.SendSMSTo(ctx, gateway.URL))

	partner := &sample.Partner{ID: u.PartnerID, Live: u.partner.Client}
	visitor, err := u.staff.Consumer(ctx, partner, models.Join(models.Scopes))
	Must(t, err)
	Must(t, u.staff.PassCode(ctx, &visitor, u.LinkedWallet, caught))
	_, err = u.staff.Consents.CheckPIN(ctx, visitor, sample.PIN)
	Must(t, err)
}

func (u upgraded) checkPasswordLink() {
	isAuditor := func(user demo.User) bool { return user.Role == models.Auditor }
	auditor := u.demo.Users[slices.IndexFunc(u.demo.Users, isAuditor)]
	code := keys.TOTPCode(keys.SecretText(auditor.TOTPSecret), time.Now())
	link := keys.SecretText(u.PasswordLink)
	session, err := u.staff.Users.ResetPassword(
		u.t.Context(),
		sample.Office,
		link,
		keys.RandomToken(),
		code,
	)
	Must(u.t, err)
	actor, err := u.staff.Users.Resume(u.t.Context(), sample.Office, session)
	Must(u.t, err)
	Equal(u.t, "whom the password link signed in", actor.Email, auditor.Email)
}

func (u upgraded) checkPreview() {
	officer := u.staff.As(models.Officer)
	preview, err := u.staff.Onboarding.Previewed(u.t.Context(), officer, u.Preview, "")
	Must(u.t, err)
	if len(preview.Lines) != 2 {
		u.t.Fatalf("the preview has the lines %v, want two", preview.Lines)
	}
	Equal(u.t, "the faulty row", preview.Lines[0].Row, 5)
	Equal(u.t, "its problems", len(preview.Lines[0].Problems), 1)
	Must(u.t, u.staff.Onboarding.Import(u.t.Context(), officer, u.Preview))
	for name, want := range map[string]int{"PT Sebelum Naik": 1, "PT Salah": 0} {
		found, err := u.staff.Partners.List(
			u.t.Context(),
			officer,
			forms.PartnerFilter(models.Form{"search": name}),
		)
		Must(u.t, err)
		Equal(u.t, "drafts of "+name, len(found.Items), want)
	}
}

func (u upgraded) checkUnmappedFile() {
	finance := u.staff.As(models.Finance)
	today := models.Day(time.Now())
	form := models.Form{
		"reference_column": "reference",
		"amount_column":    "amount",
		"from":             today,
		"to":               today,
	}
	Must(u.t, u.staff.Reconciliations.Map(u.t.Context(), finance, u.UnmappedFile, forms.Mapping(form)))
	reconciled, _, err := u.staff.Reconciliations.Get(u.t.Context(), finance, u.UnmappedFile)
	Must(u.t, err)
	Equal(u.t, "rows of the file that was waiting", reconciled.Rows, 2)
}

// checkDocument also proves the officer's password and authenticator.
func (u upgraded) checkDocument() {
	jar, err := cookiejar.New(nil)
	Must(u.t, err)
	browser := &http.Client{Jar: jar}
	read := func(response *http.Response, err error) []byte {
		Must(u.t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		Must(u.t, err)
		return body
	}
	isOfficer := func(user demo.User) bool { return user.Role == models.Officer }
	officer := u.demo.Users[slices.IndexFunc(u.demo.Users, isOfficer)]
	form := read(browser.Get(u.url + "/sign-in")) //nolint:bodyclose // read closes it
	token := regexp.MustCompile(`name="csrf_token" value="(\w+)"`).FindSubmatch(form)
	proof := url.Values{
		"csrf_token": {string(token[1])},
		"email":      {officer.Email},
		"password":   {officer.Password},
		"code":       {keys.TOTPCode(keys.SecretText(officer.TOTPSecret), time.Now())},
	}
	read(browser.PostForm(u.url+"/sign-in", proof)) //nolint:bodyclose // read closes it

	address := fmt.Sprintf("%s/documents/%d/file", u.url, u.Document)
	content := read(browser.Get(address)) //nolint:bodyclose // read closes it
	if len(content) == 0 || !bytes.Equal(content, u.DocumentContent) {
		u.t.Errorf("the document is %.200q, want %.200q", content, u.DocumentContent)
	}
}
