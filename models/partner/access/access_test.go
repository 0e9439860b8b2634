package access_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/snap"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

const day = 24 * time.Hour

var whitelisted = models.Origin{Address: netip.MustParseAddr("127.0.0.1")}

// signInWithKey authenticates the client's request for a token.
func signInWithKey(t *testing.T, w *World, client sample.Client) (models.Caller, error) {
	t.Helper()
	request := snap.NewRequest(models.ServiceToken, client.ID, models.Order{}, w.Clock.Now())
	signature, err := client.Key.Sign(request.SignedText())
	Must(t, err)
	request.Signature = signature
	return w.Access.Authenticate(t.Context(), whitelisted, request)
}

func tokenOf(t *testing.T, w *World, client sample.Client) string {
	t.Helper()
	caller, err := signInWithKey(t, w, client)
	Must(t, err)
	token, err := w.Access.IssueToken(caller)
	Must(t, err)
	return token
}

func topupRequest(w *World, clientID string) snap.Request {
	order := Order(Wallet, 10_000*models.Rupiah)
	return snap.NewRequest(models.ServiceTopup, clientID, order, w.Clock.Now())
}

// signInWithSecret authenticates a top-up that carries token.
func signInWithSecret(
	t *testing.T,
	w *World,
	client sample.Client,
	token string,
) (models.Caller, error) {
	request := topupRequest(w, client.ID)
	request.Token = token
	request.Signature = keys.SignHMAC(client.Secret, request.SignedText())
	return w.Access.Authenticate(t.Context(), whitelisted, request)
}

// rotateSandboxKey returns Alfa's sandbox client with one more key.
func rotateSandboxKey(t *testing.T, w *World, overlap models.Overlap) (sample.Client, error) {
	t.Helper()
	key, err := keys.GeneratePrivateKey()
	Must(t, err)
	next := w.Alfa.Sandbox
	next.Key = key
	input := access.SandboxKeyInput{Key: w.ProvedKey(w.Alfa, key), Overlap: overlap}
	return next, w.Access.RotateSandboxKey(t.Context(), w.Alfa.PIC.Actor, w.Alfa.ID, input)
}

// issueSandboxPackage returns a new package of Alfa's, which nobody has collected.
func issueSandboxPackage(t *testing.T, w *World) models.KeyPackage {
	t.Helper()
	pic := w.Alfa.PIC.Actor
	input := access.SandboxSecretInput{Delivery: models.ByPGP, Overlap: models.DefaultOverlap}
	Must(t, w.Access.RotateSandboxSecret(t.Context(), pic, w.Alfa.ID, input))
	packages, err := w.Access.Packages(t.Context(), pic, w.Alfa.ID)
	Must(t, err)
	return packages[0]
}

func end(t *testing.T, w *World, actor models.Actor, id int64, ending models.Ending) error {
	input := access.EndInput{Ending: ending, Reason: "For a test.", Understood: true}
	return w.Access.End(t.Context(), actor, id, input)
}

func TestAuthenticationMakesItsChecksInOrder(t *testing.T) {
	w := New(t)
	certificate := strings.Repeat("ab", 32)
	token := tokenOf(t, w, w.Alfa.Live)
	foreignToken := tokenOf(t, w, w.Bravo.Live)
	w.Edit(w.Alfa, models.Form{"client_certificates": certificate})

	// The request starts wrong in every way, and is mended one check at a time.
	origin := sample.Office
	request := topupRequest(w, "live_nobody")
	request.SentAt = w.Clock.Now().Add(-access.ClockSkew - time.Second)
	request.Token = foreignToken
	request.Signature = keys.SignHMAC(w.Bravo.Live.Secret, request.SignedText())
	refusedWith := func(want *models.Error) {
		t.Helper()
		_, err := w.Access.Authenticate(t.Context(), origin, request)
		Refused(t, err, want.Key)
	}
	refusedWith(models.ErrUnknownClient)
	request.ClientID = w.Alfa.Live.ID
	refusedWith(models.ErrAddress)
	origin = whitelisted
	refusedWith(models.ErrClientCertificate)
	origin.Certificate = certificate
	refusedWith(models.ErrTimestamp)
	request.SentAt = w.Clock.Now()
	refusedWith(models.ErrToken)
	request.Token = token
	refusedWith(models.ErrSignature)

	request.Signature = keys.SignHMAC(w.Alfa.Live.Secret, request.SignedText())
	caller, err := w.Access.Authenticate(t.Context(), origin, request)
	Must(t, err)
	Equal(t, "partner", caller.Partner.ID, w.Alfa.ID)
	Equal(t, "signer", caller.Signer.Kind, models.SecretCredential)
	Equal(t, "what got the token", caller.TokenKey.Kind, models.KeyCredential)
}

func TestATokenExpires(t *testing.T) {
	w := New(t)
	token := tokenOf(t, w, w.Alfa.Live)
	_, err := signInWithSecret(t, w, w.Alfa.Live, token)
	Must(t, err)
	w.Clock.Advance(models.TokenLifetime)
	_, err = signInWithSecret(t, w, w.Alfa.Live, token)
	Refused(t, err, models.ErrToken.Key)
}

func TestASuspendedPartnerIsIdentifiedButNotAuthorized(t *testing.T) {
	w := New(t)
	Must(t, w.Partners.Suspend(t.Context(), w.As(models.Supervisor), w.Alfa.ID, "For a test."))
	caller, err := signInWithKey(t, w, w.Alfa.Live)
	Must(t, err)
	topup, _ := models.DefaultCatalogue.Service(models.ServiceTopup)
	err = w.Access.Authorize(t.Context(), caller, topup)
	Refused(t, err, models.ErrSuspended.Key)
}

func TestAnOverlapStartsAtTheNewKeysFirstUse(t *testing.T) {
	w := New(t)
	old := w.Alfa.Sandbox
	next, err := rotateSandboxKey(t, w, models.Overlap{Days: 2, FromFirstUse: true})
	Must(t, err)
	w.Clock.Advance(3 * day)
	_, err = signInWithKey(t, w, old)
	Must(t, err)

	_, err = signInWithKey(t, w, next)
	Must(t, err)
	w.Clock.Advance(2*day - time.Second)
	_, err = signInWithKey(t, w, old)
	Must(t, err)
	w.Clock.Advance(time.Second)
	_, err = signInWithKey(t, w, old)
	Refused(t, err, models.ErrSignature.Key)
	_, err = signInWithKey(t, w, next)
	Must(t, err)
}

func TestAThirdKeyDisplacesOnlyAnUnusedOne(t *testing.T) {
	w := New(t)
	unused, err := rotateSandboxKey(t, w, models.DefaultOverlap)
	Must(t, err)
	used, err := rotateSandboxKey(t, w, models.DefaultOverlap)
	Must(t, err)
	_, err = signInWithKey(t, w, unused)
	Refused(t, err, models.ErrSignature.Key)
	_, err = signInWithKey(t, w, used)
	Must(t, err)
	_, err = rotateSandboxKey(t, w, models.DefaultOverlap)
	Refused(t, err, "error.two_live")
}

func TestOnlyRevokingAKeyEndsItsTokens(t *testing.T) {
	w := New(t)
	client := w.Alfa.Live
	token := tokenOf(t, w, client)
	caller, err := signInWithSecret(t, w, client, token)
	Must(t, err)
	keyID := caller.TokenKey.ID
	if end(t, w, w.Bravo.PIC.Actor, keyID, models.Revoked) == nil {
		t.Fatal("another partner's PIC revoked the key")
	}

	Must(t, end(t, w, w.Alfa.PIC.Actor, keyID, models.Retired))
	_, err = signInWithKey(t, w, client)
	Refused(t, err, models.ErrSignature.Key)
	_, err = signInWithSecret(t, w, client, token)
	Must(t, err)

	Must(t, end(t, w, w.Alfa.PIC.Actor, keyID, models.Revoked))
	_, err = signInWithSecret(t, w, client, token)
	Refused(t, err, models.ErrToken.Key)
}

func TestAPackageRecordsWhoCollectedIt(t *testing.T) {
	w := New(t)
	ctx := t.Context()
	pic := w.Alfa.PIC.Actor
	issued := issueSandboxPackage(t, w)
	Equal(t, "waiting when issued", issued.Waiting(w.Clock.Now()), true)
	for _, stranger := range []models.Actor{w.As(models.Officer), w.Bravo.PIC.Actor} {
		if _, _, err := w.Access.Download(ctx, stranger, issued.ID); err == nil {
			t.Errorf("%s downloaded the package", stranger.Name)
		}
	}

	_, content, err := w.Access.Download(ctx, pic, issued.ID)
	Must(t, err)
	opened, err := w.Open(ctx, w.Alfa, content)
	Must(t, err)
	_, err = signInWithSecret(t, w, opened, tokenOf(t, w, w.Alfa.Sandbox))
	Must(t, err)
	record, err := w.Access.Package(ctx, pic, issued.ID)
	Must(t, err)
	Equal(t, "collected by", record.CollectedBy, pic.Name)
	Equal(t, "waiting when downloaded", record.Waiting(w.Clock.Now()), false)
	Equal(t, "acknowledged when downloaded", !record.AcknowledgedAt.IsZero(), false)

	Must(t, w.Access.Acknowledge(ctx, pic, issued.ID))
	record, err = w.Access.Package(ctx, pic, issued.ID)
	Must(t, err)
	Equal(t, "acknowledged", !record.AcknowledgedAt.IsZero(), true)
}

func TestAnUncollectedSecretEndsAndLeavesTheOldOneWorking(t *testing.T) {
	w := New(t)
	pic := w.Alfa.PIC.Actor
	issued := issueSandboxPackage(t, w)
	w.Clock.Advance(access.PackageDays * day)
	_, _, err := w.Access.Download(t.Context(), pic, issued.ID)
	Refused(t, err, "error.package_ended")

	Must(t, w.Access.Upkeep(t.Context()))
	record, err := w.Access.Package(t.Context(), pic, issued.ID)
	Must(t, err)
	Equal(t, "ending", record.Secret.Ending, models.Uncollected)
	_, err = signInWithSecret(t, w, w.Alfa.Sandbox, tokenOf(t, w, w.Alfa.Sandbox))
	Must(t, err)
}
