package keys

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/ProtonMail/go-crypto/openpgp"
	pgperrors "github.com/ProtonMail/go-crypto/openpgp/errors"
	"github.com/ProtonMail/go-crypto/openpgp/packet"
)

// ParsePGPPublicKey finds the one PGP public key in what a partner pasted or
// uploaded, armoured or binary, even quoted in a mail, and checks that it can be
// encrypted to now. Every error is a [Refusal].
func ParsePGPPublicKey(data []byte, now time.Time) (PGPPublicKey, error) {
	if err := screenInput(data); err != nil {
		return PGPPublicKey{}, err
	}
	copies, leftOut, err := readPGPKeys(data)
	if err != nil {
		return PGPPublicKey{}, err
	}
	if slices.ContainsFunc(copies, hasPrivatePart) {
		return PGPPublicKey{}, ErrPrivate
	}
	for _, entity := range copies {
		if !bytes.Equal(entity.PrimaryKey.Fingerprint, copies[0].PrimaryKey.Fingerprint) {
			return PGPPublicKey{}, ErrSeveral
		}
	}
	// A mail thread may quote the key twice, and only one copy carry its revocation.
	for _, entity := range copies {
		err := checkCanEncrypt(entity, now)
		if leftOut && errors.Is(err, ErrSignOnly) {
			return PGPPublicKey{}, ErrUnsupported
		}
		if err != nil {
			return PGPPublicKey{}, err
		}
	}
	entity := copies[0]
	key, err := newPGPPublicKey(entity)
	if err != nil {
		return PGPPublicKey{}, err
	}
	now = noEarlierThan(entity, now)
	recipient, _ := entity.EncryptionKey(now) // checkCanEncrypt has found one
	key.subkey = fmt.Sprintf("%X", recipient.PublicKey.Fingerprint)
	key.expires = expiryOf(entity, now)
	return key, nil
}

// expiryOf returns the first end of a key or a subkey, from now on, after which
// no other subkey takes over.
func expiryOf(entity *openpgp.Entity, now time.Time) time.Time {
	var ends []time.Time
	note := func(key *packet.PublicKey, signature *packet.Signature) {
		if signature == nil || signature.KeyLifetimeSecs == nil {
			return
		}
		lifetime := time.Duration(*signature.KeyLifetimeSecs) * time.Second
		if lifetime > 0 {
			ends = append(ends, key.CreationTime.Add(lifetime))
		}
	}
	primary, _ := entity.PrimarySelfSignature()
	note(entity.PrimaryKey, primary)
	for _, subkey := range entity.Subkeys {
		note(subkey.PublicKey, subkey.Sig)
	}
	slices.SortFunc(ends, time.Time.Compare)
	for _, end := range ends {
		_, usable := entity.EncryptionKey(end.Add(time.Second))
		if !usable && !end.Before(now) {
			return end.UTC()
		}
	}
	return time.Time{}
}

// readPGPKeys returns at least one key, or a refusal. It reports whether it has left out
// a subkey of an unknown kind.
func readPGPKeys(data []byte) (all openpgp.EntityList, leftOut bool, err error) {
	for _, packets := range findPGPKeys(data) {
		known, dropped, err := withoutUnknownSubkeys(packets)
		if err != nil {
			return nil, false, err
		}
		entities, err := openpgp.ReadKeyRing(bytes.NewReader(known))
		if err != nil || len(entities) == 0 {
			return nil, false, ErrUnreadable
		}
		all = append(all, entities...)
		leftOut = leftOut || dropped
	}
	switch {
	case len(all) > 0:
		return all, leftOut, nil
	case hasPGPKeyLabel(data):
		return nil, false, ErrUnreadable
	}
	return nil, false, ErrNotPGP
}

// withoutUnknownSubkeys drops the subkeys that the library cannot read, such as GnuPG's
// Kyber, with their signatures. The library would refuse the whole key for one of them.
func withoutUnknownSubkeys(packets []byte) (known []byte, dropped bool, err error) {
	const publicKeyTag, publicSubkeyTag = 6, 14
	var kept bytes.Buffer
	dropping := false
	reader := packet.NewOpaqueReader(bytes.NewReader(packets))
	for {
		next, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return kept.Bytes(), dropped, nil
		}
		if err != nil {
			return nil, false, ErrUnreadable
		}
		if next.Tag == publicKeyTag || next.Tag == publicSubkeyTag {
			_, err := next.Parse()
			_, dropping = errors.AsType[pgperrors.UnsupportedError](err)
			dropped = dropped || dropping
		}
		if dropping && next.Tag == publicKeyTag {
			return nil, false, ErrUnsupported
		}
		if !dropping {
			_ = next.Serialize(&kept) // which is in memory
		}
	}
}

// findPGPKeys returns data if it is a binary public key, and otherwise the
// packets of each block that it holds in base64.
func findPGPKeys(data []byte) [][]byte {
	if pgpPublicKeyOpening.opens(data) {
		return [][]byte{data}
	}
	var found [][]byte
	for words := range base64Runs(decodeText(data)) {
		if start := slices.IndexFunc(words, pgpPublicKeyOpening.opensBase64); start >= 0 {
			found = append(found, decodeWords(words[start:]...))
		}
	}
	return found
}

func hasPGPKeyLabel(data []byte) bool {
	return strings.Contains(decodeText(data), "BEGIN PGP PUBLIC KEY")
}

func hasPrivatePart(entity *openpgp.Entity) bool {
	isPrivate := func(s openpgp.Subkey) bool { return s.PrivateKey != nil }
	return entity.PrivateKey != nil || slices.ContainsFunc(entity.Subkeys, isPrivate)
}

func checkCanEncrypt(entity *openpgp.Entity, now time.Time) error {
	signature, identity := entity.PrimarySelfSignature()
	if signature == nil {
		return ErrUnreadable
	}
	now = noEarlierThan(entity, now)
	switch {
	case entity.Revoked(now), identity != nil && identity.Revoked(now):
		return ErrRevoked
	case entity.PrimaryKey.KeyExpired(signature, now), signature.SigExpired(now):
		return ErrExpired
	}
	recipient, ok := entity.EncryptionKey(now)
	if !ok {
		return whyNoSubkeyEncrypts(entity, now)
	}
	if err := checkPGPSize(entity.PrimaryKey); err != nil {
		return err
	}
	return checkPGPSize(recipient.PublicKey)
}

func whyNoSubkeyEncrypts(entity *openpgp.Entity, now time.Time) Refusal {
	reason := ErrSignOnly
	for _, subkey := range entity.Subkeys {
		switch {
		case !subkey.Sig.FlagEncryptCommunications:
		case subkey.Revoked(now):
			reason = ErrRevoked
		case subkey.PublicKey.KeyExpired(subkey.Sig, now), subkey.Sig.SigExpired(now):
			return ErrExpired // said first, since it is the one that its owner can mend
		}
	}
	return reason
}

// checkPGPSize passes every elliptic curve: the library reads no weak one.
func checkPGPSize(key *packet.PublicKey) error {
	switch key.PubKeyAlgo {
	case packet.PubKeyAlgoRSA, packet.PubKeyAlgoRSAEncryptOnly, packet.PubKeyAlgoRSASignOnly,
		packet.PubKeyAlgoDSA, packet.PubKeyAlgoElGamal:
		bits, err := key.BitLength()
		if err != nil {
			return ErrUnreadable
		}
		return checkBits(int(bits))
	default:
		return nil
	}
}

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// noEarlierThan moves now up to the key's own dates: the library calls a key
// from the future expired, and a partner's clock may be fast.
func noEarlierThan(entity *openpgp.Entity, now time.Time) time.Time {
	signature, _ := entity.PrimarySelfSignature()
	now = latest(now, signature.CreationTime)
	for _, subkey := range entity.Subkeys {
		now = latest(now, subkey.Sig.CreationTime)
	}
	return now
}

// backdate is noEarlierThan for gopenpgp, whose clock cannot be given: it moves
// back the dates of a key that has been read and checked.
func backdate(entity *openpgp.Entity, now time.Time) {
	ahead := noEarlierThan(entity, now).Sub(now)
	dates := []*time.Time{&entity.PrimaryKey.CreationTime}
	if entity.SelfSignature != nil {
		dates = append(dates, &entity.SelfSignature.CreationTime)
	}
	for _, identity := range entity.Identities {
		if identity.SelfSignature != nil {
			dates = append(dates, &identity.SelfSignature.CreationTime)
		}
	}
	for _, subkey := range entity.Subkeys {
		dates = append(dates, &subkey.PublicKey.CreationTime, &subkey.Sig.CreationTime)
	}
	for _, date := range dates {
		*date = date.Add(-ahead)
	}
}
