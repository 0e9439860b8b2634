package approvals_test

import (
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func proposeKey(t *testing.T, w *World, private keys.Secret) (int64, error) {
	input := approvals.KeyImportInput{PrivateKey: private, Reason: "Moving in."}
	return w.Approvals.ProposeKeyImport(t.Context(), w.As(models.Admin), input)
}

func heldKeys(w *World) int {
	return Value[int](w, `select count(*) from secrets where name like 'provider/waiting/%'`)
}

func TestAnImportedKeySignsOnceApprovedAndOnlyPackageHoldersAreMailed(t *testing.T) {
	w := New(t)
	ctx := t.Context()
	key, err := keys.GeneratePrivateKey()
	Must(t, err)
	signsWithIt := func() bool {
		signature, err := w.Access.SignAsProvider(ctx, "callback")
		Must(t, err)
		return key.Public().Verify("callback", signature)
	}
	id, err := proposeKey(t, w, key.PEM())
	Must(t, err)
	rival, err := proposeKey(t, w, key.PEM())
	Must(t, err)

	change := get(t, w, id)
	Equal(t, "the fingerprint", change.After["fingerprint"], key.Public().Fingerprint())
	Equal(t, "when it signs", change.After["starts_signing"], "on_approval")
	Equal(t, "partners to be mailed", change.Warnings[1].Args["Number"], "2")
	Equal(t, "it signs while it waits", signsWithIt(), false)

	Must(t, w.Approve(ctx, id, nil))
	Equal(t, "it signs once approved", signsWithIt(), true)
	Equal(t, "its rival", get(t, w, rival).Status, models.ChangeOvertaken)
	Equal(t, "keys that still wait", heldKeys(w), 0)
	w.AwaitMail(w.Alfa.PIC.Email, key.Public().Fingerprint())

	line := strings.Split(key.PEM().RevealText(), "\n")[10]
	stored := Value[string](w, `select concat(
		(select string_agg(c::text, '') from changes c),
		(select string_agg(e::text, '') from audit_events e))`)
	Equal(t, "the key is in a change or an event", strings.Contains(stored, line), false)
	_, err = proposeKey(t, w, key.PEM())
	Refused(t, err, "error.own_key_in_use")
	_, err = proposeKey(t, w, w.Alfa.Live.Key.PEM())
	Refused(t, err, "error.own_key_partners")
	Must(t, w.VerifyAudit())
}

func TestAPartnerWithNoKeyPackageIsNotToldOfAnImportedKey(t *testing.T) {
	w := New(t)
	w.SQL(`update mails set package_id = null; delete from key_packages`)
	key, err := keys.GeneratePGPKey("Bank Lama", "kunci@lama.example")
	Must(t, err)
	id, err := proposeKey(t, w, key.Armored())
	Must(t, w.Approve(t.Context(), id, err))

	published, err := w.Access.Published(t.Context(), models.ProviderPGP)
	Must(t, err)
	Equal(t, "keys published", len(published), 1)
	Equal(t, "the key", published[0].Fingerprint, key.Public().Fingerprint())
	mails := Value[int](w, `select count(*) from mails where template = 'provider_key'`)
	Equal(t, "mails", mails, 0)
}

func TestAKeyThatIsNotApprovedIsDiscarded(t *testing.T) {
	w := New(t)
	key, err := keys.GeneratePGPKey("Bank Lama", "")
	Must(t, err)
	rejected, err := proposeKey(t, w, key.Armored())
	Must(t, err)
	withdrawn, err := proposeKey(t, w, key.Armored())
	Must(t, err)
	Equal(t, "keys that wait", heldKeys(w), 2)
	Must(t, w.Approvals.Reject(t.Context(), w.As(models.Supervisor), rejected, "Not ours."))
	Must(t, w.Approvals.Withdraw(t.Context(), w.As(models.Admin), withdrawn))
	Equal(t, "keys that still wait", heldKeys(w), 0)
}
