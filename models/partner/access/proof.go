package access

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Challenge returns the text that a partner signs to show that it holds a private
// key. It is good today and tomorrow. It has no bar and no colon, so its signature
// can never pass for that of a request.
func (a *Access) Challenge(partnerID int64) string {
	return challenge(a.db.Keys().Current(), partnerID, a.db.Now())
}

// ChallengeFor is Challenge for someone who may propose the partner's next key.
func (a *Access) ChallengeFor(actor models.Actor, partnerID int64) (string, error) {
	if err := actor.Within(models.ProposeKeys).RequireFor(models.EditKeys, partnerID); err != nil {
		return "", err
	}
	return a.Challenge(partnerID), nil
}

func challenge(key *store.SigningKey, partnerID int64, at time.Time) string {
	sum := keys.MAC(key.AccessToken, fmt.Appendf(nil, "proof %d %s", partnerID, models.Day(at)))
	return fmt.Sprintf("gerbang-proof-%d-%x", partnerID, sum[:12])
}

// openChallenges returns the challenges that are still good, with those from before
// a rotation. A challenge is no secret, and grants nothing.
func (a *Access) openChallenges(partnerID int64) []string {
	today := a.db.Now()
	yesterday := today.AddDate(0, 0, -1)
	var texts []string
	for _, key := range a.db.Keys().All {
		texts = append(texts, challenge(key, partnerID, today))
		texts = append(texts, challenge(key, partnerID, yesterday))
	}
	return texts
}

func (a *Access) checkProof(partnerID int64, pem, typed string) error {
	signature := strings.Join(strings.Fields(typed), "")
	switch {
	case signature == "":
		return models.ErrRequired
	case keys.HoldsPrivateKey(typed):
		return models.ErrPrivateKey
	case pem == "":
		return nil // the key's own field says what is wrong
	}
	key, err := keys.ParsePublicKey([]byte(pem))
	if err != nil {
		return err
	}
	for _, text := range a.openChallenges(partnerID) {
		for _, tail := range []string{"", "\n", "\r\n"} { // which echo adds
			if key.Verify(text+tail, signature) {
				return nil
			}
		}
	}
	return models.Refuse(models.Invalid, "error.proof")
}

// KeyInput is an RSA public key, and the proof that its private half is held.
type KeyInput struct {
	PublicKey string // in any format that models.ParsePublicKey reads
	Proof     string // a signature of the Challenge
}

// CheckKey checks a key and its proof. Staff, who act on a letter, need no
// proof: the key's first signature gives it.
func (a *Access) CheckKey(
	problems *models.Problems,
	actor models.Actor,
	partnerID int64,
	input KeyInput,
) NewKey {
	key := NewKey{
		Key:     models.Read(problems, "public_key", input.PublicKey, models.ParsePublicKey),
		Overlap: models.DefaultOverlap,
	}
	if actor.Role == models.PartnerUser || strings.TrimSpace(input.Proof) != "" {
		err := a.checkProof(partnerID, key.Text, input.Proof)
		problems.Add("proof", err)
		key.Proved = err == nil
	}
	return key
}

// Prove records that a partner holds the private half of a key that came without proof.
func (a *Access) Prove(ctx context.Context, actor models.Actor, id int64, proof string) error {
	return a.db.Write(ctx, func(tx *store.Tx) error {
		key, err := findCredential(tx.DB, actor, id, tx.Now)
		if err != nil {
			return err
		}
		if key.Kind != models.KeyCredential || !actor.CanFor(models.ProveKey, key.PartnerID) {
			return models.ErrForbidden
		}
		var problems models.Problems
		problems.Add("proof", a.checkProof(key.PartnerID, key.PEM, proof))
		if err := problems.Err(); err != nil {
			return err
		}
		err = credentialTable.Edit(tx, id, func(stored *models.Credential) {
			stored.ProvedAt = cmp.Or(stored.ProvedAt, tx.Now)
		})
		if err != nil {
			return fmt.Errorf("marking the key as proved: %w", err)
		}
		return audit.Record(tx, eventOf(actionKeyProved, actor.Agent(), key))
	})
}
