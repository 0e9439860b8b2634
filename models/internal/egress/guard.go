package egress

import (
	"net/netip"
	"net/url"

	"code.dny.dev/ssrf"
	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

const allowedRanges store.Setting[models.Whitelist] = "allowed_ranges"

// Allowed returns the ranges that the provider lets Gerbang call although they
// are private, or over plain HTTP.
func Allowed(db *gorm.DB) (models.Whitelist, error) { return allowedRanges.Get(db, nil) }

// Allow replaces them.
func Allow(tx *store.Tx, ranges models.Whitelist) error { return allowedRanges.Set(tx, ranges) }

var public = ssrf.New(ssrf.WithAnyPort(), ssrf.WithAnyNetwork())

func checkAddress(allowed models.Whitelist, address netip.Addr, needsRange bool) error {
	address = address.Unmap().WithZone("")
	switch {
	case allowed.Allows(address):
		return nil
	case public.Safe("tcp", netip.AddrPortFrom(address, 443).String(), nil) != nil:
		return ErrAddressBarred
	case needsRange:
		return ErrPlainHTTP
	}
	return nil
}

// CheckURL refuses, when it is typed, a URL that could never be called. A name
// is judged again each time that it is dialled.
func CheckURL(db *gorm.DB, text string, mode models.Mode) error {
	target, err := url.Parse(text)
	if err != nil {
		return models.Refuse(models.Invalid, "error.url")
	}
	allowed, err := Allowed(db)
	if err != nil {
		return err
	}
	refusals := models.Refusals(checkHost(allowed, target, mode))
	if len(refusals) > 0 {
		return models.Refuse(models.Invalid, refusals[0].Key)
	}
	return nil
}

// checkHost judges a URL's host as far as it can without asking DNS.
func checkHost(allowed models.Whitelist, target *url.URL, mode models.Mode) error {
	if address, err := netip.ParseAddr(target.Hostname()); err == nil {
		return checkAddress(allowed, address, needsRange(target, mode))
	}
	if len(allowed) == 0 && needsRange(target, mode) {
		return ErrPlainHTTP
	}
	return nil
}
