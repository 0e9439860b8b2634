package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/web"
)

// network is the flags that say how a node is reached.
type network struct {
	Listen                  string         `default:"127.0.0.1:8080" placeholder:"ADDR" help:"Address to serve on (default: ${default})."`
	PublicURL               string         `placeholder:"URL" help:"Where people reach Gerbang; links in mail start with it (default: that address)."`
	APIListen               string         `placeholder:"ADDR" help:"An address of their own for the SNAP endpoints (default: with the console)."`
	APIURL                  string         `name:"api-url" placeholder:"URL" help:"Where programs reach them (default: that address, or else --public-url)."`
	MetricsListen           string         `placeholder:"ADDR" help:"A private address for Prometheus's /metrics (default: none)."`
	TLSCert                 string         `placeholder:"FILE" help:"The certificate and its chain, in PEM. It is read again when it changes (default: plain HTTP)."`
	TLSKey                  string         `placeholder:"FILE" help:"Its key (default: in the same file)."`
	AllowTLS12              bool           `name:"allow-tls12" env:"GERBANG_ALLOW_TLS12" help:"Allow TLS 1.2, in and out, although the standard no longer does."`
	ClientCertificates      bool           `help:"Ask callers of the API for a TLS certificate, which a dossier can then require."`
	TrustedProxies          rangeList      `placeholder:"CIDR,..." help:"Proxies in front, whose X-Forwarded-For is believed (default: none)."`
	ClientCertificateHeader string         `placeholder:"NAME" help:"The header in which they pass on a caller's certificate (default: none)."`
	StaffAddresses          rangeList      `placeholder:"CIDR,..." help:"Where staff may sign in from (default: anywhere)."`
	Drain                   *time.Duration `placeholder:"5s" help:"How long to go on serving after SIGTERM, with /readyz failing (default: 5s behind proxies, or else 0s)."`
}

// rangeList is addresses and ranges, between commas.
type rangeList []netip.Prefix

func (r *rangeList) UnmarshalText(text []byte) error {
	list, err := models.Optional(models.ParseWhitelist)(string(text))
	if err != nil {
		return fmt.Errorf(
			"%q is not a list of addresses or ranges: write it as 127.0.0.1,10.0.0.0/8",
			text,
		)
	}
	*r = rangeList(list)
	return nil
}

func (n *network) checkAddresses() error {
	if err := n.checkListen("--listen", n.Listen); err != nil {
		return err
	}
	if err := n.checkListen("--api-listen", cmp.Or(n.APIListen, n.Listen)); err != nil {
		return err
	}
	if err := n.checkMetricsListen(); err != nil {
		return err
	}
	switch {
	case n.TLSCert == "" && n.TLSKey != "":
		return errors.New("--tls-key needs --tls-cert")
	case n.TLSCert == "" && n.ClientCertificates:
		return errors.New(
			"--client-certificates needs --tls-cert; " +
				"behind a proxy, use --client-certificate-header",
		)
	case n.ClientCertificateHeader != "" && len(n.TrustedProxies) == 0:
		return errors.New(
			"--client-certificate-header needs --trusted-proxies, " +
				"since anyone else could write that header",
		)
	}
	return nil
}

func (n *network) checkListen(flag, address string) error {
	host, err := splitListen(flag, address)
	if err != nil {
		return err
	}
	if isLoopback(host) || n.TLSCert != "" || len(n.TrustedProxies) > 0 {
		return nil
	}
	return fmt.Errorf(
		"%s %s would serve plain HTTP beyond this machine: "+
			"give --tls-cert and --tls-key, or name the proxy in front with --trusted-proxies",
		flag,
		address,
	)
}

func (n *network) checkMetricsListen() error {
	if n.MetricsListen == "" {
		return nil
	}
	host, err := splitListen("--metrics-listen", n.MetricsListen)
	if err != nil {
		return err
	}
	address, _ := netip.ParseAddr(host) // a name is no private address
	if isLoopback(host) || address.IsPrivate() {
		return nil
	}
	return fmt.Errorf(
		"--metrics-listen %s is not private, and metrics need no sign-in: "+
			"give one such as 127.0.0.1:9464 or 10.0.0.5:9464",
		n.MetricsListen,
	)
}

func isLoopback(host string) bool {
	address, _ := netip.ParseAddr(host)
	return address.IsLoopback() || strings.EqualFold(host, "localhost")
}

func (n *network) certificate() (*web.Certificate, error) {
	return web.LoadCertificate(n.TLSCert, cmp.Or(n.TLSKey, n.TLSCert))
}

// open listens, and fills in the URLs that were not given. It comes before the
// database, so that a port in use is reported at once.
func (n *network) open(ctx context.Context) (*web.Server, error) {
	server := &web.Server{ClientCertificates: n.ClientCertificates}
	if n.Drain != nil {
		server.Drain = *n.Drain
	} else if len(n.TrustedProxies) > 0 {
		server.Drain = 5 * time.Second
	}
	var err error
	if n.TLSCert != "" {
		server.Certificate, err = n.certificate()
		if err != nil {
			return nil, err
		}
	}
	server.Console, err = listen(ctx, "--listen", n.Listen)
	if err != nil {
		return nil, err
	}
	n.PublicURL = cmp.Or(n.PublicURL, n.urlOf(server.Console))
	if n.APIListen != "" {
		server.API, err = listen(ctx, "--api-listen", n.APIListen)
		if err != nil {
			return nil, err
		}
		n.APIURL = cmp.Or(n.APIURL, n.urlOf(server.API))
	}
	if n.MetricsListen != "" {
		server.Metrics, err = listen(ctx, "--metrics-listen", n.MetricsListen)
		if err != nil {
			return nil, err
		}
	}
	return server, nil
}

func (n *network) urlOf(listener net.Listener) string {
	if n.TLSCert == "" {
		return urlOf(listener)
	}
	return strings.Replace(urlOf(listener), "http:", "https:", 1)
}

func splitListen(flag, address string) (string, error) {
	malformed := fmt.Errorf("%s %q is not an address: write it as 127.0.0.1:8080", flag, address)
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return "", malformed
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return "", malformed
	}
	return host, nil
}

func listen(ctx context.Context, flag, address string) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w: choose another address with %s", err, flag)
	}
	return listener, nil
}

func urlOf(listener net.Listener) string {
	address := listener.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		return fmt.Sprintf("http://127.0.0.1:%d", address.Port)
	}
	return "http://" + strings.ReplaceAll(address.String(), "%", "%25")
}
