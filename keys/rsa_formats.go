package keys

import (
	"crypto/rsa"
	"encoding/base64"
	"math/big"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/crypto/ssh"
)

// sshKeyOpening matches the name of the algorithm, with which an SSH key starts.
var sshKeyOpening = opening(`000000..(?:7373682d|65636473612d)`) // ssh- and ecdsa-

// maxSSHLines is far more than the longest key has.
const maxSSHLines = 64

// findSSHKeys returns the keys that ssh-keygen or PuTTY wrote, on one line or on several.
func findSSHKeys(text string) ([]*rsa.PublicKey, error) {
	var found []*rsa.PublicKey
	for words := range base64Runs(text) {
		start := slices.IndexFunc(words, sshKeyOpening.opensBase64)
		if start < 0 {
			continue
		}
		key, err := cutSSHKey(words[start:min(len(words), start+maxSSHLines)])
		if err != nil {
			return nil, err
		}
		found = append(found, key)
	}
	return found, nil
}

// cutSSHKey reads the key that words start with. Its comment may follow.
func cutSSHKey(words []string) (*rsa.PublicKey, error) {
	for end := range words {
		parsed, err := ssh.ParsePublicKey(decodeWords(words[:end+1]...))
		if err != nil {
			continue
		}
		if parsed.Type() != ssh.KeyAlgoRSA {
			return nil, ErrNotRSA
		}
		return parsed.(ssh.CryptoPublicKey).CryptoPublicKey().(*rsa.PublicKey), nil
	}
	return nil, ErrUnreadable
}

// A JWK and .NET's XML give a key's two numbers in base64.
var (
	modulusField  = regexp.MustCompile(`"n"\s*:\s*"([\w-]+)=*"|<Modulus>([\w+/\s]+)=*\s*</`)
	exponentField = regexp.MustCompile(`"e"\s*:\s*"([\w-]{2,6})=*"|<Exponent>([\w+/]{2,6})=*</`)
	fromURLSafe   = strings.NewReplacer("-", "+", "_", "/")
)

func findKeysAsNumbers(text string) []*rsa.PublicKey {
	moduli := modulusField.FindAllStringSubmatch(text, -1)
	exponents := exponentField.FindAllStringSubmatch(text, -1)
	if len(moduli) != len(exponents) {
		return nil
	}
	var found []*rsa.PublicKey
	for i := range moduli {
		exponent := numberIn(exponents[i]).Int64()
		found = append(found, &rsa.PublicKey{N: numberIn(moduli[i]), E: int(exponent)})
	}
	return found
}

// numberIn returns zero for a damaged number, which no key has.
func numberIn(match []string) *big.Int {
	digits := fromURLSafe.Replace(withoutSpace(match[1] + match[2]))
	data, err := base64.RawStdEncoding.DecodeString(digits)
	if err != nil {
		return new(big.Int)
	}
	return new(big.Int).SetBytes(data)
}
