package backends_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/backends"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

type identity struct {
	tls.Certificate
	pem string
	key keys.Secret
}

// issue makes a certificate for loopback or, with no authority, an authority.
func issue(t *testing.T, name string, authority *identity, expiry time.Time) identity {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	Must(t, err)
	template := &x509.Certificate{
		Subject:               pkix.Name{CommonName: name},
		NotBefore:             time.Unix(0, 0),
		NotAfter:              expiry,
		IPAddresses:           []net.IP{net.IPv4(127, 0, 0, 1)},
		IsCA:                  authority == nil,
		BasicConstraintsValid: true,
	}
	signer := tls.Certificate{Leaf: template, PrivateKey: key}
	if authority != nil {
		signer = authority.Certificate
	}
	der, err := x509.CreateCertificate(rand.Reader, template, signer.Leaf, key.Public(), signer.PrivateKey)
	Must(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	Must(t, err)

	issued := identity{
		pem: string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})),
		key: keys.NewSecret(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})),
	}
	issued.Certificate, err = keys.TLSIdentity(issued.pem, issued.key)
	Must(t, err)
	return issued
}

func (i identity) use(in *backends.SettingsInput) {
	in.Settings.Certificate = i.pem
	in.Key = i.key
}

var farOff = time.Now().AddDate(10, 0, 0)

func TestMutualTLSUnderAPrivateAuthorityOutlastsARotationOfKeys(t *testing.T) {
	t.Parallel()
	w := New(t, OwnMasterKey(t))
	ctx := t.Context()
	authority := issue(t, "Bank Contoh CA", nil, farOff)
	server := httptest.NewUnstartedServer(http.HandlerFunc(answerAsAsked))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.TLS = &tls.Config{
		Certificates: []tls.Certificate{issue(t, "core", &authority, farOff).Certificate},
		ClientAuth:   tls.RequireAndVerifyClientCert,
		ClientCAs:    x509.NewCertPool(),
	}
	server.TLS.ClientCAs.AddCert(authority.Leaf)
	server.StartTLS()
	defer server.Close()

	Must(t, w.AddBackend(ctx, Core, server.URL, nil))
	live, _ := probe(t, w)
	Equal(t, "the trouble with no authority", live.Trouble, "trouble.certificate")

	Must(t, w.EditBackend(ctx, Core, func(in *backends.SettingsInput) {
		in.Settings.Authorities = authority.pem
	}))
	// Under TLS 1.3 the refusal follows the handshake, and a reset can overtake it.
	Eventually(t, "the lack of a client certificate is named", func() bool {
		live, _ = probe(t, w)
		Equal(t, "it passes with no client certificate", live.Passed(), false)
		return live.Trouble == "trouble.identity"
	})

	Must(t, w.EditBackend(ctx, Core, issue(t, "gerbang", &authority, farOff).use))
	Must(t, send(t, w.Instance, models.Live, ""))
	_, err := w.RotateKeys()
	Must(t, err)
	Must(t, send(t, w.Node(), models.Live, ""))
	Must(t, w.VerifyAudit())
}

func TestAPrivateKeyIsStoredOnlyWhileSettingsNeedIt(t *testing.T) {
	t.Parallel()
	w := New(t)
	ctx := t.Context()
	admin := w.As(models.Admin)
	first := issue(t, "first", nil, farOff)
	second := issue(t, "second", nil, w.Clock.Now().AddDate(0, 0, 10))
	expectKeys := func(when string, want int) {
		t.Helper()
		const stored = `select count(*) from secrets where name like 'backend/%'`
		Equal(t, "keys in the vault "+when, Value[int](w, stored), want)
	}
	propose := func(edit func(*backends.SettingsInput)) (int64, error) {
		core, err := w.Backends.Get(ctx, admin, Core)
		Must(t, err)
		input := backends.SettingsInput{Settings: core.Settings, Reason: "A test."}
		edit(&input)
		return w.Backends.Propose(ctx, admin, Core, input)
	}
	rename := func(in *backends.SettingsInput) { in.Settings.Name += "!" }
	Must(t, w.AddBackend(ctx, Core, "https://core.example", first.use))
	Must(t, w.Route(ctx, Core, "27"))

	Must(t, w.EditBackend(ctx, Core, rename))
	expectKeys("after an edit that gives none", 1)
	_, err := propose(func(in *backends.SettingsInput) { in.Settings.Certificate = second.pem })
	Refused(t, err, "error.backend_key")
	_, err = propose(func(in *backends.SettingsInput) { in.Key = second.key })
	Refused(t, err, "error.backend_key")

	keeping, err := propose(rename)
	Must(t, err)
	Must(t, w.Approvals.Withdraw(ctx, admin, keeping))
	expectKeys("after an edit that kept it is withdrawn", 1)
	_, err = propose(second.use)
	Must(t, err)
	expectKeys("while another waits", 2)
	Must(t, w.Backends.Pause(ctx, admin, Core, "A test."))
	expectKeys("after a pause has closed that edit", 1)

	Must(t, w.EditBackend(ctx, Core, second.use))
	expectKeys("after it is replaced", 1)
	Equal(t, "doctor, of a certificate with ten days left", doctorsVerdicts(t, w), "ok warn")
	Must(t, w.EditBackend(ctx, Core, func(in *backends.SettingsInput) { in.Settings.Certificate = "" }))
	expectKeys("after the certificate is removed", 0)
}
