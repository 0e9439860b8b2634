package bench

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

const fixtureFile = "bench.json"

// fixture is the invented partners and wallets of a data directory. It is kept
// there, so that a later run can go on from it.
type fixture struct {
	Partners              []savedClient
	CalledBack, Limited   savedClient
	CalledBackID          int64
	LargestID, SmallestID int64  // of the partners, by their past top-ups
	LargestPIC            string // an email address
	Wallets               int

	sessions []keys.Secret // of each of readers
}

type savedClient struct{ ID, Secret, Key string }

func saved(c sample.Client) savedClient {
	return savedClient{ID: c.ID, Secret: c.Secret.RevealText(), Key: c.Key.PEM().RevealText()}
}

// loadFixture returns an error that wraps fs.ErrNotExist if the directory is new.
func loadFixture(dir string) (fixture, error) {
	content, err := os.ReadFile(filepath.Join(dir, fixtureFile))
	if err != nil {
		return fixture{}, err
	}
	var f fixture
	if err := json.Unmarshal(content, &f); err != nil {
		return fixture{}, fmt.Errorf("reading %s: %w", fixtureFile, err)
	}
	return f, nil
}

func (f fixture) save(dir string) error {
	content, _ := json.Marshal(f) // it is only text and numbers
	return os.WriteFile(filepath.Join(dir, fixtureFile), content, 0o600)
}

// partnersAt returns the programs that call a server: first the partner that
// is called back, then the one with a rate limit, and then the rest.
func (f fixture) partnersAt(url string) ([]*partner, error) {
	var all []*partner
	for _, c := range slices.Concat([]savedClient{f.CalledBack, f.Limited}, f.Partners) {
		key, err := keys.ParsePrivateKey(keys.SecretText(c.Key))
		if err != nil {
			return nil, fmt.Errorf("reading the key of client %s: %w", c.ID, err)
		}
		client := sample.Client{ID: c.ID, Secret: keys.SecretText(c.Secret), Key: key}
		all = append(all, &partner{Client: client, url: url})
	}
	return all, nil
}

func walletNumber(n int) string { return fmt.Sprint(628_990_000_000 + n) }
