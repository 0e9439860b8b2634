package fraud

import (
	"context"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"sync/atomic"

	"github.com/oschwald/maxminddb-golang/v2"
)

// countryFile is the operator's database of countries, as it last was whole. It is held in
// memory: were it mapped, rewriting the file would kill the process.
type countryFile struct {
	path    string
	current atomic.Pointer[maxminddb.Reader]

	// Only reload uses these.
	lastRead fs.FileInfo
	fault    error // of that reading
}

// reload reads the file if it has changed. After a failure, the last good one
// goes on serving.
func (c *countryFile) reload(context.Context) error {
	info, err := os.Stat(c.path)
	if err != nil {
		return fmt.Errorf("reading the database of countries: %w", err)
	}
	if c.lastRead != nil && isUnchanged(c.lastRead, info) {
		return c.fault
	}
	content, err := os.ReadFile(c.path)
	if err != nil {
		return fmt.Errorf("reading the database of countries: %w", err)
	}
	after, err := os.Stat(c.path)
	if err != nil || !isUnchanged(info, after) {
		return fmt.Errorf("%s was being written while it was read", c.path)
	}

	c.lastRead = info
	// The metadata is at the end, so a file that is cut short does not open.
	reader, err := maxminddb.OpenBytes(content)
	if err != nil {
		c.fault = fmt.Errorf(
			"%s is not a database of countries in MaxMind's .mmdb format: %w",
			c.path,
			err,
		)
		return c.fault
	}
	c.fault = nil
	c.current.Store(reader)
	return nil
}

func isUnchanged(before, after fs.FileInfo) bool {
	return os.SameFile(before, after) && before.Size() == after.Size() &&
		before.ModTime().Equal(after.ModTime())
}

// KnowsCountries reports whether a country rule can judge anything.
func (f *Fraud) KnowsCountries() bool { return f.countries != nil }

// countryOf returns an empty code if it is not known.
func (f *Fraud) countryOf(address string) (code string) {
	parsed, err := netip.ParseAddr(address)
	if err != nil || f.countries == nil {
		return ""
	}
	_ = f.countries.current.Load().Lookup(parsed).DecodePath(&code, "country", "iso_code")
	return code
}
