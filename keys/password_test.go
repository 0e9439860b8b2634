package keys_test

import (
	"encoding/base64"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/crypto/argon2"

	"github.com/gerbang-snap/gerbang/keys"
)

var password = keys.SecretText("kuda benar baterai")

func TestPasswordMatchesOnlyItsOwnSaltedHash(t *testing.T) {
	hash := keys.HashPassword(password)
	if !strings.HasPrefix(hash, "$argon2id$v=19$m=19456,t=2,p=1$") {
		t.Errorf("the hash has another algorithm or cost: %s", hash)
	}
	equal(t, "a second hash is the same", hash == keys.HashPassword(password), false)
	equal(t, "the right password matches", keys.CheckPassword(hash, password), true)
	equal(t, "a wrong one matches", keys.CheckPassword(hash, keys.SecretText("kuda")), false)
}

func TestStoredCostIsHonouredUpToACap(t *testing.T) {
	hashAt := func(memory, passes uint32, lanes uint8) string {
		salt, encode := []byte("sixteen byte salt"), base64.RawStdEncoding.EncodeToString
		sum := argon2.IDKey(password.Reveal(), salt, passes, memory, lanes, 32)
		return fmt.Sprintf(
			"$argon2id$v=19$m=%d,t=%d,p=%d$%s$%s",
			memory,
			passes,
			lanes,
			encode(salt),
			encode(sum),
		)
	}
	cheap := hashAt(64, 3, 2)
	if !keys.CheckPassword(cheap, password) {
		t.Error("a hash of another cost was refused")
	}
	for _, hash := range []string{
		hashAt(65<<10, 1, 1), hashAt(64, 9, 1), hashAt(64, 1, 5),
		strings.Replace(cheap, "t=3", "t=0", 1),
		strings.Replace(cheap, "p=2", "p=0", 1),
		cheap[:strings.LastIndex(cheap, "$")+1],
	} {
		if keys.CheckPassword(hash, password) {
			t.Errorf("%s was accepted", hash)
		}
	}
}

func TestEmptyHashCostsAsMuchAsARealOne(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	matched := keys.CheckPassword("", keys.Secret{})
	runtime.ReadMemStats(&after)
	equal(t, "it matched", matched, false)
	if used := after.TotalAlloc - before.TotalAlloc; used < 19<<20 {
		t.Errorf("it used only %d bytes", used)
	}
}
