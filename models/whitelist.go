package models

import (
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"go4.org/netipx"
)

// Whitelist is the addresses that a partner may call from.
type Whitelist []netip.Prefix

const maxWhitelist = 256

// Allows reports whether address is on the list.
func (w Whitelist) Allows(address netip.Addr) bool {
	return len(w.Holding(address)) > 0
}

// Covers reports whether one entry holds all of a range.
func (w Whitelist) Covers(block netip.Prefix) bool {
	return slices.ContainsFunc(w, func(entry netip.Prefix) bool {
		return entry.Bits() <= block.Bits() && entry.Contains(block.Addr())
	})
}

// Holding returns the entries that hold an address.
func (w Whitelist) Holding(address netip.Addr) Whitelist {
	address = address.Unmap().WithZone("")
	var holding Whitelist
	for _, entry := range w {
		if entry.Contains(address) {
			holding = append(holding, entry)
		}
	}
	return holding
}

// String writes one entry on each line.
func (w Whitelist) String() string { return strings.Join(w.Entries(), "\n") }

// Entries writes each entry: a range in CIDR notation, and a single address without.
func (w Whitelist) Entries() []string {
	lines := make([]string, len(w))
	for i, entry := range w {
		lines[i] = entry.String()
		if entry.IsSingleIP() {
			lines[i] = entry.Addr().String()
		}
	}
	return lines
}

// Check refuses a list that ParseWhitelist would. An empty list passes.
func (w Whitelist) Check() error {
	_, err := Optional(ParseWhitelist)(w.String())
	return err
}

// ParseWhitelist reads addresses, CIDR ranges and ranges from-to, v4 and v6, between
// commas, semicolons, spaces or lines.
func ParseWhitelist(typed string) (Whitelist, error) {
	text, err := Paragraph(64 * maxWhitelist)(typed)
	if err != nil {
		return nil, err
	}
	text = rangeDash.ReplaceAllString(text, "-")
	entries := strings.FieldsFunc(text, func(r rune) bool {
		return unicode.IsSpace(r) || r == ',' || r == ';'
	})
	if len(entries) == 0 {
		return nil, ErrRequired
	}
	var list Whitelist
	for _, entry := range entries {
		for _, block := range blocksOf(entry) {
			prefix, refusal := parseRange(block)
			if refusal != nil {
				return nil, refusal.With("Entry", entry)
			}
			if !slices.Contains(list, prefix) {
				list = append(list, prefix)
			}
		}
		if len(list) > maxWhitelist {
			refusal := Refuse(Invalid, "error.whitelist_long")
			return nil, refusal.With("Most", strconv.Itoa(maxWhitelist))
		}
	}
	if everyone := list.everyone(); everyone.IsValid() {
		return nil, Refuse(Invalid, "error.whitelist_everyone").With("Entry", everyone.String())
	}
	return list, nil
}

// blocksOf spells a range from-to as CIDR ranges. Any other entry stays as it is.
func blocksOf(entry string) []string {
	span, err := netipx.ParseIPRange(entry)
	if err != nil {
		return []string{entry}
	}
	return Whitelist(span.Prefixes()).Entries()
}

// everyone returns the /0 that the entries add up to, if they do.
func (w Whitelist) everyone() netip.Prefix {
	var builder netipx.IPSetBuilder
	for _, entry := range w {
		builder.AddPrefix(entry)
	}
	joined, _ := builder.IPSet() // every entry is valid
	for _, block := range joined.Prefixes() {
		if block.Bits() == 0 {
			return block
		}
	}
	return netip.Prefix{}
}

var rangeDash = regexp.MustCompile(` *[-–—] *`)

// Wide returns the entries that hold more than one company's servers are likely to:
// over a /24, or an IPv6 /48.
func (w Whitelist) Wide() Whitelist {
	return slices.DeleteFunc(slices.Clone(w), func(entry netip.Prefix) bool {
		if entry.Addr().Is4() {
			return entry.Bits() >= 24
		}
		return entry.Bits() >= 48
	})
}

// Without returns the entries that other does not have.
func (w Whitelist) Without(other Whitelist) Whitelist {
	return slices.DeleteFunc(slices.Clone(w), func(entry netip.Prefix) bool {
		return slices.Contains(other, entry)
	})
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

// Network is what counts as one sender: an IPv4 address, or the /64 that an IPv6
// subscriber has.
func Network(address netip.Addr) netip.Prefix {
	address = address.Unmap()
	network, _ := address.Prefix(min(address.BitLen(), 64))
	return network
}
