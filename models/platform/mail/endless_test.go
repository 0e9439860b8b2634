package mail_test

import (
	"net"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestAGreetingWithNoEndIsGivenUp(t *testing.T) {
	for name, piece := range map[string]string{"one line": "220 ", "many lines": "220-more\r\n"} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		Must(t, err)
		defer listener.Close()
		go func() {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			defer conn.Close()
			_, _ = conn.Write([]byte(strings.Repeat(piece, 1<<20)))
		}()
		w := New(t, func(c *instance.Config) { c.MailServer.Port = listener.Addr().(*net.TCPAddr).Port })
		_, err = w.Outbox.Probe(t.Context())
		if err == nil || !strings.Contains(err.Error(), "has sent over 256 KiB") || len(err.Error()) > 1000 {
			t.Errorf("%s: %.200v", name, err)
		}
	}
}
