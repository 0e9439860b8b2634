package feeds_test

import (
	"crypto/tls"
	"io"
	"os"
	"testing"

	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

func TestASyslogServerThatClosesOutOfTurnHasConfirmedNothing(t *testing.T) {
	t.Parallel()
	certificate, key := tooltest.Certificate(t, t.TempDir(), "syslog")
	identity, err := tls.LoadX509KeyPair(certificate, key)
	Must(t, err)
	authority, err := os.ReadFile(certificate)
	Must(t, err)
	w := New(t)

	// HASTY closes without reading. LEAVING reads all, but stops before it can have stored it.
	codes := []string{"HASTY", "LEAVING"}
	for _, code := range codes {
		listener, err := tls.Listen("tcp", "127.0.0.1:0", &tls.Config{Certificates: []tls.Certificate{identity}})
		Must(t, err)
		t.Cleanup(func() { _ = listener.Close() })
		go func() {
			for {
				conn, err := listener.Accept()
				if err != nil {
					return
				}
				secure := conn.(*tls.Conn)
				_ = secure.Handshake()
				if code == "HASTY" {
					_ = secure.CloseWrite()
				} else {
					_ = listener.Close()
				}
				_, _ = io.Copy(io.Discard, conn)
				_ = conn.Close()
			}
		}()
		input := sample.FeedInput(code)
		input.Settings.Address = listener.Addr().String()
		input.Settings.Ranges = loopback(t)
		input.Settings.Authorities = string(authority)
		Must(t, w.AddFeed(t.Context(), input))
	}
	for _, code := range codes {
		Eventually(t, code+" has failed", func() bool { return overview(t, w, code).Trouble != "" })
		Equal(t, code+" has had no delivery", overview(t, w, code).DeliveredAt.IsZero(), true)
	}
	awaitTrouble(t, w, "HASTY", "trouble.feed_unconfirmed")
}
