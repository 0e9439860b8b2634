package keys

import (
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"runtime"
	"strings"

	"golang.org/x/crypto/argon2"
)

const (
	argonPrefix     = "$argon2id$v=19$"
	argonCostFormat = "m=%d,t=%d,p=%d"
	saltSize        = 16
)

var (
	// currentCost is OWASP's recommendation for argon2id.
	currentCost = argonCost{memoryKiB: 19 << 10, passes: 2, lanes: 1}
	// maxCost keeps a damaged or planted hash from stalling the server.
	maxCost = argonCost{memoryKiB: 64 << 10, passes: 8, lanes: 4}

	// hashingSlots makes a flood of sign-ins queue, instead of each taking its
	// 19 MiB at once.
	hashingSlots = make(chan struct{}, min(runtime.GOMAXPROCS(0), 4))
)

// HashPassword returns a salted argon2id hash of password, as a PHC string.
func HashPassword(password Secret) string {
	salt := randomBytes(saltSize)
	sum := currentCost.derive(password, salt)
	return passwordHash{cost: currentCost, salt: salt, sum: sum}.String()
}

// CheckPassword reports whether hash was made from password. An empty or
// malformed hash takes as long to refuse as a wrong password, so that timing
// does not tell which accounts exist.
func CheckPassword(hash string, password Secret) bool {
	stored, ok := parsePasswordHash(hash)
	if !ok {
		HashPassword(password)
		return false
	}
	derived := stored.cost.derive(password, stored.salt)
	return subtle.ConstantTimeCompare(derived, stored.sum) == 1
}

type argonCost struct {
	memoryKiB, passes uint32
	lanes             uint8
}

func (c argonCost) derive(password Secret, salt []byte) []byte {
	hashingSlots <- struct{}{}
	defer func() { <-hashingSlots }()
	return argon2.IDKey(password.Reveal(), salt, c.passes, c.memoryKiB, c.lanes, keySize)
}

func (c argonCost) allowed() bool {
	return 0 < c.memoryKiB && c.memoryKiB <= maxCost.memoryKiB &&
		0 < c.passes && c.passes <= maxCost.passes &&
		0 < c.lanes && c.lanes <= maxCost.lanes
}

type passwordHash struct {
	cost      argonCost
	salt, sum []byte
}

func (h passwordHash) String() string {
	encode := base64.RawStdEncoding.EncodeToString
	return fmt.Sprintf(argonPrefix+argonCostFormat+"$%s$%s",
		h.cost.memoryKiB, h.cost.passes, h.cost.lanes, encode(h.salt), encode(h.sum))
}

func parsePasswordHash(text string) (passwordHash, bool) {
	text, ok := strings.CutPrefix(text, argonPrefix)
	fields := strings.Split(text, "$")
	if !ok || len(fields) != 3 {
		return passwordHash{}, false
	}
	var cost argonCost
	_, err := fmt.Sscanf(fields[0], argonCostFormat, &cost.memoryKiB, &cost.passes, &cost.lanes)
	if err != nil || !cost.allowed() {
		return passwordHash{}, false
	}
	salt, err := base64.RawStdEncoding.DecodeString(fields[1])
	if err != nil {
		return passwordHash{}, false
	}
	sum, err := base64.RawStdEncoding.DecodeString(fields[2])
	if err != nil || len(sum) != keySize {
		return passwordHash{}, false
	}
	return passwordHash{cost: cost, salt: salt, sum: sum}, true
}
