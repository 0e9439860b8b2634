package snapapi_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
)

func TestAKeyThatHasJustEndedCanStillBeRevokedForItsTokens(t *testing.T) {
	a := start(t)
	a.nextKey(t, a.alfa, overlap("0", "creation"))
	expect(t, balance(a.alfa), "2001100")
	a.end(t, a.credentials(t, models.KeyCredential)[0], models.Revoked)
	expect(t, balance(a.alfa), "4011101")
}

func TestTakingBackANewSecretKeepsTheOldOne(t *testing.T) {
	a := start(t)
	expect(t, balance(a.nextSecret(t, a.alfa, overlap("1", "first_use"))), "2001100")
	a.end(t, a.credentials(t, models.SecretCredential)[1], models.Revoked)
	a.Clock.Advance(25 * time.Hour)
	expect(t, balance(a.alfa.WithToken()), "2001100")
}

func TestAnUnopenedPackageFollowsTheKeyThatOpensIt(t *testing.T) {
	a := start(t)
	a.Edit(a.Alfa, models.Form{"delivery": "cms"})
	a.issueSecret(t, overlap("7", "first_use"))
	displaced, err := a.Access.Displaced(
		t.Context(),
		a.Alfa.PIC.Actor,
		a.Alfa.Ref(models.Live),
		models.SecretCredential,
	)
	Must(t, err)
	Equal(t, "what the form warns of", displaced.ID, a.credentials(t, models.SecretCredential)[1].ID)
	next := a.nextKey(t, a.alfa, overlap("7", "first_use"))
	Equal(t, "encrypted to",
		Value[string](a.World, `select fingerprint from key_packages order by id desc limit 1`),
		next.Key.Public().Fingerprint())
	a.end(t, a.credentials(t, models.KeyCredential)[1], models.Revoked)
	var endings []string
	for _, secret := range a.credentials(t, models.SecretCredential) {
		endings = append(endings, string(secret.Ending))
	}
	Equal(t, "the secrets", strings.Join(endings, ","), ",replaced,revoked")
}

func TestANewKeysTokenWorksAtOnceOnEveryNode(t *testing.T) {
	a := start(t)
	key, err := keys.GeneratePrivateKey()
	Must(t, err)
	change, err := a.Approvals.ProposeKey(
		t.Context(),
		a.Alfa.PIC.Actor,
		a.Alfa.ID,
		forms.LiveKey(formstest.KeyForm(a, a.Alfa, key)),
	)
	next, elsewhere := a.alfa, a.alfa
	next.Key, elsewhere.URL = key, listen(t, a.Node())
	expect(t, balance(elsewhere), "2001100")
	Must(t, a.Approve(t.Context(), change, err))
	elsewhere.Token = next.WithToken().Token
	expect(t, balance(elsewhere), "2001100")
}

func TestANodeWhoseKMSHangsHoldsARotationBack(t *testing.T) {
	hang := filepath.Join(t.TempDir(), "hang")
	a := start(t, ownMasterKey(t), func(c *instance.Config) {
		c.MasterKeyCommand = "while [ -e " + hang + " ]; do sleep 0.1; done; cat " + c.MasterKeyFile
	})
	Eventually(t, "the node reports",
		func() bool { return Value[int](a.World, `select count(*) from nodes where holds = 1`) == 1 })
	Must(t, os.WriteFile(hang, nil, 0o600))
	defer os.Remove(hang)
	operator := a.Config
	operator.MasterKeyCommand = ""
	err := instance.WithVault(t.Context(), operator, func(secrets *vault.Vault) error {
		_, err := secrets.Rotate(t.Context(), vault.Rotation{Operator: "test", Progress: func(_, _ int64) {}})
		return err
	})
	if !strings.Contains(fmt.Sprint(err), "these nodes lack it") {
		t.Errorf("got %v, want a refusal that names the nodes", err)
	}
	Eventually(t, "it goes on reporting",
		func() bool { return Value[int](a.World, `select count(*) from nodes where holds = 0`) == 1 })
	expect(t, balance(a.alfa), "2001100")
}
