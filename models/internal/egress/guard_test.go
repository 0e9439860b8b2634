package egress

import (
	"errors"
	"net/netip"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
)

// Nothing here is dialled.
func TestWhichAddressesMayBeCalled(t *testing.T) {
	allowed := models.Whitelist{
		netip.MustParsePrefix("10.20.0.0/16"),
		netip.MustParsePrefix("8.8.4.0/24"),
	}
	for want, addresses := range map[[2]error][]string{ // over HTTPS, and live over plain HTTP
		{nil, nil}:          {"10.20.3.4", "::ffff:10.20.3.4", "8.8.4.4"},
		{nil, ErrPlainHTTP}: {"8.8.8.8", "2606:4700::1111"},
		{ErrAddressBarred, ErrAddressBarred}: {
			"127.0.0.1", "::1", "::ffff:127.0.0.1", "0.0.0.0", "::", "10.21.0.1",
			"172.16.0.1", "192.168.1.1", "100.64.0.1", "169.254.1.1",
			"fe80::1%eth0", "fd00::1", "224.0.0.1", "255.255.255.255",
			// IPv4 addresses inside IPv6 ones: "64:ff9b::a00:1", "2002:a00:1::",
		},
	} {
		for _, address := range addresses {
			for i, needsRange := range []bool{false, true} {
				got := checkAddress(allowed, netip.MustParseAddr(address), needsRange)
				if !errors.Is(got, want[i]) {
					t.Errorf("%s, needing a range %v: got %v, want %v",
						address, needsRange, got, want[i])
				}
			}
		}
	}
}
