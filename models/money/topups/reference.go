package topups

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base32"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

// reference returns the referenceNo that the request's top-up is to have.
func (r request) reference(now time.Time) string {
	if r.pending().AtUpstream() {
		return derivedReference(r.caller.Client.PublicID, r.order.PartnerReference)
	}
	return randomReference(now)
}

// derivedReference names an order to an upstream. It depends on nothing that a restore can lose,
// so the upstream knows a repeat of an order that Gerbang has forgotten. Changing it would pay such orders twice.
func derivedReference(clientID, partnerReference string) string {
	sum := sha256.Sum256(
		[]byte(clientID + "\n" + partnerReference),
	) // a client id has no line break
	return "TU" + base32.StdEncoding.EncodeToString(sum[:])[:22]
}

// randomReference sorts by time, which keeps its index compact, and tells no partner how busy the others are.
func randomReference(now time.Time) string {
	return "TU" + now.In(models.WIB).Format("060102150405") + rand.Text()[:10]
}
