package snapapi_test

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func overlap(days, from string) models.Form {
	return models.Form{"overlap_days": days, "overlap_from": from, "reason": "For a test."}
}

// nextKey has Alfa register another live key, and returns client with it.
func (a api) nextKey(t *testing.T, client snaptest.Client, terms models.Form) snaptest.Client {
	t.Helper()
	var err error
	client.Key, err = keys.GeneratePrivateKey()
	Must(t, err)
	form := formstest.KeyForm(a, a.Alfa, client.Key)
	form["overlap_days"], form["overlap_from"] = terms["overlap_days"], terms["overlap_from"]
	change, err := a.Approvals.ProposeKey(t.Context(), a.Alfa.PIC.Actor, a.Alfa.ID, forms.LiveKey(form))
	Must(t, a.Approve(t.Context(), change, err))
	return client
}

func (a api) issueSecret(t *testing.T, terms models.Form) {
	t.Helper()
	change, err := a.Approvals.ProposeSecret(t.Context(), a.Alfa.PIC.Actor, a.Alfa.ID, forms.LiveSecret(terms))
	Must(t, a.Approve(t.Context(), change, err))
}

// nextSecret has Alfa collect another live secret, and returns client with it.
func (a api) nextSecret(t *testing.T, client snaptest.Client, terms models.Form) snaptest.Client {
	t.Helper()
	a.issueSecret(t, terms)
	partner := *a.Alfa
	Must(t, a.Collect(t.Context(), &partner, models.Live))
	client.Secret = partner.Live.Secret
	return client
}

// credentials returns Alfa's live client's of one kind, the oldest first.
func (a api) credentials(t *testing.T, kind models.CredentialKind) []models.Credential {
	t.Helper()
	Must(t, a.Access.Flush(t.Context()))
	all, err := a.Access.Credentials(t.Context(), a.Alfa.PIC.Actor, a.Alfa.ID)
	Must(t, err)
	slices.SortFunc(all, func(a, b models.Credential) int { return int(a.ID - b.ID) })
	return slices.DeleteFunc(
		all,
		func(c models.Credential) bool { return c.Kind != kind || c.Mode != models.Live },
	)
}

func (a api) end(t *testing.T, credential models.Credential, how models.Ending) {
	t.Helper()
	Must(
		t,
		a.Access.End(
			t.Context(),
			a.Alfa.PIC.Actor,
			credential.ID,
			forms.EndCredential(models.Form{"ending": string(how), "reason": "For a test.", "understood": "yes"}),
		),
	)
}

func balance(client snaptest.Client) *snaptest.Request {
	return client.Request(snaptest.BalancePath, "{}")
}

// ownMasterKey gives a World a copy of the key file that all of them share.
func ownMasterKey(t *testing.T) func(*instance.Config) {
	return func(config *instance.Config) {
		content, err := os.ReadFile(config.MasterKeyFile)
		config.MasterKeyFile = filepath.Join(t.TempDir(), "master.key")
		Must(t, err)
		Must(t, os.WriteFile(config.MasterKeyFile, content, 0o600))
	}
}

func TestTheKeyTheSecretAndTheMasterKeyRotateUnderTrafficWithNoFailedRequest(t *testing.T) {
	a, ctx := start(t, ownMasterKey(t)), t.Context()
	nodes := []string{a.url, listen(t, a.Node())}
	var current atomic.Pointer[snaptest.Client]
	var sent atomic.Int64
	var deploying sync.RWMutex // a deployment lets the requests under way finish
	current.Store(&a.alfa)
	stop := make(chan struct{})
	var callers sync.WaitGroup
	for caller := range 4 {
		callers.Go(func() {
			token := a.alfa.Token // which outlives the key that got it
			for n := 0; ; n++ {
				select {
				case <-stop:
					return
				case <-time.After(5 * time.Millisecond):
				}
				deploying.RLock()
				client := *current.Load()
				client.URL, client.Token = nodes[n%2], token
				if caller > 0 && n%10 == 0 {
					token = expect(t, client.TokenRequest(), "2007300").Field("accessToken")
				}
				expect(t, client.Topup(rand.Text(), ActiveWallet(n), "10000.00"), "2003800")
				deploying.RUnlock()
				sent.Add(1)
			}
		})
	}
	defer callers.Wait()
	defer close(stop)
	// Each step gets traffic, and the second within which every node hears of it.
	flow := func() {
		for until, count := time.Now().Add(time.Second), sent.Load()+20; sent.Load() < count || time.Now().Before(until); {
			time.Sleep(10 * time.Millisecond)
		}
	}
	deploy := func(client snaptest.Client) {
		flow()
		deploying.Lock()
		current.Store(&client)
		deploying.Unlock()
		flow()
	}

	deploy(a.nextKey(t, a.alfa, overlap("7", "first_use")))
	a.end(t, a.credentials(t, models.KeyCredential)[0], models.Retired)
	deploy(a.nextSecret(t, *current.Load(), overlap("7", "creation")))
	a.end(t, a.credentials(t, models.SecretCredential)[0], models.Retired)
	Must(t, instance.WithVault(ctx, a.Config, func(secrets *vault.Vault) error {
		if _, err := secrets.Rotate(
			ctx,
			vault.Rotation{Operator: "test", Timeout: time.Minute, Progress: func(_, _ int64) {}},
		); err != nil {
			return err
		}
		return secrets.Drop(ctx, "test", 1, a.Clock.Now().Add(time.Second))
	}))
	flow()
	Equal(t, "versions",
		Value[string](a.World, `select string_agg(distinct version::text, ' ') from secrets`), "2")
	expect(t, a.alfa.TokenRequest(), "4017300")
	expect(t, balance(a.alfa), "4011100")
	Must(t, a.Verify())
}

func TestAnOverlapEndsWhenThePartnerChose(t *testing.T) {
	const day = 24 * time.Hour
	a := start(t)
	next := a.nextKey(t, a.alfa, overlap("2", "creation"))
	a.Clock.Advance(2*day - time.Second)
	lastToken := a.alfa.WithToken()
	a.Clock.Advance(time.Second)
	expect(t, a.alfa.TokenRequest(), "4017300")
	expect(t, balance(lastToken), "2001100")

	old, newer := next, a.nextSecret(t, next, overlap("30", "first_use"))
	a.Clock.Advance(100 * day)
	expect(t, balance(old.WithToken()), "2001100")
	expect(t, balance(newer.WithToken()), "2001100")
	_, err := a.Approvals.ProposeSecret(
		t.Context(),
		a.Alfa.PIC.Actor,
		a.Alfa.ID,
		forms.LiveSecret(overlap("1", "creation")),
	)
	Refused(t, err, "error.two_live")
	a.Clock.Advance(30*day - time.Second)
	expect(t, balance(old.WithToken()), "2001100")
	a.Clock.Advance(time.Second)
	expect(t, balance(old.WithToken()), "4011100")
	_, err = a.Approvals.ProposeSecret(
		t.Context(),
		a.Alfa.PIC.Actor,
		a.Alfa.ID,
		forms.LiveSecret(overlap("31", "creation")),
	)
	Refused(t, err, "error.days")

	secrets := a.credentials(t, models.SecretCredential)
	_, days, err := a.Access.Credential(t.Context(), a.As(models.Auditor), secrets[0].ID)
	Must(t, err)
	Equal(t, "its use", fmt.Sprint(days), "[{2026-07-20 1} {2026-06-20 1} {2026-03-12 1}]")
	a.Clock.Advance(31 * day)
	Must(t, a.Access.Upkeep(t.Context()))
	Equal(
		t,
		"its record",
		Value[string](
			a.World,
			fmt.Sprintf(
				`select string_agg(action, ' ' order by id) from audit_events where object_kind = 'credential' and object_id = '%d'`,
				secrets[0].ID,
			),
		),
		"credential_first_used credential_used credential_used credential_ended secret_destroyed",
	)
	Equal(
		t,
		"left in the vault",
		Value[int](
			a.World,
			fmt.Sprintf(`select count(*) from secrets where name like 'client/%d/%%'`, secrets[0].ClientID),
		),
		1,
	)
}

func TestRevokingAKeyEndsItsTokensOnEveryNodeAndForGood(t *testing.T) {
	a, ctx := start(t), t.Context()
	next, elsewhere := a.nextKey(t, a.alfa, overlap("7", "first_use")).WithToken(), a.alfa
	elsewhere.URL = listen(t, a.Node())
	expect(t, balance(elsewhere), "2001100")
	leaked := a.credentials(t, models.KeyCredential)[0]
	Refused(
		t,
		a.Access.End(
			ctx,
			a.Alfa.PIC.Actor,
			leaked.ID,
			forms.EndCredential(models.Form{"ending": "retired", "reason": "Done."}),
		),
		"error.still_in_use",
	)
	Must(
		t,
		a.Access.End(
			ctx,
			a.As(models.Supervisor),
			leaked.ID,
			forms.EndCredential(models.Form{"ending": "revoked", "reason": "Leaked."}),
		),
	)

	expect(t, balance(a.alfa), "4011101")
	expect(t, a.alfa.TokenRequest(), "4017300")
	expect(t, balance(a.client(a.Alfa.Live)), "4011100")
	expect(t, balance(next), "2001100")
	time.Sleep(time.Second)
	expect(t, balance(elsewhere), "4011101")
	_, err := a.Approvals.ProposeKey(
		ctx,
		a.Alfa.PIC.Actor,
		a.Alfa.ID,
		forms.LiveKey(formstest.KeyForm(a, a.Alfa, a.Alfa.Live.Key)),
	)
	Refused(t, err, "error.key_taken")
	a.AwaitMail(a.Alfa.PIC.Email, leaked.Short())
}

func TestAPartnerMustProveThatItHoldsAKey(t *testing.T) {
	a, ctx := start(t), t.Context()
	key, err := keys.GeneratePrivateKey()
	Must(t, err)
	propose := func(proof string) error {
		form := formstest.KeyForm(a, a.Alfa, key)
		form["proof"] = proof
		_, err := a.Approvals.ProposeKey(ctx, a.Alfa.PIC.Actor, a.Alfa.ID, forms.LiveKey(form))
		return err
	}
	good := formstest.KeyForm(a, a.Alfa, key)["proof"]
	Refused(t, propose(""), "error.required")
	Refused(t, propose(formstest.KeyForm(a, a.Alfa, a.Alfa.Live.Key)["proof"]), "error.proof")
	Refused(t, propose(formstest.KeyForm(a, a.Bravo, key)["proof"]), "error.proof")
	a.Clock.Advance(24 * time.Hour)
	Must(t, propose(good[:64]+"\r\n"+good[64:]))
	a.Clock.Advance(24 * time.Hour)
	Refused(t, propose(good), "error.proof")
}

func TestRotatingAKeyOvertakesNoChangeOfTheProviders(t *testing.T) {
	a := start(t)
	rise, err := a.ProposeEdit(t.Context(), a.Alfa, "As agreed.", models.Form{"fee": "9.000"})
	next := a.nextKey(t, a.alfa, overlap("0", "creation"))
	Must(t, a.Approve(t.Context(), rise, err))
	Equal(
		t,
		"fee",
		expect(
			t,
			next.WithToken().Topup("r", Wallet, "10000.00"),
			"2003800",
		).Field("additionalInfo.feeAmount.value"),
		"9000.00",
	)
	Equal(t, "key", a.Caller(a.Alfa).Partner.Dossier.PublicKey.Fingerprint, next.Key.Public().Fingerprint())
}

func TestAMaximumAgeGivesNoticeRemindsAndThenEnds(t *testing.T) {
	a, ctx := start(t), t.Context()
	a.Clock.Advance(400 * 24 * time.Hour)
	change, err := a.Approvals.ProposeKeyPolicy(
		ctx,
		a.As(models.Admin),
		forms.KeyPolicy(models.Form{"max_age_days": "365", "reason": "Policy."}),
	)
	Must(t, a.Approve(ctx, change, err))
	expect(t, a.alfa.TokenRequest(), "2007300")
	Must(t, a.Access.Flush(ctx))
	for concern, want := range map[string]int{"": 6, "old": 6, "expiring": 0, "unused": 5, "uncollected": 0} {
		page, err := a.Access.Inventory(
			ctx,
			a.As(models.Officer),
			forms.InventoryFilter(models.Form{"concern": concern}),
		)
		Must(t, err)
		Equal(t, concern, len(page.Items), want)
	}
	var reminders []int
	for _, days := range []int{1, 1, 21, 6} {
		a.Clock.Advance(time.Duration(days) * 24 * time.Hour)
		Must(t, a.Access.Upkeep(ctx))
		reminders = append(
			reminders,
			Value[int](
				a.World,
				`select count(*) from mails where template = 'credential_ending' and recipient = 'ani@alfa.example'`,
			),
		)
	}
	Equal(t, "reminders of its key and its secret", fmt.Sprint(reminders), "[2 2 4 6]")
	expect(t, a.alfa.TokenRequest(), "2007300")
	a.Clock.Advance(24 * time.Hour)
	expect(t, a.alfa.TokenRequest(), "4017300")
	expect(t, a.client(a.Alfa.Sandbox).TokenRequest(), "2007300")
}

func TestAClientCanEncryptItsCustomersThroughARotation(t *testing.T) {
	a := start(t)
	a.Edit(a.Alfa, models.Form{"encrypt_fields": "yes"})
	Equal(t, "in the clear",
		expect(t, a.alfa.Topup("r", Wallet, "10000.00"), "4003801").Field("responseMessage"),
		"Invalid Field Format customerNumber. Encrypt it under your client secret")
	next := a.nextSecret(t, a.alfa, overlap("7", "first_use"))
	next.Token = "" // it signs with its key, so only the encryption shows which secret it has
	for _, client := range []snaptest.Client{a.alfa, next} {
		answer := expect(
			t,
			client.Request(
				snaptest.InquiryPath,
				snaptest.OrderBody("r", keys.EncryptField(client.Secret, "0"+Wallet[2:]), "10000.00"),
			),
			"2003700",
		)
		number, _ := keys.DecryptField(client.Secret, answer.Field("customerNumber"))
		name, _ := keys.DecryptField(client.Secret, answer.Field("customerName"))
		Equal(t, "the customer's number", number, Wallet)
		Equal(t, "the customer's name", name, "Citra Contoh")
	}
	Equal(t, "the new secret is unused",
		a.credentials(t, models.SecretCredential)[1].FirstUsedAt.IsZero(), false)
}
