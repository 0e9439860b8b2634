package console_test

import (
	"bytes"
	"crypto/hmac"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/x509"
	"encoding/base64"
	"encoding/csv"
	"encoding/hex"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"maps"
	"math/big"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// cheapKeys makes keys that share their primes, which is quick, and safe only in a test.
func cheapKeys(t *testing.T, count int) []keys.PrivateKey {
	const exponent = 65537
	var primes []*big.Int
	var made []keys.PrivateKey
	less := func(n *big.Int) *big.Int { return new(big.Int).Sub(n, big.NewInt(1)) }
	for len(made) < count {
		p, err := rand.Prime(rand.Reader, 1024)
		Must(t, err)
		if new(big.Int).Mod(less(p), big.NewInt(exponent)).Sign() == 0 {
			continue
		}
		for _, q := range primes {
			key := rsa.PrivateKey{
				PublicKey: rsa.PublicKey{N: new(big.Int).Mul(p, q), E: exponent},
				D:         new(big.Int).ModInverse(big.NewInt(exponent), new(big.Int).Mul(less(p), less(q))),
				Primes:    []*big.Int{p, q},
			}
			block := pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(&key)}
			parsed, err := keys.ParsePrivateKey(keys.NewSecret(pem.EncodeToMemory(&block)))
			Must(t, err)
			made = append(made, parsed)
		}
		primes = append(primes, p)
	}
	return made[:count]
}

// program is a partner's own, which knows nothing of any move.
type program struct {
	snaptest.Client
	prefix string
}

// topUp gets a new token when its old one is refused, as SDKs do.
func (p *program) topUp(reference string) string {
	send := func() string {
		body := snaptest.OrderBody(reference, Wallet, "10000.00")
		return p.Request(p.prefix+snaptest.TopupPath, body).Send().Code
	}
	if code := send(); code != "4013801" {
		return code
	}
	asking := p.TokenRequest()
	asking.URL = p.URL + p.prefix + snaptest.TokenPath
	answer := asking.Send()
	if answer.Code != "2007300" {
		return answer.Code
	}
	p.Token = answer.Field("accessToken")
	return send()
}

// oldGateway checks each top-up's signature as the standard says, and captures the request.
func oldGateway(t *testing.T, programs []*program, captured io.Writer) *httptest.Server {
	return httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		token := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
		text := fmt.Sprintf("POST:%s:%s:%x:%s", r.RequestURI, token, sha256.Sum256(body),
			r.Header.Get("X-TIMESTAMP"))
		signedBy := func(p *program) bool {
			mac := hmac.New(sha512.New, p.Secret.Reveal())
			mac.Write([]byte(text))
			return base64.StdEncoding.EncodeToString(mac.Sum(nil)) == r.Header.Get("X-SIGNATURE")
		}
		code := "4013800"
		if slices.ContainsFunc(programs, signedBy) {
			code = "2003800"
		}
		fmt.Fprintf(w, `{"responseCode":%q}`, code)
		Must(t, json.NewEncoder(captured).Encode(map[string]any{
			"method": r.Method, "url": r.RequestURI, "headers": r.Header,
			"body": string(body), "address": "127.0.0.1",
		}))
	}))
}

func csvOf(t *testing.T, rows ...models.Form) string {
	columns := map[string]bool{}
	for _, row := range rows {
		for input := range row {
			columns[input] = true
		}
	}
	headings := slices.Sorted(maps.Keys(columns))
	var file strings.Builder
	writer := csv.NewWriter(&file)
	Must(t, writer.Write(headings))
	for _, row := range rows {
		var cells []string
		for _, input := range headings {
			cells = append(cells, row[input])
		}
		Must(t, writer.Write(cells))
	}
	writer.Flush()
	return file.String()
}

func rowOf(company int, client sample.Client) models.Form {
	return models.Form{
		"company_name":   fmt.Sprintf("PT Pindahan %02d", company),
		"npwp":           fmt.Sprintf("31710101019000%02d", company),
		"pic_0_name":     "Putri Pindahan",
		"pic_0_email":    fmt.Sprintf("putri@pindahan%d.example", company),
		"pic_0_roles":    models.Join(models.PICRoles),
		"fee":            "500",
		"whitelist":      "127.0.0.1",
		"services":       "38 39",
		"client_id":      client.ID,
		"partner_header": client.PartnerID,
		"client_secret":  client.Secret.RevealText(),
		"public_key":     client.Key.Public().PEM(),
	}
}

// encryptor returns what encrypts a file to the provider's key, with gpg.
func (s site) encryptor() func(plain string, flags ...string) string {
	gpg := tooltest.NewGPG(s.t)
	gpg.Run(s.stranger().get(paths.PGPKey).text, "--import")
	published, err := s.Access.Published(s.t.Context(), models.ProviderPGP)
	Must(s.t, err)
	return func(plain string, flags ...string) string {
		recipient := strings.ReplaceAll(published[0].Fingerprint, " ", "")
		flags = append(flags, "--trust-model", "always", "--encrypt", "-r", recipient)
		encrypted, _ := gpg.Run(plain, flags...)
		return encrypted
	}
}

func (v *visitor) sendLive(content string) page {
	return v.upload(paths.MoveIn, attachment{"file", "mitra.csv.gpg", content})
}

func TestSixtyLivePartnersMoveInAndNoneOfThemNotices(t *testing.T) {
	t.Parallel()
	const companies = 60
	pgDump := filepath.Join(tooltest.PostgreSQL(t), "pg_dump")
	s := start(t)
	encrypt := s.encryptor()
	officer := s.visitAs(models.Officer)
	supervisor := s.visitAs(models.Supervisor)

	// The last program is a second app of the first company, with the same X-PARTNER-ID.
	prefixes := []string{"", "/openapi", "/snap", "/direct-debit/core"}
	var programs []*program
	var rows []models.Form
	for i, key := range cheapKeys(t, companies+1) {
		client := sample.Client{
			ID:     fmt.Sprintf("Mitra#%02d/app", i),
			Secret: keys.SecretText("lama-" + strings.ToLower(rand.Text())),
			Key:    key,
		}
		if i%2 == 0 {
			client.PartnerID = fmt.Sprintf("0%04d", i%companies)
		}
		p := &program{Client: snaptest.Client{Client: client, Now: s.Clock.Now}, prefix: prefixes[i%4]}
		p.Token = "token-of-the-old-gateway-" + fmt.Sprint(i)
		programs = append(programs, p)
		rows = append(rows, rowOf(i%companies, client))
	}
	rows[companies]["client_name"] = "Kasir"
	planted := map[int]string{7: "4013800", 22: "4013800", 41: "4033801"}
	rows[7]["client_secret"] = "lama-from-last-year"
	rows[22]["whitelist"] = "203.0.113.7"
	rows[41]["services"] = "39"

	var captured bytes.Buffer
	old := oldGateway(t, programs, &captured)
	for _, p := range programs {
		p.URL = old.URL
		Equal(t, "before the move", p.topUp("before"), "2003800")
	}
	old.Close()

	plain := csvOf(t, rows...)
	officer.sendLive(plain).expect(t, http.StatusUnprocessableEntity, "is not encrypted")
	const kept = `select (select count(*) from import_files) + (select count(*) from imports)`
	Equal(t, "what is kept of a plain file", Value[int](s.World, kept), 0)
	preview := officer.sendLive(encrypt(plain)).expect(t, http.StatusSeeOther).location()
	seen := map[string]string{"the preview": officer.get(preview).expect(t, http.StatusOK, "Mitra#00/app").text}
	proposal := models.Form{"complete_by": "2026-06-30", "reason": "The move."}
	change := officer.post(preview+"/move", proposal).expect(t, http.StatusSeeOther).location()
	officer.post(preview+"/move", proposal).expect(t, http.StatusConflict, "proposed already")
	shown := supervisor.get(change).expect(t, http.StatusOK)
	for _, p := range programs {
		shown.expect(t, http.StatusOK, p.ID, p.Key.Public().Fingerprint())
		p.URL = s.url.String()
	}
	Equal(t, "before the approval", programs[1].topUp("early"), "4013800")
	mails := Value[int](s.World, `select count(*) from mails`)
	supervisor.post(change+"/approve", models.Form{"digest": shown.input("digest")}).
		expect(t, http.StatusSeeOther)
	Equal(t, "mails", Value[int](s.World, `select count(*) from mails`), mails)

	report, err := s.Gateway.DryRun(t.Context(), &captured, gateway.DryRunOptions{})
	Must(t, err)
	var named []string
	for _, client := range report.Clients {
		if client.Refused > 0 {
			named = append(named, client.ClientID)
		}
	}
	slices.Sort(named)
	Equal(t, "whom the dry run names", fmt.Sprint(named), "[Mitra#07/app Mitra#22/app Mitra#41/app]")

	for _, id := range Value[[]int64](s.World, `select array_agg(id) from partners where uninvited`) {
		funding, err := s.ProposeFunding(t.Context(), &sample.Partner{ID: id}, 100_000*models.Rupiah)
		Must(t, s.Approve(t.Context(), funding, err))
	}
	for i, p := range programs {
		want, isPlanted := planted[i]
		if !isPlanted {
			want = "2003800"
		}
		Equal(t, "after the move, "+p.ID, p.topUp("after"), want)
	}
	const ofFirst = `select count(distinct client_id) from topups t join partners p on p.id = partner_id
		where name = 'PT Pindahan 00'`
	Equal(t, "the first company's clients that have topped up", Value[int](s.World, ofFirst), 2)
	Must(t, s.VerifyAudit())

	// A program that sends its secret in the wrong place leaves it nowhere either.
	secret := programs[3].Secret.RevealText()
	mistake := s.logged(programs[3].TokenRequest().With("X-CLIENT-KEY", secret).WithBody(secret).Send())
	starts := []string{paths.MovedIn, paths.Request(mistake), change, paths.Inventory + "?format=csv"}
	for path, answer := range supervisor.crawl(starts, 2) {
		seen[path] = answer.text
	}
	seen["the dump"] = tooltest.Run(t, t.TempDir(), pgDump, AsSuperuser(s.Config.DatabaseURL))
	Equal(t, "the dump has a client id", strings.Contains(seen["the dump"], "Mitra#59/app"), true)
	for where, text := range seen {
		for _, p := range programs {
			secret := p.Secret.RevealText()
			if strings.Contains(text, secret) || strings.Contains(text, hex.EncodeToString([]byte(secret))) {
				t.Errorf("%s has the secret of %s", where, p.ID)
			}
		}
	}
	supervisor.get(paths.Partners+"?format=csv").expect(t, http.StatusOK, "Mitra#00/app\nMitra#60/app")
}

func TestEachFaultOfAFileOfLivePartnersIsNamed(t *testing.T) {
	t.Parallel()
	s := start(t)
	encrypt := s.encryptor()
	officer := s.visitAs(models.Officer)
	const secret = "a-secret-that-has-slipped"
	var rows []models.Form
	for i, key := range cheapKeys(t, 12) {
		client := sample.Client{ID: fmt.Sprint("id-", i), Secret: keys.SecretText(secret), Key: key}
		rows = append(rows, rowOf(i, client))
	}
	rows[0]["client_id"] = s.Alfa.Live.ID
	rows[1]["partner_header"] = "id-8"
	rows[2]["public_key"] = s.Alfa.Live.Key.Public().PEM()
	rows[3]["client_secret"] = ""
	rows[4]["fee"] = ""
	rows[5]["whitelist"] = secret + "-alone"
	rows[7]["npwp"] = rows[6]["npwp"]
	rows[8]["mode"] = "live"
	rows[9]["brand"] = secret
	rows[3]["company_name"] = secret + "-alone"
	rows[11] = rowOf(10, sample.Client{ID: "id-11", Secret: keys.SecretText(secret), Key: cheapKeys(t, 1)[0]})
	rows[11]["mode"] = "sandbox"
	rows[11]["refuse_repeats"] = "yes"

	preview := officer.sendLive(encrypt(csvOf(t, rows...))).expect(t, http.StatusSeeOther).location()
	officer.get(preview).expect(t, http.StatusOK,
		"Client id: Another client has that id", "This client needs its secret",
		"IP whitelist: This value cannot be used", "differs from row 8", "a name of its own",
		"its row 9 has a problem", "Fee for each top-up:", "RSA public key:",
		"keep secrets in their own column", "first live client, which is in row 12",
	).lacks(t, secret)
	officer.post(preview, nil).expect(t, http.StatusConflict)

	for _, heading := range []string{"HMAC Key", "Signature Key", "Shared key", "API Key", "Kata sandi"} {
		officer.sendLive("company_name,npwp,"+heading+"\nPT Satu,3171010101900001,"+secret+"\n").
			expect(t, http.StatusUnprocessableEntity, "is not encrypted")
	}
	stranger := tooltest.NewGPG(t)
	stranger.Generate("Lain <lain@lain.example>", "future-default")
	astray, _ := stranger.Run("x", "--armor", "--encrypt", "-r", "lain@lain.example")
	officer.sendLive(astray).expect(t, http.StatusUnprocessableEntity, "Encrypt it to the key")
	for _, compression := range []string{"none", "zlib"} {
		officer.sendLive(encrypt(strings.Repeat("0", 21<<20), "--compress-algo", compression)).
			expect(t, http.StatusUnprocessableEntity, "20 MB")
	}
}

// moveOneIn brings in a partner that has only what its calls need.
func (s site) moveOneIn() *sample.Partner {
	client := sample.Client{ID: "OLD-1", Secret: keys.SecretText("an-old-secret"), Key: cheapKeys(s.t, 1)[0]}
	moved := &sample.Partner{Form: rowOf(1, client), Live: client}
	Must(s.t, s.MoveIn(s.t.Context(), moved))
	return moved
}

func (ty typist) fillFormsOfMoving() {
	moved := ty.moveOneIn()
	ty.task(models.Officer, paths.Partner(moved.ID, "complete-by"), models.Form{"complete_by": "2026-12-01"})
	row := rowOf(2, sample.Client{ID: "OLD-2", Key: cheapKeys(ty.t, 1)[0]})
	row["asymmetric"] = "yes"
	preview := ty.visitAs(models.Officer).sendLive(csvOf(ty.t, row)).location()
	ty.fill(models.Officer, preview, preview+"/move", models.Form{"complete_by": "2026-12-01"})
}

func TestAMovedInPartnerOwesItsPapersByADay(t *testing.T) {
	t.Parallel()
	s := start(t)
	ctx := t.Context()
	moved := s.moveOneIn()
	officer := s.visitAs(models.Officer)
	officer.get(paths.Partner(moved.ID)).
		expect(t, http.StatusOK, "must be complete by 8 Jun 2026", "NMID", "have no accounts yet")
	officer.get(paths.Partner(moved.ID, "keys")).expect(t, http.StatusOK, "From outside")

	// Until then an edit may leave its gaps, but make none, and it invites nobody.
	_, err := s.ProposeEdit(ctx, moved, "Blank.", models.Form{"whitelist": ""})
	Refused(t, err, "error.required")
	s.Edit(moved, models.Form{"fee": "750", "pic_0_name": "Putri P."})
	const accounts = `select count(*) from users where email like '%pindahan%'`
	Equal(t, "accounts before the invitation", Value[int](s.World, accounts), 0)
	officer.post(paths.InviteAll, nil).expect(t, http.StatusSeeOther)
	moved.PIC, err = s.Accept(ctx, moved.Form["pic_0_email"])
	Must(t, err)

	// Whoever chose the PIC's address cannot have that PIC as a second person.
	rotation := models.Form{"overlap_days": "0", "overlap_from": "creation", "reason": "Outside."}
	change := officer.post(paths.Partner(moved.ID, "rotate-secret"), rotation).
		expect(t, http.StatusSeeOther).location()
	pic := s.visit(moved.PIC)
	pic.post(change+"/approve", models.Form{"digest": pic.get(change).input("digest")}).
		expect(t, http.StatusConflict)
	supervisor := s.visitAs(models.Supervisor)
	supervisor.post(change+"/approve", models.Form{"digest": supervisor.get(change).input("digest")}).
		expect(t, http.StatusSeeOther)
	issued := Value[int64](s.World, `select max(id) from key_packages`)
	pic.get(paths.Package(issued, "download")).expect(t, http.StatusOK)
	officer.get(paths.Partner(moved.ID, "keys")).lacks(t, "From outside")

	query := `select count(*) from mails
		where template = 'papers_due' and recipient = '` + moved.PIC.Email + `'`
	var reminders []int
	for _, day := range []int{59, 60, 82, 83, 88, 89} {
		s.Clock.Set(Start.AddDate(0, 0, day))
		Must(t, s.Onboarding.Remind(ctx))
		reminders = append(reminders, Value[int](s.World, query))
	}
	Equal(t, "reminders", fmt.Sprint(reminders), "[0 1 1 2 2 3]")
	s.AwaitMail(moved.PIC.Email, "are due on 2026-06-08")
	s.Clock.Advance(2 * 24 * time.Hour)
	Must(t, s.Onboarding.Remind(ctx))
	s.AwaitMail(s.Staff[models.Supervisor].Email, "has just passed: 1.")
	s.signStaffInAfresh()
	s.visitAs(models.Supervisor).get(paths.Home).expect(t, http.StatusOK, "dossiers are overdue: 1")
	s.visitAs(models.Auditor).get(paths.EvidenceReport).expect(t, http.StatusOK, "Those past their day: 1")
	_, err = s.ProposeEdit(ctx, moved, "Late.", models.Form{"fee": "800"})
	Refused(t, err, "error.document_missing")

	whole, err := sample.NewPartner("PT Pindahan 01", "Putri P.", models.Form{"npwp": moved.Form["npwp"]})
	Must(t, err)
	delete(whole.Form, "public_key")
	whole.Form["pic_0_email"] = moved.PIC.Email
	for _, item := range models.DocumentItems {
		if item.Needed(whole.Form, models.MovedIn) {
			scan := sample.Scan("PT Pindahan 01", item.Name)
			Must(t, s.Onboarding.Upload(ctx, s.As(models.Officer), moved.ID, scan))
		}
	}
	s.Edit(moved, whole.Form)
	s.visitAs(models.Officer).get(paths.MovedIn).expect(t, http.StatusOK, "Complete")
	s.visitAs(models.Supervisor).get(paths.Home).lacks(t, "overdue")
	Must(t, s.VerifyAudit())
}

func TestTheApproverOfAMoveIsShownItsWaivers(t *testing.T) {
	t.Parallel()
	s := start(t)
	client := sample.Client{ID: "OLD-1", Secret: keys.SecretText("an-old-secret")}
	client.Key = cheapKeys(t, 1)[0]
	moving := &sample.Partner{Form: rowOf(1, client), Live: client}
	moving.Form["na_nmid"] = "No QRIS."
	id, err := s.ProposeMove(t.Context(), moving)
	Must(t, err)
	s.visitAs(models.Supervisor).get(paths.Change(id)).
		expect(t, http.StatusOK, "not applicable to PT Pindahan 01, because: “No QRIS.”")
}
