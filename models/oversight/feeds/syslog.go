package feeds

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"time"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
)

// errUnconfirmed says that a syslog server may not have read what was written to it.
var errUnconfirmed = models.Refuse(models.Unavailable, "trouble.feed_unconfirmed")

// How long a server must keep its connection open after the last message.
const (
	minLinger = 200 * time.Millisecond
	maxLinger = 2 * time.Second
)

// sendSyslog sends a batch on a connection of its own, as RFC 5425 has it.
//
// Syslog has no acknowledgement, and a write succeeds as soon as the kernel has it. But a
// server must answer TLS's close_notify with its own (section 4.4), and it reads ours only
// after every message. A server also closes when it stops, or will not have us. So its close
// counts only if it waited for ours, and if the server then takes another connection.
func sendSyslog(ctx context.Context, peer *egress.Peer, b batch) error {
	began := time.Now()
	conn, err := peer.Dial(ctx, b.feed.Settings.Address)
	if err != nil {
		return err
	}
	defer conn.Close()
	stopWatching := context.AfterFunc(ctx, func() { _ = conn.NetConn().Close() })
	defer stopWatching()
	linger := min(max(2*time.Since(began), minLinger), maxLinger)

	if _, err := conn.Write(framesOf(b)); err != nil {
		return egress.StreamError(ctx, err)
	}
	if err := closeInTurn(ctx, conn, linger); err != nil {
		return err
	}
	again, err := peer.Dial(ctx, b.feed.Settings.Address)
	if err != nil {
		return errUnconfirmed
	}
	// Reading to the end spares the server a reset, which it would log.
	_ = again.CloseWrite()
	_ = again.SetReadDeadline(time.Now().Add(linger))
	_, _ = io.Copy(io.Discard, again)
	_ = again.Close()
	return nil
}

// closeInTurn checks that the server closes after we do, and not before.
func closeInTurn(ctx context.Context, conn *tls.Conn, linger time.Duration) error {
	_ = conn.SetReadDeadline(time.Now().Add(linger)) // which fails only if reading will
	_, err := io.Copy(io.Discard, conn)
	if err == nil {
		return errUnconfirmed
	}
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		return egress.StreamError(ctx, err)
	}
	_ = conn.SetReadDeadline(time.Time{}) // ctx ends the wait
	if err := conn.CloseWrite(); err != nil {
		return egress.StreamError(ctx, err)
	}
	if _, err := io.Copy(io.Discard, conn); err != nil {
		return errUnconfirmed
	}
	return nil
}

const auditFacility = 13 // "log audit"

var severities = map[Kind]int{
	KindAlarm:     2, // critical
	KindRefusal:   4, // warning
	KindAudit:     5, // notice
	KindHeartbeat: 6, // informational
}

// framesOf spells each message by RFC 5424, after its length.
func framesOf(b batch) []byte {
	host := "-"
	if source, err := url.Parse(b.source); err == nil && source.Hostname() != "" {
		host = string(asASCII([]byte(source.Hostname())))
	}
	var frames []byte
	for _, m := range b.messages {
		priority := auditFacility*8 + severities[m.Kind]
		at := m.Time.UTC().Format("2006-01-02T15:04:05.000000Z")
		header := fmt.Sprintf("<%d>1 %s %s gerbang - %s - ", priority, at, host, m.Kind)
		frames = fmt.Appendf(frames, "%d %s%s", len(header)+len(m.text), header, m.text)
	}
	return frames
}

// asASCII escapes the rest of Unicode in JSON. RFC 5424 wants a byte order mark before
// UTF-8, and JSON parsers refuse one.
func asASCII(encoded []byte) []byte {
	ascii := make([]byte, 0, len(encoded))
	for _, r := range string(encoded) {
		if r < utf8.RuneSelf {
			ascii = utf8.AppendRune(ascii, r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			ascii = fmt.Appendf(ascii, `\u%04x`, unit)
		}
	}
	return ascii
}
