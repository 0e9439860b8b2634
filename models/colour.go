package models

import (
	"encoding/hex"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Colour is one in sRGB.
type Colour struct{ Red, Green, Blue uint8 }

// The ends of every scale.
var (
	Black = Colour{}
	White = Colour{Red: 255, Green: 255, Blue: 255}
)

// The least contrast that WCAG 2 allows at level AA.
const (
	TextContrast    = 4.5
	ControlContrast = 3.0
)

// ParseColour reads #0b6b3a or #063, with or without the #.
func ParseColour(typed string) (Colour, error) {
	text, err := Line(40)(typed)
	if err != nil {
		return Colour{}, err
	}
	digits := strings.TrimSpace(strings.TrimPrefix(text, "#"))
	if d := digits; len(d) == 3 {
		digits = string([]byte{d[0], d[0], d[1], d[1], d[2], d[2]})
	}
	parts, err := hex.DecodeString(digits)
	if err != nil || len(parts) != 3 {
		return Colour{}, Refuse(Invalid, "error.colour")
	}
	return Colour{Red: parts[0], Green: parts[1], Blue: parts[2]}, nil
}

// parseReadableColour reads a colour that can lie under white text, and be text on white.
func parseReadableColour(typed string) (string, error) {
	colour, err := ParseColour(typed)
	if err != nil {
		return "", err
	}
	contrast := colour.Contrast(White)
	if contrast >= TextContrast {
		return colour.String(), nil
	}
	tenths := int(contrast * 10) // rounded down, so that 4.49 does not read as enough
	return "", Refuse(Invalid, "error.colour_contrast").
		With("Whole", strconv.Itoa(tenths/10)).
		With("Tenth", strconv.Itoa(tenths%10)).
		With("Near", colour.Against(White, TextContrast).String())
}

// String returns the colour as CSS writes it.
func (c Colour) String() string { return fmt.Sprintf("#%02x%02x%02x", c.Red, c.Green, c.Blue) }

// Contrast returns WCAG's ratio between two colours, from 1 to 21.
func (c Colour) Contrast(other Colour) float64 {
	one := c.luminance() + 0.05
	two := other.luminance() + 0.05
	return max(one, two) / min(one, two)
}

func (c Colour) luminance() float64 {
	linear := func(part uint8) float64 {
		share := float64(part) / 255
		if share <= 0.04045 {
			return share / 12.92
		}
		return math.Pow((share+0.055)/1.055, 2.4)
	}
	return 0.2126*linear(c.Red) + 0.7152*linear(c.Green) + 0.0722*linear(c.Blue)
}

// Mix returns the colour that is so many percent of the way to other.
func (c Colour) Mix(other Colour, percent int) Colour {
	mix := func(from, to uint8) uint8 {
		return uint8((int(from)*(100-percent) + int(to)*percent) / 100) //nolint:gosec // a mean
	}
	return Colour{
		Red:   mix(c.Red, other.Red),
		Green: mix(c.Green, other.Green),
		Blue:  mix(c.Blue, other.Blue),
	}
}

// Against returns the nearest shade or tint of c that has that contrast with a background.
func (c Colour) Against(background Colour, contrast float64) Colour {
	farthest := Black
	if White.Contrast(background) > Black.Contrast(background) {
		farthest = White
	}
	for percent := range 100 {
		if near := c.Mix(farthest, percent); near.Contrast(background) >= contrast {
			return near
		}
	}
	return farthest
}
