package mail_test

import (
	"fmt"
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
		message := fmt.Sprint(err)
		if !strings.Contains(message, "has sent over 256 KiB") {
			t.Errorf("%s: the error does not name the limit: %.200s", name, message)
		}
		if len(message) > 1000 {
			t.Errorf("%s: the error has %d bytes, want at most 1000", name, len(message))
		}
	}
}
