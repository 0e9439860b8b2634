package forms

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// Branding reads the branding's form, and the logo's file if one was chosen.
func Branding(typed models.Form, logo []byte) approvals.BrandingInput {
	return approvals.BrandingInput{
		Branding: models.Branding{
			Colour:       typed["branding_colour"],
			SupportEmail: typed["support_email"],
			SupportPhone: typed["support_phone"],
		},
		LogoFile:   logo,
		RemoveLogo: typed["remove_logo"] == "yes",
	}
}
