package cli

import (
	"bytes"
	"encoding/json"
	"errors"
	"testing"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestTheLogIsJSONWithNoSecretOrCustomer(t *testing.T) {
	var log bytes.Buffer
	secret := keys.RandomToken().RevealText()
	logger := terminal{err: &log, json: true}.logger()
	logger.Error("it failed",
		"request", "ABCDEFGHIJKLMNOP",
		"cause", "Key (number)=(6281234567890) is there",
		"error", errors.New("sent "+secret))
	var line map[string]string
	providertest.Must(t, json.Unmarshal(log.Bytes(), &line))
	providertest.Equal(t, "level", line["level"], "ERROR")
	providertest.Equal(t, "request", line["request"], "ABCDEFGHIJKLMNOP")
	providertest.Equal(t, "cause", line["cause"], "Key (number)=(•••890) is there")
	providertest.Equal(t, "error", line["error"], "sent [secret]")
}
