package keys

import (
	"encoding/hex"
	"regexp"
	"strings"
)

// Binary formats are recognised by their first bytes, written here in hex. Each
// pattern for a private key is long enough that random base64, such as a
// signature or a line of a public key, does not match by chance.
const (
	derSequence = `30(?:[0-7].|80|81..|82....)`
	rsadsiOID   = `06..2a864886f70d01`

	// Version and creation time, then the algorithm and how its first field starts.
	pgpKeyBody = `(?:04.{8}(?:(?:0[123]|1[01])[0-4].(?:.0|ff)|1[236]0[5-9a]2[ab])|0[56].{10}0000)`
)

var (
	privateKeyOpening = opening(
		derSequence+`02010002`,                          // PKCS #1 and DSA
		derSequence+`02010[01]`+derSequence+`06`,        // PKCS #8
		derSequence+derSequence+rsadsiOID+`0[5c]`,       // PKCS #8, encrypted
		derSequence+`020103`+derSequence+rsadsiOID,      // PKCS #12
		derSequence+`02010104[1-4].`,                    // SEC 1
		`(?:94..|95[0-2]...|c5..|c5[cd]...)`+pgpKeyBody, // PGP
		hex.EncodeToString([]byte("openssh-key-v1")),
	)
	pgpPublicKeyOpening = opening(`(?:98..|99[0-2]...|c6..|c6[cd]...)` + pgpKeyBody)
	publicDEROpening    = opening(
		derSequence+derSequence+`06`,         // SPKI
		derSequence+`02(?:4.|8[12])`,         // PKCS #1
		`3082....`+derSequence+`(?:a003|02)`, // certificate
	)

	// Each starts with a literal, so ordinary text is ruled out by a search for that.
	privateKeyLabels = []*regexp.Regexp{
		regexp.MustCompile(`BEGIN [A-Z0-9 ]{0,20}PRIVATE KEY(?: BLOCK)? ?-`),
		regexp.MustCompile(`PuTTY-User-Key-File-\d`),
		regexp.MustCompile(`<InverseQ>[\w+/]{40}`),  // .NET's XML
		regexp.MustCompile(`"qi"\s*:\s*"[\w-]{40}`), // JWK
	}
)

const (
	openingSize = 48 // bytes: one line of PEM
	minKeyLine  = 32 // characters: enough for any opening, and longer than prose words
)

// HoldsPrivateKey reports whether text holds a private key anywhere: PEM, PGP,
// OpenSSH or PuTTY, with its label or as bare base64, encrypted or not. It takes
// time in proportion to the text, so it can guard every field of every form.
func HoldsPrivateKey(text string) bool {
	if plainWords(text) {
		return false
	}
	data := []byte(text)
	if privateKeyOpening.opens(data) {
		return true
	}
	text = decodeText(data)
	if hasPrivateKeyLabel(text) {
		return true
	}
	for words := range base64Runs(text) {
		for _, word := range words {
			if len(word) < minKeyLine {
				continue
			}
			// Deployment tools wrap a whole PEM file, label and all, in base64 again.
			start := decodeOpening(word)
			if privateKeyOpening.opens(start) || hasPrivateKeyLabel(string(start)) {
				return true
			}
		}
	}
	return false
}

// plainWords reports that text is printable, with no label and no word as long
// as a line of a key. It must be cheap, because it runs on every logged
// request.
func plainWords(text string) bool {
	word := 0
	for i := range len(text) {
		c := rune(text[i])
		word++
		if outsideBase64(c) && c != '\\' {
			word = 0
		}
		if word >= minKeyLine || c > '~' || c < ' ' && c != '\n' {
			return false
		}
	}
	return !strings.HasPrefix(text, "openssh-key") && !hasPrivateKeyLabel(text)
}

func hasPrivateKeyLabel(text string) bool {
	for _, label := range privateKeyLabels {
		start, _ := label.LiteralPrefix()
		if strings.Contains(text, start) && label.MatchString(text) {
			return true
		}
	}
	return false
}

// openingPattern matches the first bytes of a binary format.
type openingPattern struct{ inHex *regexp.Regexp }

func opening(alternatives ...string) openingPattern {
	return openingPattern{regexp.MustCompile(`^(?:` + strings.Join(alternatives, "|") + `)`)}
}

func (p openingPattern) opens(data []byte) bool {
	return p.inHex.MatchString(hex.EncodeToString(data[:min(len(data), openingSize)]))
}

func (p openingPattern) opensBase64(word string) bool { return p.opens(decodeOpening(word)) }

func decodeOpening(word string) []byte {
	return decodeWords(word[:min(len(word), openingSize/3*4)])
}
