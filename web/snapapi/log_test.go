package snapapi_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/requestlog"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// logged sends a request, and returns its line of the log as the actor sees it.
func (a api) logged(t *testing.T, actor models.Actor, request *snaptest.Request) models.APIRequest {
	t.Helper()
	id := request.Send().Header.Get("X-Request-Id")
	Must(t, a.Requests.Flush(t.Context()))
	line, err := a.Requests.Get(t.Context(), actor, id)
	Must(t, err)
	return line
}

func mac(secret keys.Secret, text string) string {
	sum := hmac.New(sha512.New, secret.Reveal())
	sum.Write([]byte(text))
	return base64.StdEncoding.EncodeToString(sum.Sum(nil))
}

func TestEachUsualMistakeIsNamed(t *testing.T) {
	a := start(t)
	retired := a.alfa
	a.alfa = a.nextSecret(t, a.nextKey(t, a.alfa, overlap("0", "creation")), overlap("0", "creation")).
		WithToken()
	sandbox := a.client(a.Alfa.Sandbox).WithToken()

	const target, stamp = "/snap/v1.0/emoney/topup.htm?v=2", "2026-03-10T10:00:00+07:00"
	const body, minified = "{\n  \"notes\": \"gaji bulan ini\"\n}", `{"notes":"gaji bulan ini"}`
	hash := func(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }
	short, token := sha256.Sum256([]byte(minified)), a.alfa.Token
	right := strings.Join([]string{"POST", target, token, hash(minified), stamp}, ":")
	signed := func(signature string) *snaptest.Request {
		return a.alfa.RequestAt(target, body, stamp).With("X-SIGNATURE", signature)
	}
	with := func(part, instead string) *snaptest.Request {
		return signed(mac(a.alfa.Secret, strings.Replace(right, part, instead, 1)))
	}
	byKey := func(text string) string {
		signature, err := a.alfa.Key.Sign(text)
		Must(t, err)
		return signature
	}
	asking := func(signature string) *snaptest.Request {
		return a.alfa.TokenRequest().With("X-TIMESTAMP", stamp).With("X-SIGNATURE", signature)
	}
	mixed := a.alfa
	mixed.Key = sandbox.Key
	expect(t, signed(mac(a.alfa.Secret, right)), "4003802") // which is past the signature

	for mistake, made := range map[string][]*snaptest.Request{
		"full_url":            {with(target, a.url+target), with(target, a.Config.PublicURL+target)},
		"short_path":          {with("/snap", ""), with("?v=2", ""), with(target, "/v1.0/emoney/topup")},
		"token_formula":       {with(right, a.alfa.ID+"|"+stamp), signed(byKey(a.alfa.ID + "|" + stamp))},
		"hmac_sha256":         {signed(base64.StdEncoding.EncodeToString(keys.MAC(a.alfa.Secret, []byte(right))))},
		"bearer":              {with(token, "Bearer "+token)},
		"token_left_out":      {with(token+":", "")},
		"hash_base64":         {with(hash(minified), base64.StdEncoding.EncodeToString(short[:]))},
		"hash_upper_case":     {with(hash(minified), strings.ToUpper(hash(minified)))},
		"hash_sha512":         {with(hash(minified), fmt.Sprintf("%x", sha512.Sum512([]byte(minified))))},
		"not_minified":        {with(hash(minified), hash(body))},
		"spaces_stripped":     {with(hash(minified), hash(`{"notes":"gajibulanini"}`))},
		"other_separator":     {asking(byKey(a.alfa.ID + ":" + stamp)), asking(byKey(a.alfa.ID + stamp))},
		"space_for_bar":       {asking(byKey(a.alfa.ID + " " + stamp))},
		"timestamp_spelling":  {with(stamp, "2026-03-10T03:00:00Z"), with(stamp, "2026-03-10T10:00:00.000+07:00"), asking(byKey(a.alfa.ID + "|2026-03-10T10:00:00+0700"))},
		"unix_time":           {with(stamp, "1773111600"), with(stamp, "1773111600000"), a.alfa.RequestAt(target, minified, "1773111600")},
		"utc_as_local":        {a.alfa.RequestAt(target, minified, "2026-03-10T03:00:00+07:00")},
		"local_as_utc":        {a.alfa.RequestAt(target, minified, "2026-03-10T10:00:00Z")},
		"ended_key":           {retired.TokenRequest()},
		"ended_secret":        {signed(mac(retired.Secret, right))},
		"sandbox_credentials": {signed(mac(sandbox.Secret, right)), mixed.TokenRequest()},
		"token_foreign":       {signed("x").With("Authorization", "Bearer "+sandbox.Token)},
		"signed_with_key":     {signed(byKey(right))},
		"signed_with_secret":  {asking(mac(a.alfa.Secret, a.alfa.ID+"|"+stamp))},
		"":                    {signed(mac(keys.RandomToken(), right)), signed(mac(a.Bravo.Live.Secret, right))},
	} {
		for i, request := range made {
			line := a.logged(t, a.Alfa.PIC.Actor, request)
			Equal(t, fmt.Sprint(mistake, " ", i), line.Explanation.Mistake, mistake)
			if mistake != "" {
				Equal(t, mistake+" has its words", locale.Has("mistake."+mistake), true)
				Equal(t, mistake+" has its advice", locale.Has("mend."+mistake), true)
			}
			stored, _ := json.Marshal(line)
			for _, hidden := range []string{token, mac(a.alfa.Secret, right), request.Header.Get("X-SIGNATURE")} {
				Equal(t, mistake+" shows a token or a signature",
					len(hidden) > 1 && strings.Contains(string(stored), hidden[:min(len(hidden), 30)]),
					false)
			}
		}
	}
	Equal(t, "the right text", a.logged(t, a.Alfa.PIC.Actor, with(token, "")).Explanation.SignedText,
		strings.Replace(right, token, token[:8]+"…", 1))
	Equal(
		t,
		"skew",
		a.logged(
			t,
			a.Alfa.PIC.Actor,
			a.alfa.RequestAt(target, minified, "2026-03-10T10:06:30+07:00"),
		).Explanation.Skew,
		390*time.Second,
	)
	a.Clock.Advance(time.Hour)
	Equal(t, "an old token", a.logged(t, a.Alfa.PIC.Actor, balance(a.alfa)).Explanation.Mistake,
		"token_expired")
}

func TestTheLogMasksCustomersByRoleAndKeepsNoSecret(t *testing.T) {
	a := start(t)
	engineer := a.Alfa.PIC.Actor
	engineer.Seats = models.Seats{a.Alfa.ID: {models.IntegrationPIC}}
	inquiry := func() *snaptest.Request {
		return a.alfa.Request(snaptest.InquiryPath, snaptest.OrderBody("r", Wallet, "10000.00"))
	}
	for name, c := range map[string]struct {
		actor models.Actor
		sees  bool
	}{"an engineer": {engineer, false}, "an officer": {a.As(models.Officer), false}, "finance": {a.As(models.Finance), true}, "a transactions PIC": {a.Alfa.PIC.Actor, true}} {
		line := a.logged(t, c.actor, inquiry())
		Equal(t, name+" sees the number in the body", strings.Contains(line.Body, Wallet), c.sees)
		Equal(t, name+" sees the number in the answer", strings.Contains(line.Answer, Wallet), c.sees)
		Equal(t, name+" sees the name", strings.Contains(line.Answer, "Citra"), c.sees)
	}
	_, err := a.Requests.Get(t.Context(), a.Bravo.PIC.Actor, a.logged(t, engineer, inquiry()).RequestID)
	Refused(t, err, "error.not_found")

	secret := a.alfa.Secret.RevealText()
	for _, careless := range []*snaptest.Request{
		a.alfa.TokenRequest(), a.alfa.TokenRequest().With("X-CLIENT-KEY", secret), inquiry().With("X-SIGNATURE", secret), inquiry().With("X-Client-Secret", secret),
		inquiry().With("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte("a:"+secret))), inquiry().WithBody(`{"clientSecret":"` + secret + "\x00\xff"),
		inquiry().WithBody(a.alfa.Key.PEM().RevealText()), a.alfa.Request("/v1.0/nowhere?secret="+secret, "{}"),
	} {
		line := a.logged(t, a.As(models.Auditor), careless)
		stored := strings.Join(
			[]string{line.Target, line.Headers, line.Body, line.Answer, line.Explanation.SignedText},
			" ",
		)
		for _, hidden := range []string{secret[:12], "PRIVATE KEY", a.alfa.Token[:40]} {
			if strings.Contains(stored, hidden) {
				t.Errorf("the log has %s in %s", hidden, stored)
			}
		}
	}
}

func TestAFloodIsCountedAndCrowdsOutNoPartner(t *testing.T) {
	a := start(t)
	node := a.Node() // which writes only when it is told to
	for range 20_000 {
		node.Requests.Add(requestlog.Exchange{At: a.Clock.Now(), Code: "4017300"})
	}
	node.Requests.Add(requestlog.Exchange{At: a.Clock.Now(), Code: "2001100", Authenticated: true})
	Must(t, node.Requests.Flush(t.Context()))
	kept := Value[int](a.World, `select count(*) from api_requests where code = '4017300'`)
	Equal(t, "most were kept out", kept < 10_000, true)
	Equal(t, "kept and counted",
		kept+Value[int](a.World, `select sum((explanation->>'dropped')::int)::int from api_requests`),
		20_000)
	Equal(t, "the partner's",
		Value[int](a.World, `select count(*) from api_requests where code = '2001100'`), 1)
}

func TestAFloodOfForgeriesIsSlowedAndStillAnswered(t *testing.T) {
	a := start(t)
	var slowed atomic.Bool
	var callers sync.WaitGroup
	for range 16 {
		callers.Go(func() {
			for sent := 0; sent < 1000 && !slowed.Load(); sent++ {
				if expect(
					t,
					balance(a.alfa).With("X-SIGNATURE", "wrong"),
					"4011100",
				).Header.Get(
					"Retry-After",
				) == "1" {
					slowed.Store(true)
				}
			}
		})
	}
	callers.Wait()
	Equal(t, "some were made to wait", slowed.Load(), true)
	Equal(t, "the partner's own", expect(t, balance(a.alfa), "2001100").Header.Get("Retry-After"), "")
}

func TestOldRequestsAreArchivedBeforeTheyArePruned(t *testing.T) {
	dir, ctx := filepath.Join(t.TempDir(), "archive"), t.Context()
	a := start(t, func(config *instance.Config) { config.ArchiveDir = dir })
	old := a.logged(t, a.As(models.Auditor), balance(a.alfa).With("X-SIGNATURE", "wrong"))
	a.Clock.Advance(24 * time.Hour)
	a.logged(t, a.As(models.Auditor), a.alfa.TokenRequest())
	a.Clock.Advance(90 * 24 * time.Hour)

	Must(t, os.WriteFile(dir, nil, 0o600))
	_, err := a.Requests.Archive(ctx)
	Equal(t, "it fails with nowhere to write", err != nil, true)
	Equal(t, "requests kept", Value[int](a.World, `select count(*) from api_requests`), 3)
	Must(t, os.Remove(dir))
	archived, err := a.Requests.Archive(ctx)
	Must(t, err)
	Equal(t, "archived", archived, 2)
	Equal(t, "left", Value[int](a.World, `select count(*) from api_requests`), 1)

	var content strings.Builder
	Must(
		t,
		requestlog.ReadArchive(
			&content,
			filepath.Join(dir, "requests-2026-03-10-1.jsonl.gz.age"),
			a.Vault.Keyring(),
		),
	)
	want, _ := json.Marshal(old)
	Equal(t, "the second line", strings.Split(content.String(), "\n")[1], string(want))
}
