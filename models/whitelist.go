package models

import (
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Whitelist is the addresses that a partner may call from.
type Whitelist []netip.Prefix

const maxWhitelist = 256

// Allows reports whether address is on the list.
func (w Whitelist) Allows(address netip.Addr) bool {
	address = address.Unmap().WithZone("")
	return slices.ContainsFunc(w, func(entry netip.Prefix) bool { return entry.Contains(address) })
}

// String writes one entry on each line.
func (w Whitelist) String() string {
	lines := make([]string, len(w))
	for i, entry := range w {
		lines[i] = entry.String()
		if entry.IsSingleIP() {
			lines[i] = entry.Addr().String()
		}
	}
	return strings.Join(lines, "\n")
}

// ParseWhitelist reads addresses and CIDR ranges, v4 and v6, between commas, semicolons, spaces or lines.
func ParseWhitelist(typed string) (Whitelist, error) {
	text, err := Paragraph(64 * maxWhitelist)(typed)
	if err != nil {
		return nil, err
	}
	entries := strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == ',' || r == ';' })
	if len(entries) == 0 {
		return nil, ErrRequired
	}
	if len(entries) > maxWhitelist {
		return nil, Refuse(Invalid, "error.whitelist_long").With("Most", strconv.Itoa(maxWhitelist))
	}
	var list Whitelist
	for _, entry := range entries {
		prefix, err := parseRange(entry)
		if err != nil {
			return nil, err.With("Entry", entry)
		}
		if !slices.Contains(list, prefix) {
			list = append(list, prefix)
		}
	}
	return list, nil
}

func parseRange(entry string) (netip.Prefix, *Error) {
	prefix, err := netip.ParsePrefix(entry)
	if address, addressErr := netip.ParseAddr(entry); addressErr == nil && address.Zone() == "" {
		prefix, err = address.Prefix(address.BitLen())
	}
	if err != nil {
		return netip.Prefix{}, Refuse(Invalid, "error.whitelist_entry")
	}
	if prefix.Addr().Is4In6() && prefix.Bits() >= 96 {
		prefix = netip.PrefixFrom(prefix.Addr().Unmap(), prefix.Bits()-96)
	}
	switch {
	case prefix.Bits() == 0:
		return netip.Prefix{}, Refuse(Invalid, "error.whitelist_everyone")
	case prefix != prefix.Masked():
		return netip.Prefix{}, Refuse(Invalid, "error.whitelist_ambiguous").
			With("Address", prefix.Addr().String()).With("Range", prefix.Masked().String())
	}
	return prefix, nil
}
