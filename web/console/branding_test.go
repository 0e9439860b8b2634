package console_test

import (
	"bytes"
	"image"
	"image/color"
	"image/draw"
	"image/gif"
	"image/jpeg"
	"image/png"
	"mime/multipart"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
)

func picture(width, height int, colour color.Color) image.Image {
	painted := image.NewNRGBA(image.Rect(0, 0, width, height))
	draw.Draw(painted, painted.Bounds(), image.NewUniform(colour), image.Point{}, draw.Src)
	return painted
}

func pngOf(t *testing.T, picture image.Image) string {
	var file strings.Builder
	Must(t, png.Encode(&file, picture))
	return file.String()
}

func (v *visitor) proposeBranding(typed models.Form, logo string) page {
	var body strings.Builder
	parts := multipart.NewWriter(&body)
	Must(v.t, parts.WriteField("csrf_token", v.csrf))
	for name, value := range typed {
		Must(v.t, parts.WriteField(name, value))
	}
	if logo != "" {
		part, err := parts.CreateFormFile("branding_logo", "logo.png")
		Must(v.t, err)
		_, err = part.Write([]byte(logo))
		Must(v.t, err)
	}
	Must(v.t, parts.Close())
	return v.send(http.MethodPost, paths.EditBranding, parts.FormDataContentType(), body.String())
}

func TestAnApprovedBrandingIsOnPagesMailPDFsAndTheAPIsDescription(t *testing.T) {
	t.Parallel()
	s := start(t)
	other := s.Node()
	Equal(t, "another node's colour at first", other.Branding.InForce(t.Context()).Colour, "")
	admin := s.visitAs(models.Admin)
	var photo strings.Builder
	Must(t, jpeg.Encode(&photo, picture(2048, 2048, color.Black), nil))
	typed := models.Form{
		"branding_colour": "0B6B3A",
		"support_email":   "Help@Bank.example",
		"support_phone":   "1500 123",
	}
	change := admin.proposeBranding(typed, photo.String()+"<script>").
		expect(t, http.StatusSeeOther).location()
	s.stranger().get(paths.SignIn).lacks(t, "help@bank.example")
	s.visitAs(models.Supervisor).get(change).expect(t, http.StatusOK, "data:image/png", `fill="#0b6b3a"`)
	Must(t, s.Approve(t.Context(), Value[int64](s.World, `select max(id) from changes`), nil))

	signIn := s.stranger().get(paths.SignIn).
		expect(t, http.StatusOK, "mailto:help@bank.example", "tel:1500123")
	fetch := func(kind string) page {
		file := s.stranger().get(regexp.MustCompile(`/static/\w+/branding/\w+\.` + kind).FindString(signIn.text))
		Equal(t, kind+" is kept", strings.Contains(file.header.Get("Cache-Control"), "immutable"), true)
		return file
	}
	fetch("css").expect(t, http.StatusOK, "--accent: light-dark(#0b6b3a, ")
	logo := fetch("png").expect(t, http.StatusOK)
	logo.lacks(t, "<script>")
	size, err := png.DecodeConfig(bytes.NewReader([]byte(logo.text)))
	Must(t, err)
	Equal(t, "the logo's height", size.Height, 128)
	s.stranger().get(paths.OwnLinks).expect(t, http.StatusOK, "/branding/0b6b3a.css", `class="logo"`, "1500123")
	admin.get(paths.OpenAPI).expect(t, http.StatusOK, "email: help@bank.example", "x-logo:", "#0b6b3a")
	admin.get(paths.Postman).expect(t, http.StatusOK, "help@bank.example")
	s.visitAs(models.Auditor).get(paths.EvidenceReport+"?format=pdf").
		expect(t, http.StatusOK, "/Subtype /Image").
		pdfText(t).expect(t, http.StatusOK, "help@bank.example, 1500123")

	admin.post(paths.MailTest, nil).expect(t, http.StatusSeeOther)
	mail := s.AwaitMail(s.As(models.Admin).Email, "help@bank.example, 1500123")
	page{status: http.StatusOK, text: mail.HTML}.expect(t, http.StatusOK, "cid:logo@gerbang", "#0b6b3a")
	Eventually(t, "another node has it", func() bool {
		return string(other.Branding.InForce(t.Context()).LogoPNG) == logo.text
	})
	Must(t, s.VerifyAudit())

	admin.proposeBranding(typed, "").expect(t, http.StatusUnprocessableEntity) // the logo stays
	admin.proposeBranding(models.Form{"remove_logo": "yes"}, "").expect(t, http.StatusSeeOther)
	Must(t, s.Approve(t.Context(), Value[int64](s.World, `select max(id) from changes`), nil))
	s.stranger().get(paths.SignIn).lacks(t, "/branding/", "help@bank.example")
	Must(t, s.VerifyAudit())
}

func TestABrandingThatCannotBeReadIsRefused(t *testing.T) {
	t.Parallel()
	admin := start(t).visitAs(models.Admin)
	var animation strings.Builder
	Must(t, gif.Encode(&animation, picture(8, 8, color.Black), nil))
	whole := pngOf(t, picture(64, 64, color.Black))
	for _, c := range []struct{ logo, cause string }{
		{logo: `<svg xmlns="http://www.w3.org/2000/svg"/>`, cause: "not a whole PNG or JPEG"},
		{logo: animation.String(), cause: "not a whole PNG or JPEG"},
		{logo: whole[:len(whole)/2], cause: "not a whole PNG or JPEG"},
		{logo: whole + strings.Repeat(" ", 2<<20), cause: "over 2 MB"},
		{logo: pngOf(t, picture(2049, 1, color.Black)), cause: "2049 × 1 pixels"},
		{logo: pngOf(t, picture(8, 8, color.Transparent)), cause: "cannot be seen on white"},
	} {
		admin.proposeBranding(models.Form{"branding_colour": "#ffcc00"}, c.logo).
			expect(t, http.StatusUnprocessableEntity, c.cause, "1.5 to 1", "#8e7200", `value="#ffcc00"`)
	}
}

func TestTheApproverOfABrandingIsToldThatItClosesAnother(t *testing.T) {
	t.Parallel()
	s := start(t)
	admin := s.visitAs(models.Admin)
	first := admin.proposeBranding(models.Form{"branding_colour": "#0b6b3a"}, "").location()
	second := admin.proposeBranding(models.Form{"branding_colour": "#6b0b3a"}, "").location()
	number := second[strings.LastIndex(second, "/")+1:]
	supervisor := s.visitAs(models.Supervisor)
	supervisor.get(first).expect(t, http.StatusOK, "closes change "+number+" as a whole")
	s.approveChangeAt(first)
	status := Value[string](s.World, `select status from changes where id = `+number)
	Equal(t, "the other", status, string(models.ChangeOvertaken))
}
