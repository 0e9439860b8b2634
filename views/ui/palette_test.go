package ui

import (
	"testing"

	"github.com/gerbang-snap/gerbang/models"
)

func TestEveryColourThatIsAcceptedCanBeReadInBothThemes(t *testing.T) {
	darkText := models.Colour{Red: 0xed, Green: 0xee, Blue: 0xf0}
	lightText := models.Colour{Red: 0x1c, Green: 0x20, Blue: 0x24}
	for n := range 16 * 16 * 16 {
		colour := models.Colour{Red: uint8(n / 256 * 17), Green: uint8(n / 16 % 16 * 17), Blue: uint8(n % 16 * 17)}
		if colour.Contrast(models.White) < models.TextContrast {
			continue
		}
		light, dark := Palettes(colour)
		for use, pair := range map[string][2]models.Colour{
			"a dark button": {models.White, dark.Accent},
			"a light link":  {light.Link, dimmestLight},
			"a dark link":   {dark.Link, palestDark},
			"a light menu":  {lightText, light.Chosen},
			"a dark menu":   {darkText, dark.Chosen},
		} {
			if contrast := pair[0].Contrast(pair[1]); contrast < models.TextContrast {
				t.Errorf("%s gives %s a contrast of %.2f", colour, use, contrast)
			}
		}
	}
}
