package mail_test

import (
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/emersion/go-smtp"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func TestMailSignsInOverTLSOnlyToTheServerThatItNames(t *testing.T) {
	certified := httptest.NewTLSServer(nil) // for its certificate, which names 127.0.0.1 and not localhost
	certified.Close()
	roots := filepath.Join(t.TempDir(), "roots.pem")
	Must(
		t,
		os.WriteFile(
			roots,
			pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certified.Certificate().Raw}),
			0o600,
		),
	)
	t.Setenv("SSL_CERT_FILE", roots)

	for _, security := range []string{"starttls", "tls"} {
		server := smtp.NewServer(
			smtp.BackendFunc(
				func(*smtp.Conn) (smtp.Session, error) { return &relay{received: make(chan string, 1)}, nil },
			),
		)
		server.TLSConfig = &tls.Config{Certificates: certified.TLS.Certificates}
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		Must(t, err)
		if security == "tls" {
			listener = tls.NewListener(listener, server.TLSConfig)
		}
		go func() { _ = server.Serve(listener) }()
		defer server.Close()

		w := New(t, func(c *instance.Config) { c.MailServer = models.MailServer{} })
		use := func(host string) {
			form := models.Form{
				"host":     host,
				"port":     fmt.Sprint(listener.Addr().(*net.TCPAddr).Port),
				"security": security,
				"username": "gerbang",
				"sender":   "snap@bank.example",
			}
			change, err := w.Approvals.ProposeMailServer(
				t.Context(),
				w.As(models.Admin),
				forms.MailServer(form),
				keys.SecretText("right password"),
			)
			Must(t, w.Approve(t.Context(), change, err))
		}
		use("127.0.0.1")
		Equal(t, "the error of "+security, sendTest(t, w, w.As(models.Admin)), "")
		use("localhost")
		_, err = w.Outbox.Probe(t.Context())
		Equal(t, fmt.Sprint(err), strings.Contains(fmt.Sprint(err), "not localhost"), true)
	}
}
