package mail

import (
	"context"
	"crypto/tls"
	"net"
	"net/netip"
	"net/url"
	"os"
	"strings"
	"time"
	"unicode"

	gomail "github.com/wneessen/go-mail"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// patience is for connecting and signing in. A message gets all the time that its job has:
// a server may scan it before it answers, and to give up then is to send it twice (RFC 5321 §4.5.3.2.6).
const patience = 20 * time.Second

// converse connects, signs in, and sends envelope if there is one.
func (o *Outbox) converse(ctx context.Context, server models.MailServer, envelope *gomail.Msg) error {
	// go-mail leaves open a connection whose session fails, and heeds ctx only while it dials.
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	dial := (&net.Dialer{}).DialContext
	if server.Security == models.MailTLS {
		dial = (&tls.Dialer{}).DialContext
	}
	options := []gomail.Option{gomail.WithDialContextFunc(func(dialling context.Context, network, address string) (net.Conn, error) {
		conn, err := dial(dialling, network, address)
		if err == nil {
			context.AfterFunc(ctx, func() { _ = conn.Close() })
		}
		return conn, err
	})}
	if envelope != nil && !isInternational(envelope) {
		options = append(options, gomail.WithoutSMTPUTF8()) // which a later server that lacks it would bounce
	}
	client, err := o.client(ctx, server, options...)
	if err != nil {
		return err
	}
	session, err := client.DialToSMTPClientWithContext(ctx)
	if err != nil {
		return err
	}
	if envelope != nil {
		if err = gomail.WithTimeout(store.JobPatience)(client); err == nil {
			err = client.SendWithSMTPClient(session, envelope)
		}
	}
	// The server has taken the message or not, whatever becomes of the farewell.
	if session.UpdateDeadline(patience) == nil {
		_ = session.Quit()
	}
	return err
}

// isInternational reports whether an address needs SMTPUTF8. All else is encoded as ASCII.
func isInternational(envelope *gomail.Msg) bool {
	for _, party := range append(envelope.GetFrom(), envelope.GetTo()...) {
		if strings.ContainsFunc(party.Address, func(r rune) bool { return r > unicode.MaxASCII }) {
			return true
		}
	}
	return false
}

func (o *Outbox) client(ctx context.Context, server models.MailServer, options ...gomail.Option) (*gomail.Client, error) {
	options = append(options, gomail.WithPort(server.Port), gomail.WithTimeout(patience), gomail.WithHELO(o.greeting()), gomail.WithoutRset())
	// Discovery would take a connection that it did not dial for an unencrypted one. This is its order.
	mechanisms := []gomail.SMTPAuthType{
		gomail.SMTPAuthSCRAMSHA256PLUS, gomail.SMTPAuthSCRAMSHA256, gomail.SMTPAuthSCRAMSHA1PLUS, gomail.SMTPAuthSCRAMSHA1,
		gomail.SMTPAuthNTLM, gomail.SMTPAuthCramMD5, gomail.SMTPAuthPlain, gomail.SMTPAuthLogin,
	}
	switch server.Security {
	case models.MailStartTLS:
		options = append(options, gomail.WithTLSPolicy(gomail.TLSMandatory))
	case models.MailTLS:
		options = append(options, gomail.WithSSL())
	case models.MailPlain: // this server is on this machine
		options, mechanisms = append(options, gomail.WithTLSPolicy(gomail.NoTLS)), []gomail.SMTPAuthType{gomail.SMTPAuthPlainNoEnc, gomail.SMTPAuthLoginNoEnc}
	}
	if server.PasswordName != "" {
		password, err := o.vault.Get(o.db.Read(ctx), server.PasswordName)
		if err != nil {
			return nil, err
		}
		options = append(options, gomail.WithOpportunisticSMTPAuth(mechanisms...), gomail.WithUsername(server.Username), gomail.WithPassword(password.RevealText()))
	}
	return gomail.NewClient(server.Host, options...)
}

// greeting is the name that EHLO gives. A server may refuse one that is no whole domain, as a container's is not (RFC 5321 §2.3.5).
func (o *Outbox) greeting() string {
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
	switch address, err := netip.ParseAddr(console.Hostname()); {
	case err != nil:
		return console.Hostname()
	case address.Is6():
		return "[IPv6:" + address.String() + "]"
	default:
		return "[" + address.String() + "]"
	}
}
