package web

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/gerbang-snap/gerbang/models/provider/instance"
)

// Certificate is the server's TLS certificate, as its files now have it.
type Certificate struct {
	chainFile, keyFile string
	current            atomic.Pointer[tls.Certificate]
}

// LoadCertificate reads a chain and its key, both in PEM. They may be one file.
func LoadCertificate(chainFile, keyFile string) (*Certificate, error) {
	c := &Certificate{chainFile: chainFile, keyFile: keyFile}
	if _, err := c.reload(); err != nil {
		return nil, err
	}
	return c, nil
}

// Leaf returns the first certificate of the chain.
func (c *Certificate) Leaf() *x509.Certificate { return c.current.Load().Leaf }

// Expiry returns when the leaf expires.
func (c *Certificate) Expiry() time.Time { return c.Leaf().NotAfter }

func (c *Certificate) reload() (changed bool, err error) {
	read, err := tls.LoadX509KeyPair(c.chainFile, c.keyFile)
	if err != nil {
		return false, fmt.Errorf(
			"%s and %s are not a certificate and its unencrypted key, both in PEM: %w",
			c.chainFile,
			c.keyFile,
			err,
		)
	}
	former := c.current.Swap(&read)
	return former != nil &&
		!slices.EqualFunc(former.Certificate, read.Certificate, slices.Equal), nil
}

// watch reads the files again each second. While they make no pair, as in the
// middle of a renewal, the last good one serves.
func (c *Certificate) watch(ctx context.Context, p *instance.Instance) {
	for failures := 0; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Second):
		}
		changed, err := c.reload()
		failures++
		if err == nil {
			failures = 0
		}
		if changed {
			p.Config.Logger.InfoContext(ctx, "serving a new certificate", "expires", c.Expiry())
		}
		if failures == 0 || failures >= 3 { // a renewal replaces the two files one after the other
			p.Report(ctx, "reading the TLS certificate again", err)
		}
	}
}
