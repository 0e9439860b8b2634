package ui

import (
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
)

// Of the backgrounds in colors.css that a link or a control lies on, these leave it the
// least contrast.
var (
	dimmestLight = models.Colour{Red: 0xe8, Green: 0xe8, Blue: 0xec} // slate-4
	palestDark   = models.Colour{Red: 0x27, Green: 0x2a, Blue: 0x2d} // slate-4
	darkSurface  = models.Colour{Red: 0x18, Green: 0x19, Blue: 0x1b} // slate-2
)

// Palette is a provider's colour, as one of the two themes uses it.
type Palette struct {
	Accent models.Colour // under white text, and of controls
	Link   models.Colour
	Chosen models.Colour // behind the current entry of the menu
}

// Palettes returns the shades of a colour for the light theme and the dark. The colour
// itself must be readable with white.
func Palettes(colour models.Colour) (light, dark Palette) {
	light = Palette{
		Accent: colour,
		Link:   colour.Against(dimmestLight, models.TextContrast),
		Chosen: colour.Mix(models.White, 86),
	}
	dark = Palette{
		Accent: colour.Against(darkSurface, models.ControlContrast),
		Link:   colour.Against(palestDark, models.TextContrast),
	}
	dark.Chosen = dark.Accent.Mix(darkSurface, 65)
	return light, dark
}

const tokens = `:root {
  --accent: light-dark(%s, %s);
  --link: light-dark(%s, %s);
  --chosen: light-dark(%s, %s);
  --chosen-text: var(--text);
}
`

// Stylesheet returns the tokens of console.css that a branding replaces.
func Stylesheet(branding models.Branding) []byte {
	colour, has := branding.Accent()
	if !has {
		return nil
	}
	light, dark := Palettes(colour)
	return fmt.Appendf(nil, tokens,
		light.Accent, dark.Accent, light.Link, dark.Link, light.Chosen, dark.Chosen)
}
