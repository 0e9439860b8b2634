package models

import "context"

// BrandingSetting names the branding in changes and in the audit log.
var BrandingSetting = Object{Kind: ObjectSetting, ID: "branding"}

// Branding is how the provider looks, and how it is reached. Any part may be blank.
type Branding struct {
	Colour       string `json:"colour,omitzero"` // as Colour.String writes it
	Logo         string `json:"logo,omitzero"`   // the digest of LogoPNG
	SupportEmail string `json:"support_email,omitzero"`
	SupportPhone string `json:"support_phone,omitzero"`

	LogoPNG []byte `json:"-"` // which its readers share, and none may change
}

var brandingFacts = []Fact{
	{"branding_logo", ShapeCode},
	{"branding_colour", ShapeCode},
	{"support_email", ShapeLine},
	{"support_phone", ShapeLine},
}

// Facts returns the branding as it is shown, typed and audited.
func (b Branding) Facts() Facts {
	return Facts{
		"branding_logo":   b.Logo,
		"branding_colour": b.Colour,
		"support_email":   b.SupportEmail,
		"support_phone":   b.SupportPhone,
	}
}

// Checked returns the branding normalised and without a logo, and adds what is wrong
// with it to problems.
func (b Branding) Checked(problems *Problems) Branding {
	return Branding{
		Colour:       Read(problems, "branding_colour", b.Colour, Optional(parseReadableColour)),
		SupportEmail: Read(problems, "support_email", b.SupportEmail, Optional(ParseEmail)),
		SupportPhone: Read(problems, "support_phone", b.SupportPhone, Optional(parseSupportPhone)),
	}
}

// parseSupportPhone also takes a call centre's short number, such as 1500123 or 14045,
// which has no international form.
func parseSupportPhone(typed string) (string, error) {
	digits := withoutPunctuation(typed)
	if len(digits) >= 3 && len(digits) <= 7 && digits[0] == '1' && isDigits(digits) {
		return digits, nil
	}
	return parsePhone(typed)
}

// Accent returns the provider's colour, if it has one.
func (b Branding) Accent() (Colour, bool) {
	colour, err := ParseColour(b.Colour)
	return colour, err == nil
}

// Contact returns the support contact on one line, or "" if there is none.
func (b Branding) Contact() string {
	if b.SupportEmail != "" && b.SupportPhone != "" {
		return b.SupportEmail + ", " + b.SupportPhone
	}
	return b.SupportEmail + b.SupportPhone
}

type brandingKey struct{}

// WithBranding returns a context in which pages and files have that branding.
func WithBranding(ctx context.Context, branding Branding) context.Context {
	return context.WithValue(ctx, brandingKey{}, branding)
}

// BrandingOf returns what WithBranding was given, or else a blank branding.
func BrandingOf(ctx context.Context) Branding {
	branding, _ := ctx.Value(brandingKey{}).(Branding)
	return branding
}
