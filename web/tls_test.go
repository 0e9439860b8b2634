package web_test

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/pgtest"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/web"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func read(t *testing.T, file string) string {
	t.Helper()
	content, err := os.ReadFile(file)
	Must(t, err)
	return string(content)
}

// trusting returns a client that trusts one certificate, and shows its own if it is given one and its key.
func trusting(t *testing.T, server string, own ...string) *http.Client {
	t.Helper()
	config := &tls.Config{RootCAs: x509.NewCertPool()}
	config.RootCAs.AppendCertsFromPEM([]byte(read(t, server)))
	if len(own) > 0 {
		pair, err := tls.LoadX509KeyPair(own[0], own[1])
		Must(t, err)
		config.Certificates = []tls.Certificate{pair}
	}
	return &http.Client{Transport: &http.Transport{TLSClientConfig: config, DisableKeepAlives: true}}
}

func shakesHands(t *testing.T, address string, offer ...string) bool {
	t.Helper()
	return exec.Command(tooltest.Path(t, "openssl"), append([]string{"s_client", "-connect", address}, offer...)...).
		Run() ==
		nil
}

func standing(t *testing.T, w *World, obligation string) string {
	t.Helper()
	report, err := w.Reports.Evidence(t.Context(), w.As(models.Auditor))
	Must(t, err)
	o := report.Obligations[slices.IndexFunc(report.Obligations, func(o models.Obligation) bool { return o.Key == "obligation."+obligation })]
	return fmt.Sprint(o.Level, " ", o.Figures[0].Key)
}

func TestTLS12IsOffUnlessAskedForAndThenHasOnlyTheListedSuites(t *testing.T) {
	t.Parallel()
	certificate, err := web.LoadCertificate(tooltest.Certificate(t, t.TempDir(), "server"))
	Must(t, err)
	for allowed, want := range map[bool][2]string{false: {"enforced figure.tls_current", "trouble.tls_version"}, true: {"not_met figure.tls_outdated", "trouble.certificate"}} {
		w := New(t, func(c *instance.Config) { c.ServesTLS, c.AllowTLS12 = true, allowed })
		address := serve(t, w, &web.Server{Certificate: certificate}).Console.Addr().String()
		Equal(t, "1.3", shakesHands(t, address, "-tls1_3"), true)
		Equal(t, "1.2, listed",
			shakesHands(t, address, "-tls1_2", "-cipher", "ECDHE-RSA-AES256-GCM-SHA384"), allowed)
		Equal(t, "1.2, not listed",
			shakesHands(t, address, "-tls1_2", "-cipher", "ECDHE-RSA-CHACHA20-POLY1305:ECDHE-RSA-AES128-SHA"),
			false)
		Equal(t, "the evidence report", standing(t, w, "tls"), want[0])

		// A receiver that speaks only 1.2 is either turned down, or gets as far as showing a certificate that nobody trusts.
		old := httptest.NewUnstartedServer(http.NotFoundHandler())
		old.TLS = &tls.Config{MaxVersion: tls.VersionTLS12}
		old.StartTLS()
		defer old.Close()
		Must(t, w.Allow(t.Context(), "127.0.0.1"))
		w.Edit(w.Alfa, models.Form{"callback_url": old.URL, "callback_format": "snap"})
		w.Topup(w.Alfa, Wallet, 10_000*models.Rupiah)
		Eventually(t, "it has been tried",
			func() bool { return Value[bool](w, `select exists (select from callback_attempts)`) })
		Equal(t, "a callback", Value[string](w, `select trouble from callback_attempts limit 1`), want[1])
	}
}

func TestACertificateIsReplacedWithoutARestart(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	chain, key := tooltest.Certificate(t, dir, "first")
	newChain, newKey := tooltest.Certificate(t, dir, "second")
	certificate, err := web.LoadCertificate(chain, key)
	Must(t, err)
	w := New(t)
	n, first, second := serve(
		t,
		w,
		&web.Server{Certificate: certificate, Metrics: listen(t)},
	), trusting(
		t,
		chain,
	), trusting(
		t,
		newChain,
	)
	serves := func(client *http.Client) bool { return n.client(w.Alfa.Live).TokenRequest().SendBy(client).Status != 0 }

	Must(t, os.Rename(newChain, chain))
	Eventually(t, "a certificate with the wrong key is told of", func() bool {
		_, scraped := get(t, "http://"+n.Server.Metrics.Addr().String()+"/metrics")
		return strings.Contains(scraped, `gerbang_task_failing{task="reading the TLS certificate again"} 1`)
	})
	Equal(t, "halfway, the old one serves", serves(first), true)
	Must(t, os.Rename(newKey, key))
	Eventually(t, "the new one serves", func() bool { return serves(second) })
	Equal(t, "the old one", serves(first), false)
}

func TestADossierCanRequireAClientCertificate(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	chain, key := tooltest.Certificate(t, dir, "server")
	own, ownKey := tooltest.Certificate(t, dir, "alfa")
	other, otherKey := tooltest.Certificate(t, dir, "other")
	certificate, err := web.LoadCertificate(chain, key)
	Must(t, err)
	w := New(t)
	w.Edit(w.Alfa, models.Form{"client_certificates": read(t, own)})
	w.Clock.Set(time.Now())
	n := serve(t, w, &web.Server{Certificate: certificate, ClientCertificates: true})
	token := n.client(w.Alfa.Live).TokenRequest

	Equal(t, "with its own", token().SendBy(trusting(t, chain, own, ownKey)).Code, "2007300")
	Equal(t, "with another", token().SendBy(trusting(t, chain, other, otherKey)).Code, "4017300")
	Equal(t, "with none",
		token().With("X-Client-Cert", url.PathEscape(read(t, own))).SendBy(trusting(t, chain)).Code,
		"4017300")
	Equal(t, "another partner, with none",
		n.client(w.Bravo.Live).TokenRequest().SendBy(trusting(t, chain)).Code, "2007300")
	w.Clock.Advance(31 * 24 * time.Hour)
	Equal(t, "once it has expired", token().SendBy(trusting(t, chain, own, ownKey)).Code, "4017300")
	Must(t, n.Requests.Flush(t.Context()))
	Equal(
		t,
		"the log says why",
		Value[int](
			w,
			`select count(*) from api_requests where explanation->>'cause' = 'refusal.client_certificate'`,
		),
		3,
	)
}

func TestTheDocumentedNginxServesTwoNodes(t *testing.T) {
	t.Parallel()
	dir := pgtest.SharedDir(t)
	chain, _ := tooltest.Certificate(t, dir, "server")
	own, ownKey := tooltest.Certificate(t, dir, "alfa")
	w := New(t, func(c *instance.Config) {
		c.TrustedProxies, c.ClientCertificateHeader = []netip.Prefix{
			netip.MustParsePrefix("127.0.0.1/32"),
		}, "X-Client-Cert"
	})
	w.Edit(w.Alfa, models.Form{"client_certificates": read(t, own)})
	w.Clock.Set(time.Now())
	nodes := []node{serve(t, w, new(web.Server)), serve(t, w, new(web.Server))}
	address := snaptest.Nginx(
		t,
		filepath.Join("..", "docs", "deploy", "nginx.conf"),
		dir,
		nodes[0].Console.Addr().String(),
		nodes[1].Console.Addr().String(),
	)
	alfa, https := snaptest.Client{
		Client: w.Alfa.Live,
		URL:    "https://" + address,
		Now:    w.Clock.Now,
	}, trusting(
		t,
		chain,
		own,
		ownKey,
	)

	Equal(t, "TLS 1.2", shakesHands(t, address, "-tls1_2"), false)
	Equal(
		t,
		"a certificate in a header",
		alfa.TokenRequest().
			With("X-Client-Cert", url.PathEscape(read(t, own))).
			SendBy(trusting(t, chain)).
			Code,
		"4017300",
	)
	alfa.Token = alfa.TokenRequest().
		With("X-Forwarded-For", "198.51.100.9").
		SendBy(https).
		Field("accessToken")
	topups := func(batch string) (codes []string) {
		for i := range 4 { // the path is signed as it is sent
			codes = append(
				codes,
				alfa.Request("/snap"+snaptest.TopupPath+".htm?a=b%20c", snaptest.OrderBody(fmt.Sprint(batch, i), Wallet, "10000.00")).
					SendBy(https).
					Code,
			)
		}
		return slices.Compact(codes)
	}
	Equal(t, "both nodes", strings.Join(topups("both"), " "), "2003800")
	Must(t, nodes[0].stop())
	Equal(t, "one node", strings.Join(topups("one"), " "), "2003800")
	Must(t, nodes[1].stop())
	Equal(t, "no node", strings.Join(topups("none"), " "), "5003801")
}
