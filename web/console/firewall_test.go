package console_test

import (
	"crypto/rand"
	"encoding/json"
	"maps"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func firewall(mode models.FirewallMode) func(*instance.Config) {
	return func(c *instance.Config) { c.Firewall = mode }
}

func (s site) firewallEvents() string {
	Must(s.t, s.Firewall.Flush(s.t.Context()))
	return Value[string](s.World, `
		select coalesce(
			string_agg(concat_ws(' ', route, blocked::text, matches), e'\n' order by id), '')
		from firewall_events`)
}

func (s site) orderWithNotes(notes string) snaptest.Answer {
	quoted, err := json.Marshal(notes)
	Must(s.t, err)
	const device = `"additionalInfo":{"deviceId":"12345679237","channel":"mobilephone"}`
	order := snaptest.OrderBody("INV/2026/"+rand.Text(), Wallet, "10000.00")
	body := strings.TrimSuffix(order, "}") + `,"notes":` + string(quoted) + "," + device + "}"
	return s.program(s.Alfa.Live).Request(snaptest.TopupPath, body).Send()
}

// honestNotes is what people really write, in invented words.
var honestNotes = []string{
	"Sudah ditelepon 2x (Ibu Nur'aini); NPWP & NIB menyusul -- tunggu s/d Jum'at.",
	"Biaya < Rp 1.000 atau > 0,7%? Pilih paket \"Emas\" dan hapus yang " +
		"lama.\n\n- Akta: belum\n- SK: ada",
	"They ran `openssl genrsa -out private.pem 2048; cat public.pem | base64` " +
		"and sent ../keys/id_rsa.pub instead.",
	"POST /v1.0/emoney/topup HTTP/1.1\r\nContent-Type: " +
		"application/json\r\nfails from http://10.20.30.40:8443/cb?id=1&x=2",
	"Please select the partner from the list, then update the limit and drop the old key.",
	"Jl. Jend. Sudirman Kav. 52-53, Lt. 5 #12, RT.05/RW.03, Jakarta 12190 😊",
	"Dokumen lengkap; update limit minggu depan.",
	"User (admin) belum aktif.",
	"Credit Union (CU) Sejahtera sudah kirim akta.",
	"Status onboarding = selesai",
	`Nama di akta "PT Maju", alias "Maju Pay"; lihat database (lama).`,
}

func TestRealDossiersKeysAndNotesPassTheFirewall(t *testing.T) {
	t.Parallel()
	s := start(t, firewall(models.FirewallBlocks))
	officer := s.visitAs(models.Officer)
	for _, note := range honestNotes {
		officer.post(paths.Partner(s.Alfa.ID, "write-note"), models.Form{"note": note}).
			expect(t, http.StatusSeeOther)
		Equal(t, note, s.orderWithNotes(note).Code, "2003800")
	}
	dossier := maps.Clone(s.Alfa.Form)
	dossier["company_name"] = "Credit Union (CU) Ma'arif & Putra, Tbk."
	dossier["company_address"] = honestNotes[5]
	dossier["callback_url"] = "https://10.20.30.40:8443/snap/callback.php?from=gerbang&v=1"
	dossier["whitelist"] = "127.0.0.1\n10.0.0.0/24"
	for _, section := range models.Sections[:len(models.Sections)-1] {
		form := models.Form{}
		for _, field := range models.FieldsIn(section) {
			maps.Copy(form, field.In(dossier))
		}
		officer.post(paths.Partner(s.Alfa.ID, "edit", string(section)), form).lacks(t, "firewall")
	}
	officer.get(paths.With(paths.Search, "q", "Nur'aini & Rekan")).expect(t, http.StatusOK)
	proof := models.Form{
		"email":    "a@b.example",
		"password": "' or 1=1 -- <script>",
		"code":     "123456",
	}
	s.stranger().post(paths.SignIn, proof).expect(t, http.StatusUnauthorized)
	Equal(t, "events", s.firewallEvents(), "")
}

func TestTheFirewallDetectsOrBlocksAndKeepsNothingThatWasSent(t *testing.T) {
	t.Parallel()
	const (
		script    = "Rahasia <script>alert(document.cookie)</script>"
		injection = "x' UNION SELECT password_hash FROM credentials --"
	)
	for mode, want := range map[models.FirewallMode]struct {
		note, search int
		order        string
	}{
		models.FirewallDetects: {note: 303, search: 200, order: "2003800"},
		models.FirewallBlocks:  {note: 422, search: 422, order: "4003800"},
	} {
		s := start(t, firewall(mode))
		officer := s.visitAs(models.Officer)
		note := officer.post(paths.Partner(s.Alfa.ID, "write-note"), models.Form{"note": script})
		Equal(t, string(mode)+": the note", note.status, want.note)
		search := officer.get(paths.Search + "?q=" + url.QueryEscape(injection))
		Equal(t, string(mode)+": the search", search.status, want.search)
		Equal(t, string(mode)+": the order", s.orderWithNotes(injection).Code, want.order)
		if mode == models.FirewallBlocks {
			note.expect(t, http.StatusUnprocessableEntity,
				`name="note" rows="5">Rahasia &lt;script&gt;`)
			s.stranger().
				post(paths.Apply, models.Form{"company_name": strings.Repeat("a b ", 3000)}).
				expect(t, http.StatusUnprocessableEntity, "firewall")
		}
		s.stranger().get("/.git/config").expect(t, http.StatusNotFound)

		page{text: s.firewallEvents()}.lacks(t, "Rahasia", "password_hash")
		s.visitAs(models.Admin).
			get(paths.Firewall).
			expect(t, http.StatusOK, "941100", "942270", "<code>note</code>",
				"<code>notes</code>", "/.git/config")
	}
}

func TestStaffSignInOnlyFromTheirAddresses(t *testing.T) {
	t.Parallel()
	s := start(t, func(c *instance.Config) {
		c.StaffAddresses = []netip.Prefix{netip.MustParsePrefix("10.1.0.0/16")}
	})
	for _, c := range []struct {
		role         models.Role
		from         string
		signIn, home int
	}{
		{models.Officer, "10.1.2.3", http.StatusSeeOther, http.StatusOK},
		{models.Finance, "203.0.113.9", http.StatusUnauthorized, http.StatusSeeOther},
		{models.PartnerUser, "203.0.113.9", http.StatusSeeOther, http.StatusOK},
	} {
		person := s.Staff[c.role]
		v := s.stranger()
		if c.role == models.PartnerUser {
			person = s.Alfa.PIC
		}
		v.header.Set("X-Forwarded-For", c.from)
		warns := strings.Contains(v.get(paths.SignIn).text,
			"staff cannot sign in from this address")
		Equal(t, "the page says so", warns, c.from != "10.1.2.3")
		proof := models.Form{
			"email":    person.Email,
			"password": person.Password.RevealText(),
			"code":     keys.TOTPCode(person.TOTP, s.Clock.Now()),
		}
		v.post(paths.SignIn, proof).expect(t, c.signIn)
		v.signInAs(person) // a session that was made elsewhere
		v.get(paths.Home).expect(t, c.home)
	}
}

func (s site) orderWithField(field, value string) string {
	quoted, err := json.Marshal(value)
	Must(s.t, err)
	order := snaptest.OrderBody(rand.Text(), Wallet, "10000.00")
	body := strings.TrimSuffix(order, "}") + `,"` + field + `":` + string(quoted) + "}"
	return s.program(s.Alfa.Live).Request(snaptest.TopupPath, body).Send().Code
}

func TestAShapeThatHasPassedLetsNoAttackThrough(t *testing.T) {
	t.Parallel()
	s := start(t, firewall(models.FirewallBlocks))
	for field, attacks := range map[string][]string{
		"sessionId": {"1' or '1'='1", "../../etc/passwd1", "1;cat /etc/passwd", "1 union select 1 from x"},
		"notes":     {"<script>1</script>", "union select a from b", "eval(1)"},
	} {
		for _, attack := range attacks {
			Equal(t, "a plain "+field, s.orderWithField(field, "A-1"), "2003800")
			Equal(t, attack, s.orderWithField(field, attack), "4003800")
		}
	}
}

func TestTwoPeopleExemptOneRuleForOneFieldAndOneEndsThat(t *testing.T) {
	t.Parallel()
	s := start(t, firewall(models.FirewallBlocks))
	const honest = "1' or '1'='1"
	Equal(t, "at first", s.orderWithField("sessionId", honest), "4003800")
	Must(t, s.Firewall.Flush(t.Context()))
	admin := s.visitAs(models.Admin)
	link := paths.With(paths.Exemptions, "add", "942100 sessionid")
	admin.get(paths.Firewall).expect(t, http.StatusOK, link)
	admin.get(link).expect(t, http.StatusOK, "942100 sessionid")
	for _, form := range []string{paths.Exemptions, paths.Ranges} {
		admin.get(form).expect(t, http.StatusOK, "applies at once").lacks(t, "Send for approval")
	}
	set := func(lines string) page {
		return admin.post(paths.Exemptions, models.Form{"firewall_exemptions": lines, "reason": "A false alarm."})
	}
	set("949110 sessionId").expect(t, http.StatusUnprocessableEntity, "is no exemption")

	set("942999 sessionId").expect(t, http.StatusUnprocessableEntity, "has no rule 942999")

	change := set("\r\n942100, sessionId\r\n").expect(t, http.StatusSeeOther).location()
	s.visitAs(models.Supervisor).get(change).
		expect(t, http.StatusOK, "SQL Injection Attack Detected via libinjection", "letter case")
	Equal(t, "before approval", s.orderWithField("sessionId", honest), "4003800")
	Must(t, s.Approve(t.Context(), Value[int64](s.World, `select max(id) from changes`), nil))
	Equal(t, "after approval", s.orderWithField("sessionId", honest), "2003800")
	Equal(t, "another field", s.orderWithField("categoryCode", honest), "4003800")
	Equal(t, "another rule", s.orderWithField("sessionId", "<script>1</script>"), "4003800")
	Must(t, s.VerifyAudit())

	Equal(t, "where a removal leads", set("").location(), paths.Firewall)
	Equal(t, "after removal", s.orderWithField("sessionId", honest), "4003800")
	Must(t, s.VerifyAudit())
}
