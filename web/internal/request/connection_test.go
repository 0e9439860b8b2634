package request

import (
	"io"
	"net"
	"strings"
	"testing"
)

func TestLookingForAHangUpLosesNothingThatWasSent(t *testing.T) {
	for _, size := range []int{0, 100, 3 * maxReadAhead} {
		ours, theirs := net.Pipe()
		conn := &connection{Conn: ours}
		if conn.hasHungUp() {
			t.Errorf("%d bytes: a silent peer is taken to have hung up", size)
		}
		sent := strings.Repeat("0123456789", size)[:size]
		go func() {
			_, _ = io.WriteString(theirs, sent)
			_ = theirs.Close()
		}()
		for len(conn.ahead) < maxReadAhead {
			if conn.hasHungUp() {
				break
			}
		}
		received, err := io.ReadAll(conn)
		if err != nil {
			t.Errorf("%d bytes: %v", size, err)
		}
		if string(received) != sent {
			t.Errorf("the %d bytes received are not the %d sent", len(received), size)
		}
		if !conn.hasHungUp() {
			t.Errorf("%d bytes: the hang-up is not noticed", size)
		}
	}
}
