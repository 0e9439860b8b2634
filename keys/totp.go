package keys

import (
	"bytes"
	"crypto/subtle"
	"encoding/base32"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"net/url"
	"strings"
	"time"

	"github.com/boombuler/barcode/qr"
	"github.com/pquerna/otp/hotp"
)

const (
	totpStepSeconds = 30
	totpSecretSize  = 20 // RFC 4226's recommendation, and a whole number of base32 blocks

	qrModulePixels = 6
	qrQuietModules = 4 // the white margin without which a dark page defeats scanners
)

// NewTOTPSecret returns a random secret whose text is the unpadded base32 that
// people type into an authenticator app.
func NewTOTPSecret() Secret {
	return SecretText(base32.StdEncoding.EncodeToString(randomBytes(totpSecretSize)))
}

// TOTPCode returns the six digits that an authenticator app shows at a given
// time, or "" if secret is empty or not base32.
func TOTPCode(secret Secret, at time.Time) string {
	return codeAtStep(secret, at.Unix()/totpStepSeconds)
}

// CheckTOTP reports whether code belongs to the present 30-second step or one
// next to it, and to which. The caller stops a replay by accepting only a step
// later than the last that it accepted.
func CheckTOTP(secret Secret, code string, now time.Time) (step int64, ok bool) {
	typed := []byte(withoutSpace(code))
	present := now.Unix() / totpStepSeconds
	for candidate := present - 1; candidate <= present+1; candidate++ {
		want := codeAtStep(secret, candidate)
		if want != "" && subtle.ConstantTimeCompare(typed, []byte(want)) == 1 {
			step = candidate
			ok = true
		}
	}
	return step, ok
}

// TOTPQRCode returns the PNG that enrols secret in an authenticator app.
func TOTPQRCode(secret Secret, issuer, account string) ([]byte, error) {
	code, err := qr.Encode(enrolmentURI(secret, issuer, account), qr.M, qr.Unicode)
	if err != nil {
		return nil, fmt.Errorf("make the QR code: %w", err)
	}
	var file bytes.Buffer
	if err := png.Encode(&file, enlargeQR(code)); err != nil {
		return nil, fmt.Errorf("draw the QR code: %w", err)
	}
	return file.Bytes(), nil
}

func codeAtStep(secret Secret, step int64) string {
	code, err := hotp.GenerateCode(secret.RevealText(), uint64(step))
	if err != nil || secret.IsZero() {
		return ""
	}
	return code
}

func enrolmentURI(secret Secret, issuer, account string) string {
	// Apps split the label at a colon, even an escaped one, and some show + for
	// a space.
	escape := func(name string) string {
		return strings.ReplaceAll(url.QueryEscape(strings.ReplaceAll(name, ":", "")), "+", "%20")
	}
	return fmt.Sprintf("otpauth://totp/%[1]s:%[2]s?secret=%[3]s&issuer=%[1]s",
		escape(issuer), escape(account), secret.RevealText())
}

// enlargeQR scales up a code of one pixel a module, and adds its quiet zone.
func enlargeQR(code image.Image) image.Image {
	side := (code.Bounds().Dx() + 2*qrQuietModules) * qrModulePixels
	large := image.NewPaletted(
		image.Rect(0, 0, side, side),
		color.Palette{color.White, color.Black},
	)
	for y := range side {
		for x := range side {
			module := image.Pt(x/qrModulePixels-qrQuietModules, y/qrModulePixels-qrQuietModules)
			if module.In(code.Bounds()) {
				large.Set(x, y, code.At(module.X, module.Y))
			}
		}
	}
	return large
}
