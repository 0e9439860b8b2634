package keys_test

import (
	"bytes"
	"encoding/base32"
	"image/png"
	"regexp"
	"testing"
	"time"

	"github.com/boombuler/barcode/qr"

	"github.com/gerbang-snap/gerbang/keys"
)

var rfc6238Secret = keys.SecretText(base32.StdEncoding.EncodeToString([]byte("12345678901234567890")))

func TestTOTPMatchesRFC6238(t *testing.T) {
	for unix, eightDigits := range map[int64]string{
		59: "94287082", 1111111109: "07081804", 1111111111: "14050471",
		1234567890: "89005924", 2000000000: "69279037", 20000000000: "65353130",
	} {
		if got := keys.TOTPCode(rfc6238Secret, time.Unix(unix, 0)); got != eightDigits[2:] {
			t.Errorf("at %d: got %s, want %s", unix, got, eightDigits[2:])
		}
	}
}

func TestTOTPAllowsOneStepOfSkewAndNamesTheStep(t *testing.T) {
	const shownAt = 1234567890
	for skew, want := range map[int64]bool{-31: false, -30: true, 0: true, 59: true, 60: false} {
		step, ok := keys.CheckTOTP(rfc6238Secret, " 005 924\n", time.Unix(shownAt+skew, 0))
		if ok != want || ok && step != shownAt/30 {
			t.Errorf("%+d s: step %d, ok %t", skew, step, ok)
		}
	}
}

func TestUnusableTOTPSecretAcceptsNoCode(t *testing.T) {
	now := time.Unix(0, 0)
	const codeOfEmptyKey = "328482"
	for _, secret := range []keys.Secret{{}, keys.SecretText("not base32!")} {
		for _, code := range []string{"", codeOfEmptyKey} {
			if _, ok := keys.CheckTOTP(secret, code, now); ok {
				t.Errorf("secret %q accepted %q", secret.RevealText(), code)
			}
		}
	}
}

func TestNewTOTPSecretCanBeTypedIntoAnApp(t *testing.T) {
	shape := regexp.MustCompile(`^[A-Z2-7]{32}$`)
	if text := keys.NewTOTPSecret().RevealText(); !shape.MatchString(text) {
		t.Errorf("secret = %q", text)
	}
}

func TestQRCodeHoldsTheEnrolmentURIInsideAQuietZone(t *testing.T) {
	const quiet = 4
	uri := "otpauth://totp/A%26B%20Pay:sari%2B1%40example.com?secret=" + rfc6238Secret.RevealText() + "&issuer=A%26B%20Pay"
	want := must(qr.Encode(uri, qr.M, qr.Unicode))
	got := must(
		png.Decode(bytes.NewReader(must(keys.TOTPQRCode(rfc6238Secret, "A&B: Pay", "sari+1@example.com")))),
	)

	size := want.Bounds().Dx()
	scale := got.Bounds().Dx() / (size + 2*quiet)
	for y := -quiet; y < size+quiet; y++ {
		for x := -quiet; x < size+quiet; x++ {
			wantLight := uint32(0xffff)
			if min(x, y) >= 0 && max(x, y) < size {
				wantLight, _, _, _ = want.At(x, y).RGBA()
			}
			if light, _, _, _ := got.At((x+quiet)*scale, (y+quiet)*scale).RGBA(); light != wantLight {
				t.Fatalf("module %d,%d has the wrong colour", x, y)
			}
		}
	}
}
