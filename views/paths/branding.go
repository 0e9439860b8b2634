package paths

import (
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// The provider's logo, colour and support contact.
const (
	Branding     = "/branding"
	EditBranding = "/branding/edit"
)

// BrandingFiles is the directory, among the static files, of those that are generated.
const BrandingFiles = "branding/"

// LogoFile names the logo among the static files, by its content.
func LogoFile(b models.Branding) string { return BrandingFiles + b.Logo + ".png" }

// ColourFile names the colour's stylesheet among the static files, by its content.
func ColourFile(b models.Branding) string {
	return BrandingFiles + strings.TrimPrefix(b.Colour, "#") + ".css"
}
