package mail

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"time"
	"unicode"

	gomail "github.com/wneessen/go-mail"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// connectTimeout is for connecting and signing in. A message gets all the time
// that its job has: a server may scan it before it answers, and to give up then
// is to send it twice (RFC 5321 §4.5.3.2.6).
const connectTimeout = 20 * time.Second

// maxReplyBytes is the most that a server may send in one session, its
// certificates included.
const maxReplyBytes = 256 << 10

var errLongReply = errors.New(
	"the server has sent over 256 KiB, which no mail server does: check its host and port",
)

// limitedConn is a connection that gives up on a server that never stops talking.
// Package textproto would hold a reply of any length.
type limitedConn struct {
	net.Conn
	received *atomic.Int64
}

func (c limitedConn) Read(into []byte) (int, error) {
	if c.received.Load() > maxReplyBytes {
		return 0, errLongReply
	}
	n, err := c.Conn.Read(into)
	c.received.Add(int64(n))
	return n, err
}

// sendOverSMTP connects, signs in, and sends envelope if there is one.
func (o *Outbox) sendOverSMTP(
	ctx context.Context,
	server models.MailServer,
	envelope *gomail.Msg,
) error {
	// go-mail leaves open a connection whose session fails, and heeds ctx only
	// while it dials.
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	var received atomic.Int64
	dial := func(dialling context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(dialling, network, address)
		if err != nil {
			return nil, err
		}
		context.AfterFunc(ctx, func() { _ = conn.Close() })
		limited := limitedConn{Conn: conn, received: &received}
		if server.Security != models.MailTLS {
			return limited, nil
		}
		// TLS goes on top, since go-mail knows an encrypted connection by its type.
		secure := tls.Client(limited, &tls.Config{ServerName: server.Host})
		if err := secure.HandshakeContext(dialling); err != nil {
			return nil, err
		}
		return secure, nil
	}
	err := o.runSession(ctx, server, envelope, dial)
	if err != nil && received.Load() > maxReplyBytes {
		return errLongReply // in place of an error that quotes all of it
	}
	return err
}

func (o *Outbox) runSession(
	ctx context.Context,
	server models.MailServer,
	envelope *gomail.Msg,
	dial gomail.DialContextFunc,
) error {
	options := []gomail.Option{gomail.WithDialContextFunc(dial)}
	if envelope != nil && !isInternational(envelope) {
		// A later server that lacks SMTPUTF8 would bounce a message that asks
		// for it.
		options = append(options, gomail.WithoutSMTPUTF8())
	}
	client, err := o.client(ctx, server, options...)
	if err != nil {
		return err
	}
	session, err := client.DialToSMTPClientWithContext(ctx)
	if err != nil {
		return err
	}
	defer func() {
		// The server has taken the message or not, whatever becomes of QUIT.
		if session.UpdateDeadline(connectTimeout) == nil {
			_ = session.Quit()
		}
	}()
	if envelope == nil {
		return nil
	}
	if err := gomail.WithTimeout(store.JobTimeout)(client); err != nil {
		return err
	}
	return client.SendWithSMTPClient(session, envelope)
}

// isInternational reports whether an address needs SMTPUTF8. All else is
// encoded as ASCII.
func isInternational(envelope *gomail.Msg) bool {
	for _, party := range append(envelope.GetFrom(), envelope.GetTo()...) {
		if strings.ContainsFunc(party.Address, func(r rune) bool { return r > unicode.MaxASCII }) {
			return true
		}
	}
	return false
}

func (o *Outbox) client(
	ctx context.Context,
	server models.MailServer,
	options ...gomail.Option,
) (*gomail.Client, error) {
	options = append(
		options,
		gomail.WithPort(server.Port),
		gomail.WithTimeout(connectTimeout),
		gomail.WithHELO(o.helloName()),
		gomail.WithoutRset(),
	)
	// Discovery would take a connection that it did not dial for an unencrypted
	// one. This is its order.
	mechanisms := []gomail.SMTPAuthType{
		gomail.SMTPAuthSCRAMSHA256PLUS,
		gomail.SMTPAuthSCRAMSHA256,
		gomail.SMTPAuthSCRAMSHA1PLUS,
		gomail.SMTPAuthSCRAMSHA1,
		gomail.SMTPAuthNTLM,
		gomail.SMTPAuthCramMD5,
		gomail.SMTPAuthPlain,
		gomail.SMTPAuthLogin,
	}
	switch server.Security {
	case models.MailStartTLS:
		options = append(options, gomail.WithTLSPolicy(gomail.TLSMandatory))
	case models.MailTLS:
		options = append(options, gomail.WithSSL())
	case models.MailPlain: // this server is on this machine
		options = append(options, gomail.WithTLSPolicy(gomail.NoTLS))
		mechanisms = []gomail.SMTPAuthType{
			gomail.SMTPAuthPlainNoEnc,
			gomail.SMTPAuthLoginNoEnc,
		}
	}
	if server.PasswordName != "" {
		password, err := o.vault.Get(o.db.Session(ctx), server.PasswordName)
		if err != nil {
			return nil, err
		}
		options = append(
			options,
			gomail.WithOpportunisticSMTPAuth(mechanisms...),
			gomail.WithUsername(server.Username),
			gomail.WithPassword(password.RevealText()),
		)
	}
	return gomail.NewClient(server.Host, options...)
}

// helloName is the name that EHLO gives. A server may refuse one that is no
// whole domain, as a container's is not (RFC 5321 §2.3.5).
func (o *Outbox) helloName() string {
	if machine, _ := os.Hostname(); strings.Contains(machine, ".") {
		return machine
	}
	return o.domain()
}

// domain is the console's host, as mail spells it.
func (o *Outbox) domain() string {
	console, err := url.Parse(o.letterhead.URL)
	if err != nil || console.Hostname() == "" { // only a probe can be without one
		return "localhost"
	}
	address, err := netip.ParseAddr(console.Hostname())
	switch {
	case err != nil:
		return console.Hostname()
	case address.Is6():
		return "[IPv6:" + address.String() + "]"
	default:
		return "[" + address.String() + "]"
	}
}
