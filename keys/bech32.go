package keys

import (
	"encoding/base32"
	"strings"
)

// bech32 encodes data as BIP 173 does. It is the only form in which age takes a
// key, and age keeps its own encoder private.
func bech32(prefix string, data []byte) string {
	const alphabet = "qpzry9x8gf2tvdw0s3jn54khce6mua7l"
	text := base32.NewEncoding(alphabet).WithPadding(base32.NoPadding).EncodeToString(data)

	generators := []int{0x3b6a57b2, 0x26508e6d, 0x1ea119fa, 0x3d4233dd, 0x2a1462b3}
	sum := 1
	feed := func(value int) {
		top := sum >> 25
		sum = sum&0x1ffffff<<5 ^ value
		for bit, generator := range generators {
			sum ^= top >> bit & 1 * generator
		}
	}
	for _, letter := range prefix {
		feed(int(letter >> 5))
	}
	feed(0)
	for _, letter := range prefix {
		feed(int(letter & 31))
	}
	for _, letter := range text + "qqqqqp" { // six places for the checksum, and its constant
		feed(strings.IndexRune(alphabet, letter))
	}
	for shift := 25; shift >= 0; shift -= 5 {
		text += string(alphabet[sum>>shift&31])
	}
	return prefix + "1" + text
}
