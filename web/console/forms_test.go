package console_test

import (
	"bufio"
	"encoding/pem"
	"fmt"
	"io"
	"maps"
	"mime/multipart"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views/paths"
)

func TestEveryFormRefusesAForgery(t *testing.T) {
	t.Parallel()
	s := start(t)
	forgeries := map[string]func(*visitor){
		"no token":                func(v *visitor) { v.csrf = "" },
		"another browser's token": func(v *visitor) { v.csrf = s.stranger().csrf },
		"another origin": func(v *visitor) {
			v.header.Set("Origin", "http://elsewhere.example")
		},
		"a hidden origin": func(v *visitor) { v.header.Set("Origin", "null") },
		"a sibling site":  func(v *visitor) { v.header.Set("Sec-Fetch-Site", "same-site") },
	}
	routes := routesOf(http.MethodPost)
	for name, forge := range forgeries {
		v := s.visitAs(models.Officer)
		forge(v)
		for _, route := range routes {
			t.Run(name+" "+route.pattern, func(t *testing.T) {
				answer := v.in(t).post(routeParameter.ReplaceAllString(route.pattern, "1"), nil)
				answer.expect(t, http.StatusForbidden, "did not come from a current page")
			})
		}
	}
}

// A page with filters is drawn whole around their problems, with the choices
// that its other commands supply.
func TestAListIsRedrawnWithItsFiltersProblems(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visitAs(models.Auditor)
	for _, list := range []string{
		paths.Topups, paths.Audit, paths.Decisions, paths.Partner(s.Alfa.ID, "balance"),
	} {
		v.get(list+"?from=never").
			expect(t, http.StatusUnprocessableEntity, `value="never"`, s.Alfa.Name)
	}
	v.get(paths.Partner(s.Alfa.ID, "dossier")+"?version=99").
		expect(t, http.StatusUnprocessableEntity, s.Alfa.Name)
}

func TestSigningInLeadsBackButNeverToAnotherSite(t *testing.T) {
	t.Parallel()
	s := start(t)
	redirect := s.stranger().get("/topups?status=failed").location()
	Equal(t, "redirect", redirect, "/sign-in?next=%2Ftopups%3Fstatus%3Dfailed")
	finance := s.Staff[models.Finance]
	for next, want := range map[string]string{
		"/topups?status=failed": "/topups?status=failed",
		"//evil.example":        "/",
		`/\evil.example`:        "/",
		"/\t/evil.example":      "/",
		"https://evil.example":  "/",
	} {
		s.Clock.Advance(users.IdleTimeout)
		answer := s.stranger().post("/sign-in", models.Form{
			"email":    finance.Email,
			"password": finance.Password.RevealText(),
			"code":     keys.TOTPCode(finance.TOTP, s.Clock.Now()),
			"next":     next,
		})
		Equal(t, next, answer.location(), want)
	}
	wrong := models.Form{"email": finance.Email, "password": "a wrong password"}
	s.stranger().post("/sign-in", wrong).
		expect(t, http.StatusUnauthorized, finance.Email).
		lacks(t, "a wrong password")
}

func TestOverHTTPSCookiesAreLockedToTheHost(t *testing.T) {
	t.Parallel()
	s := start(t, func(c *instance.Config) { c.PublicURL = "https://snap.bank.example" })
	v := s.stranger()
	v.client.Jar = nil
	answer := v.get("/sign-in")
	cookie, err := http.ParseSetCookie(answer.header.Get("Set-Cookie"))
	Must(t, err)
	Equal(t, "name", cookie.Name, "__Host-gerbang_visitor")
	Equal(t, "Secure", cookie.Secure, true)
	Equal(t, "HttpOnly", cookie.HttpOnly, true)
	Equal(t, "SameSite", cookie.SameSite, http.SameSiteLaxMode)
	policy := answer.header.Get("Content-Security-Policy")
	Equal(t, "policy", strings.HasPrefix(policy, "default-src 'self';"), true)
	Equal(t, "HSTS", answer.header.Get("Strict-Transport-Security") != "", true)
}

func applicant(t *testing.T, edits models.Form) *sample.Partner {
	t.Helper()
	partner, err := sample.NewPartner("PT Calon Contoh", "Cici Calon", edits)
	Must(t, err)
	return partner
}

// begin has the officer begin a paper application, and returns its address.
func (v *visitor) begin(name string) string {
	answer := v.post("/partners/new", models.Form{"company_name": name})
	return strings.TrimSuffix(answer.location(), "/edit/company")
}

func TestARefusedFormKeepsWhatWasTypedButNoPrivateKey(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visitAs(models.Officer)
	mistakes := models.Form{"npwp": "12-34", "pic_3_name": "Orang Keempat", "fee": "seribu"}
	partner := applicant(t, mistakes)
	private := partner.Live.Key.PEM().RevealText()
	application := v.begin(partner.Name)
	partner.Form["public_key"] = private
	for section, kept := range map[string][]string{
		"company": {`value="12-34"`, "Jalan Rekaan", `href="#npwp"`},
		"terms":   {`value="seribu"`, `href="#fee"`},
	} {
		here := application + "/edit/" + section
		Equal(t, "where a mistake leads", v.post(here, partner.Form).location(), here)
		s.visitAs(models.Officer).get(here).expect(t, http.StatusOK, kept...)
	}
	next := v.post(application+"/edit/people", partner.Form).location()
	Equal(t, "where a gap leads", next, application+"/edit/connection?after=people")
	v.get(next).expect(t, http.StatusOK, "Person 4, Email: Fill this in")
	partner.Form["checking"] = "yes"
	next = v.post(application+"/edit/bank", partner.Form).location()
	Equal(t, "where a correction leads", next, application+"/check")
	v.get(application+"/edit/people?gaps=yes").
		expect(t, http.StatusOK, "Orang Keempat", `href="#pic_3_email"`)

	secret := strings.Split(private, "\n")[3]
	v.post(application+"/edit/keys", partner.Form).
		expect(t, http.StatusUnprocessableEntity, "BEGIN PGP PUBLIC KEY", "This is a private key").
		lacks(t, secret)
	drafts := Value[string](s.World, `select string_agg(edits::text, '') from drafts`)
	Equal(t, "the private key is stored", strings.Contains(drafts, secret), false)
}

func TestAKeyMayComeAsABinaryFile(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visitAs(models.Officer)
	partner := applicant(t, nil)
	der, _ := pem.Decode([]byte(partner.Form["public_key"]))
	fields := maps.Clone(partner.Form)
	fields["csrf_token"] = v.csrf
	fields["public_key"] = ""
	fields["public_key_file"] = string(der.Bytes)
	fields["pgp_key_file"] = ""
	var body strings.Builder
	parts := multipart.NewWriter(&body)
	for name, value := range fields {
		Must(t, parts.WriteField(name, value))
	}
	Must(t, parts.Close())
	application := v.begin(partner.Name)
	v.send(http.MethodPost, application+"/edit/keys", parts.FormDataContentType(), body.String()).
		expect(t, http.StatusSeeOther)
	v.get(application+"/check").
		expect(t, http.StatusOK, partner.Live.Key.Public().Fingerprint(),
			partner.PGP.Public().Fingerprint())
}

func TestAFormOutlivesItsSession(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visitAs(models.Officer)
	s.Clock.Advance(users.IdleTimeout)
	typed := models.Form{
		"number":   "0812 9999 0000",
		"name":     "Tertunda",
		"tier":     "registered",
		"password": "not to be kept",
	}
	held := v.post("/wallets/new", typed).expect(t, http.StatusUnauthorized)
	held.lacks(t, typed["password"])

	v.signInAs(s.Staff[models.Officer])
	again := models.Form{}
	for _, name := range []string{"csrf_token", "number", "name", "tier"} {
		again[name] = held.input(name)
	}
	v.get(v.post("/wallets/new", again).location()).
		expect(t, http.StatusOK, "6281299990000", "Tertunda")
}

func TestAFormOutlivesSigningOutInAnotherTab(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visitAs(models.Officer)
	v.header.Set("Origin", s.url.String())
	v.post("/sign-out", nil).expect(t, http.StatusSeeOther)
	v.signInAs(s.Staff[models.Officer])
	held := v.post("/partners/new", models.Form{"company_name": "PT Tertunda"}).
		expect(t, http.StatusUnauthorized)
	Equal(t, "acted on at once", Value[int](s.World, `select count(*) from partners`), 2)
	sent := v.post("/partners/new", models.Form{
		"csrf_token":   held.input("csrf_token"),
		"company_name": held.input("company_name"),
	})
	v.get(sent.location()).expect(t, http.StatusOK, "PT Tertunda")
}

func TestMailIsInTheLanguageThatItsReaderUses(t *testing.T) {
	t.Parallel()
	s := start(t)
	application := models.Form{
		"company_name": "PT Baru",
		"name":         "Baru",
		"email":        "baru@baru.example",
	}
	s.stranger().post("/apply", application).expect(t, http.StatusOK)
	pic := s.Alfa.PIC
	proof := models.Form{
		"email":    pic.Email,
		"password": pic.Password.RevealText(),
		"code":     keys.TOTPCode(pic.TOTP, s.Clock.Now()),
	}
	s.stranger().post("/sign-in", proof)
	Must(t, s.Partners.Suspend(t.Context(), s.As(models.Supervisor), s.Alfa.ID, "A secret reason."))
	for to, subject := range map[string]string{
		"baru@baru.example": "Your application to Bank Contoh",
		pic.Email:           "PT Alfa Contoh is suspended",
	} {
		isTheirs := func(mail models.CaughtMail) bool { return mail.To == to }
		mail, err := s.Inbox.Await(t.Context(), isTheirs)
		Must(t, err)
		Equal(t, to, mail.Subject, subject)
		page{text: mail.Text}.lacks(t, "Anda", "Yth.", "secret")
	}
}

func TestWhatPeopleTypeStaysText(t *testing.T) {
	t.Parallel()
	s := start(t)
	const markup = `"><script>alert(1)</script>{{.Name}}`
	s.Edit(s.Alfa, models.Form{
		"company_name":    markup,
		"company_address": markup,
		"pic_0_name":      markup,
	})
	order := Order(Wallet, 10_000*models.Rupiah)
	order.PartnerReference = markup
	order.Details.Notes = markup
	topup, err := s.Topups.Order(t.Context(), s.Caller(s.Alfa), order)
	Must(t, err)

	v := s.visitAs(models.Supervisor)
	partner := fmt.Sprint("/partners/", s.Alfa.ID)
	for _, path := range []string{
		"/partners", partner, partner + "/dossier", partner + "/dossier?against=1",
		partner + "/print", partner + "/suspend", "/changes", "/audit", "/topups",
		"/topups/" + topup.Reference,
	} {
		v.get(path).
			expect(t, http.StatusOK, "&lt;script&gt;alert(1)&lt;/script&gt;{{.Name}}").
			lacks(t, "<script>alert")
	}
	queries := []string{
		"%00", "%ff", "%25", "%27", "99999999999999999999", "o-9223372036854775808_1",
		"0000-01-01",
	}
	for _, query := range queries {
		for _, path := range []string{
			"/topups?reference=", "/topups?page=", "/topups?partner=", "/topups?from=",
			"/audit?actor=", "/audit?object=1&kind=", "/wallets?search=", "/topups/",
			"/partners/",
		} {
			v.get(path + query) // which fails on any error of the server's
		}
	}
	v.get("/partners?search=%25").expect(t, http.StatusOK, "Nothing matches")
	v.get("/topups?amount_from=banyak").
		expect(t, http.StatusUnprocessableEntity, `value="banyak"`, "Enter an amount of rupiah")
}

func TestTheLanguageIsTheUsersThenTheBrowsersThenIndonesian(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.stranger()
	for accept, want := range map[string]string{
		"":                          "id",
		"fr":                        "id",
		"fr, en-GB;q=0.8, id;q=0.5": "en",
		"id-ID":                     "id",
	} {
		v.header.Set("Accept-Language", accept)
		v.get("/sign-in").expect(t, http.StatusOK, `<html lang="`+want+`"`)
	}
	balance := fmt.Sprintf("/partners/%d/balance", s.Alfa.ID)
	v = s.visit(s.Alfa.PIC)
	v.get(balance).expect(t, http.StatusOK, "Rp 1,000,000,000", "9 Mar 2026, 10:00:00 WIB")
	v.post("/language", models.Form{"language": "id"}).expect(t, http.StatusSeeOther)
	s.visit(s.Alfa.PIC).get(balance).
		expect(t, http.StatusOK, "Rp 1.000.000.000", "9 Mar 2026, 10.00.00 WIB")
}

func TestABodyPastItsLimitIsRefusedInTheRoutesOwnWords(t *testing.T) {
	t.Parallel()
	v := start(t).stranger()
	huge := strings.Repeat("a", 5<<20)
	v.send(http.MethodPost, "/sign-in", "application/x-www-form-urlencoded", huge).
		expect(t, http.StatusUnprocessableEntity, "over 1 MiB")
	v.send(http.MethodPost, "/v1.0/emoney/topup", "application/json", huge).
		expect(t, http.StatusBadRequest, `"4003800"`)
	v.header.Set("X-Signature", huge[:17<<10])
	v.send(http.MethodPost, "/v1.0/emoney/topup", "application/json", "").
		expect(t, http.StatusBadRequest, `"4000000"`, "16 KiB")
	v.header.Del("X-Signature")
	v.send(http.MethodGet, "/v1.0/nowhere", "", "").expect(t, http.StatusNotFound, `"4040002"`)
}

func TestABodyThatNoRouteReadsIsNotTakenForARequest(t *testing.T) {
	t.Parallel()
	conn, err := net.Dial("tcp", start(t).url.Host)
	Must(t, err)
	defer conn.Close()
	body := strings.Repeat("GET /readyz HTTP/1.1\r\nHost: a\r\n\r\n", 300)
	_, err = fmt.Fprintf(conn, "GET /healthz HTTP/1.1\r\nHost: a\r\nContent-Length: %d\r\n\r\n%s",
		len(body), body)
	Must(t, err)
	answers := bufio.NewReader(conn)
	first, err := http.ReadResponse(answers, nil)
	Must(t, err)
	defer first.Body.Close()
	_, err = io.ReadAll(first.Body)
	Must(t, err)
	rest, _ := io.ReadAll(answers) // a reset ends it as well as a close
	Equal(t, "closes", first.Close, true)
	Equal(t, "further answers", string(rest), "")
}

func TestAFormThatWasCutShortIsNotActedOn(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visitAs(models.Finance)
	conn, err := net.Dial("tcp", s.url.Host)
	Must(t, err)
	defer conn.Close()
	padding := strings.Repeat("a", 9000)
	body := "csrf_token=" + v.csrf + "&padding=" + padding + "&bank_reference=X&amount=5000000"
	cookies := v.client.Jar.Cookies(s.url)
	_, err = fmt.Fprintf(conn,
		"POST /partners/%d/fund HTTP/1.1\r\nHost: a\r\nCookie: %s; "+
			"%s\r\nContent-Length: %d\r\n\r\n%s",
		s.Alfa.ID, cookies[0], cookies[1], len(body), body[:len(body)-3])
	Must(t, err)
	Must(t, conn.(*net.TCPConn).CloseWrite())
	answer, err := http.ReadResponse(bufio.NewReader(conn), nil)
	Must(t, err)
	defer answer.Body.Close()
	Equal(t, "status", answer.StatusCode, http.StatusUnprocessableEntity)
	Equal(t, "proposals",
		Value[int](s.World, `select count(*) from changes where status = 'awaiting'`), 0)
}

func TestAnApproverIsToldToCheckAnyNewKey(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visitAs(models.Supervisor)
	other := applicant(t, nil)
	for field, command := range map[string]string{
		"pgp_key":    "gpg --fingerprint",
		"public_key": "openssl pkey",
		"brand":      "",
	} {
		id, err := s.ProposeEdit(t.Context(), s.Alfa, "For a test.",
			models.Form{field: other.Form[field]})
		Must(t, err)
		shown := v.get(fmt.Sprint("/changes/", id)).expect(t, http.StatusOK, command)
		Equal(t, field, strings.Contains(shown.text, "compare the fingerprints"), command != "")
	}
}
