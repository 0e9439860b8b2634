package keys

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

const (
	keyringHeading = "# Gerbang master keys, one VERSION:base64 a line.\n" +
		"# Back this file up apart from the database: without it, no stored secret can be read.\n"
	howToMakeKey = "restore the line from a backup or, for a new key, " +
		"use the output of `openssl rand -base64 32`"
)

// ParseKeyring reads a master key file: one VERSION:base64 a line, with comments
// after #. A key may also be in hex, and one without a version is version 1.
// Errors never quote the file.
func ParseKeyring(file []byte) (Keyring, error) {
	keys := map[int]Secret{}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(decodeText(file))
	for i, line := range strings.Split(text, "\n") {
		line, _, _ = strings.Cut(line, "#")
		line = withoutSpace(line)
		if line == "" {
			continue
		}
		version, key, err := parseKeyringLine(line)
		if err != nil {
			return Keyring{}, fmt.Errorf("line %d: %w", i+1, err)
		}
		if _, taken := keys[version]; taken {
			return Keyring{}, fmt.Errorf(
				"line %d: version %d is already on an earlier line; remove the repeat, "+
					"or give a new key a higher version",
				i+1,
				version,
			)
		}
		keys[version] = key
	}
	if len(keys) == 0 {
		return Keyring{}, errors.New(
			"there is no master key in it; restore the file from a backup or, " +
				"for a new installation, fill it with the output of `openssl rand -base64 32`",
		)
	}
	return Keyring{keys: keys}, nil
}

// File returns the keyring in the form that [ParseKeyring] reads.
func (k Keyring) File() Secret {
	file := []byte(keyringHeading)
	for _, version := range k.Versions() {
		key := base64.StdEncoding.EncodeToString(k.keys[version].Reveal())
		file = fmt.Appendf(file, "%d:%s\n", version, key)
	}
	return NewSecret(file)
}

func parseKeyringLine(line string) (int, Secret, error) {
	number, encoded, versioned := strings.Cut(line, ":")
	if !versioned {
		number = "1"
		encoded = line
	}
	version, err := strconv.ParseInt(number, 10, 32)
	if err != nil || version < 1 {
		return 0, Secret{}, errors.New(
			"the version before the colon is not a whole number from 1 up; " +
				"write the line as VERSION:base64",
		)
	}
	key, err := hex.DecodeString(encoded)
	if err != nil {
		key, err = base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "="))
	}
	if err != nil {
		return 0, Secret{}, errors.New("the key is neither base64 nor hex; " + howToMakeKey)
	}
	if len(key) != keySize {
		return 0, Secret{}, fmt.Errorf(
			"the key is %d bytes long and must be %d; %s",
			len(key),
			keySize,
			howToMakeKey,
		)
	}
	return int(version), NewSecret(key), nil
}
