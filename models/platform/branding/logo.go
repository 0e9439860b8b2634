package branding

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/color"
	_ "image/jpeg" // for image.Decode
	"image/png"
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
)

// MaxLogoBytes is the largest file that ReadLogo takes.
const MaxLogoBytes = 2 << 20

const (
	maxSide = 2048 // of the file, in pixels

	// A logo is scaled down to fit these, which keeps it under 150 KB in every mail.
	logoWidth  = 384
	logoHeight = 128

	bytesPerPixel = 16 // that decoding takes, for a progressive JPEG
)

var errNoImage = models.Refuse(models.Invalid, "error.logo_format")

// ReadLogo makes a small PNG, on white, from a PNG or a JPEG. Only pixels are kept, so
// nothing else that the file holds is ever served.
func ReadLogo(ctx context.Context, file []byte) ([]byte, error) {
	if len(file) > MaxLogoBytes {
		return nil, models.Refuse(models.Invalid, "error.logo_bytes")
	}
	size, format, err := image.DecodeConfig(bytes.NewReader(file))
	if err != nil || format != "png" && format != "jpeg" || min(size.Width, size.Height) == 0 {
		return nil, errNoImage
	}
	if max(size.Width, size.Height) > maxSide {
		return nil, models.Refuse(models.Invalid, "error.logo_pixels").
			With("Width", strconv.Itoa(size.Width)).
			With("Height", strconv.Itoa(size.Height))
	}
	if err := models.Reserve(ctx, size.Width*size.Height*bytesPerPixel); err != nil {
		return nil, err
	}
	picture, _, err := image.Decode(bytes.NewReader(file))
	if err != nil {
		return nil, errNoImage
	}
	logo := shrink(picture)
	if !showsOnWhite(logo) {
		return nil, models.Refuse(models.Invalid, "error.logo_blank")
	}
	var encoded bytes.Buffer
	if err := png.Encode(&encoded, logo); err != nil {
		return nil, fmt.Errorf("encoding the logo: %w", err)
	}
	return encoded.Bytes(), nil
}

func shrink(picture image.Image) *image.RGBA {
	from := picture.Bounds()
	scale := min(1, logoWidth/float64(from.Dx()), logoHeight/float64(from.Dy()))
	width := max(1, int(float64(from.Dx())*scale))
	height := max(1, int(float64(from.Dy())*scale))
	logo := image.NewRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		for x := range width {
			first := image.Pt(x*from.Dx()/width, y*from.Dy()/height)
			next := image.Pt((x+1)*from.Dx()/width, (y+1)*from.Dy()/height)
			area := image.Rectangle{Min: first, Max: next}.Add(from.Min)
			logo.Set(x, y, meanOnWhite(picture, area))
		}
	}
	return logo
}

func meanOnWhite(picture image.Image, area image.Rectangle) color.Color {
	const full = 0xffff
	var red, green, blue, pixels uint32 // an area has at most 32 by 32
	for y := area.Min.Y; y < area.Max.Y; y++ {
		for x := area.Min.X; x < area.Max.X; x++ {
			r, g, b, alpha := picture.At(x, y).RGBA()
			red += r + full - alpha
			green += g + full - alpha
			blue += b + full - alpha
			pixels++
		}
	}
	mean := func(sum uint32) uint16 { return uint16(sum / pixels) } //nolint:gosec // of 16 bits
	return color.RGBA64{R: mean(red), G: mean(green), B: mean(blue), A: full}
}

// showsOnWhite is false of the white version of a logo, which is made for dark paper.
func showsOnWhite(logo *image.RGBA) bool {
	const faintest = 0xe0
	for _, part := range logo.Pix {
		if part < faintest {
			return true
		}
	}
	return false
}
