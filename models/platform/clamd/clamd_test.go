package clamd_test

import (
	"context"
	"io"
	"net"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

func TestMain(m *testing.M) { Main(m) }

// upload gives a document to a node whose scanner does as talk says. Then it
// waits for the node to hang up.
func upload(ctx context.Context, t *testing.T, talk func(net.Conn)) error {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(t, err)
	defer listener.Close()
	go func() {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		talk(conn)
		_, _ = io.Copy(io.Discard, conn)
	}()
	w := New(t, func(c *instance.Config) { c.Clamd = listener.Addr().String() })
	result := make(chan error, 1)
	go func() {
		scan := sample.Scan("X", "doc_photos")
		result <- w.Onboarding.Upload(ctx, w.Alfa.PIC.Actor, w.Alfa.ID, scan)
	}()
	Eventually(t, "the upload ends", func() bool { return len(result) > 0 })
	return <-result
}

func TestAVerdictWithNoEndIsNoVerdict(t *testing.T) {
	err := upload(t.Context(), t, func(conn net.Conn) {
		_, _ = io.WriteString(conn, "stream: "+strings.Repeat("a", 1<<20))
	})
	Refused(t, err, "error.scanner")
}

func TestAScanEndsWithItsRequest(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	err := upload(ctx, t, func(conn net.Conn) {
		_, _ = conn.Read(make([]byte, 1))
		cancel()
	})
	Equal(t, "refused", err != nil, true)
}
