package access

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Admit gives a partner a client with the credentials that another gateway has issued.
// Nobody is mailed. The secret is zero if the client signs only with its key.
func (a *Access) Admit(
	tx *store.Tx,
	by models.Agent,
	partnerID int64,
	moving models.MovingClient,
	secret keys.Secret,
) error {
	client := moving.Client(partnerID)
	if err := a.insertClient(tx, by, &client); err != nil {
		return err
	}
	if err := a.addKey(tx, by, client, NewKey{Key: moving.Settings.PublicKey}); err != nil {
		return err
	}
	if client.Mode == models.Sandbox {
		if err := a.accounts.GiveTestMoney(tx, by, client); err != nil {
			return err
		}
	}
	if secret.IsZero() {
		return nil
	}

	// Such a secret may be short enough to guess from a digest, so its name is random.
	credential := models.Credential{
		Kind:        models.SecretCredential,
		Fingerprint: strings.ToLower(rand.Text()[:16]),
		FromOutside: true,
	}
	if err := addCredential(tx, by, client, &credential, models.DefaultOverlap); err != nil {
		return err
	}
	if err := a.vault.Put(tx, secretName(credential), secret); err != nil {
		return err
	}
	credential.PartnerID = partnerID
	credential.ClientPublicID = client.PublicID
	return audit.Record(tx, eventOf(actionSecretImported, by, credential))
}

// Taken is the ids and the keys that clients have, which none that moves in may share.
type Taken struct {
	clientIDs, partnerIDs, keys map[string]bool
}

// ReadTaken returns them all.
func ReadTaken(db *gorm.DB) (Taken, error) {
	const query = `
		select 0, public_id from clients
		union all select 1, partner_header from clients where partner_header <> ''
		union all select 2, fingerprint from client_credentials where kind = 'key'`
	sets := []map[string]bool{{}, {}, {}}
	err := store.Each(db, func(scan store.Scan) error {
		var set int
		var value string
		if err := scan(&set, &value); err != nil {
			return err
		}
		sets[set][value] = true
		return nil
	}, query)
	if err != nil {
		return Taken{}, fmt.Errorf("listing the clients' ids and keys: %w", err)
	}
	return Taken{clientIDs: sets[0], partnerIDs: sets[1], keys: sets[2]}, nil
}

var errIDTaken = models.Refuse(models.Conflict, "error.id_taken")

// Claim adds one company's clients, and returns what is wrong with each. They may share
// an X-PARTNER-ID among themselves, but no id with another company.
func (t Taken) Claim(clients []models.MovingClient) []models.Problems {
	problems := make([]models.Problems, len(clients))
	for i, client := range clients {
		if t.partnerIDs[client.ID] {
			problems[i].Add("client_id", errIDTaken)
		}
		if t.clientIDs[client.PartnerHeader] || t.partnerIDs[client.PartnerHeader] {
			problems[i].Add("partner_header", errIDTaken)
		}
	}
	for i, client := range clients {
		if t.clientIDs[client.ID] {
			problems[i].Add("client_id", errIDTaken)
		}
		if t.keys[client.Settings.PublicKey.Fingerprint] {
			problems[i].Add("", errKeyTaken)
		}
		t.clientIDs[client.ID] = true
		t.keys[client.Settings.PublicKey.Fingerprint] = true
		if client.PartnerHeader != "" {
			t.partnerIDs[client.PartnerHeader] = true
		}
	}
	return problems
}

// DecryptFile opens a file that was encrypted to one of the provider's published PGP keys.
func (a *Access) DecryptFile(ctx context.Context, file []byte, limit int) (keys.Secret, error) {
	db := a.db.Session(ctx)
	published, err := a.published(db, models.ProviderPGP)
	if err != nil {
		return keys.Secret{}, err
	}
	for _, public := range published {
		armored, err := a.vault.Get(db, providerKeyName(public))
		if err != nil {
			return keys.Secret{}, err
		}
		key, err := keys.ParsePGPPrivateKey(armored)
		if err != nil {
			return keys.Secret{}, err
		}
		plain, err := key.DecryptFile(file, limit)
		if errors.Is(err, keys.ErrPGPFileLarge) {
			return keys.Secret{}, models.Refuse(models.Invalid, "error.sheet_large")
		}
		if !errors.Is(err, keys.ErrPGPFile) {
			return plain, err
		}
	}
	refusal := models.Refuse(models.Invalid, "error.file_encrypted")
	return keys.Secret{}, refusal.With("Fingerprint", published[0].Fingerprint)
}
