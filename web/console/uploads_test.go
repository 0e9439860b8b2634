package console_test

import (
	"context"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

type attachment struct{ input, name, content string }

func (v *visitor) multipartOf(files ...attachment) (contentType, body string) {
	var written strings.Builder
	parts := multipart.NewWriter(&written)
	Must(v.t, parts.WriteField("csrf_token", v.csrf))
	for _, file := range files {
		part, err := parts.CreateFormFile(file.input, file.name)
		Must(v.t, err)
		_, err = part.Write([]byte(file.content))
		Must(v.t, err)
	}
	Must(v.t, parts.Close())
	return parts.FormDataContentType(), written.String()
}

func (v *visitor) upload(path string, files ...attachment) page {
	contentType, body := v.multipartOf(files...)
	return v.send(http.MethodPost, path, contentType, body)
}

func TestAnUploadKeepsItsGoodFilesAndNamesEachBadOne(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visit(s.Alfa.PIC)
	path := fmt.Sprintf("/partners/%d/upload", s.Alfa.ID)
	largest := "%PDF-" + strings.Repeat("a", models.MaxDocumentSize-5)
	v.upload(path,
		attachment{"doc_logo", "", ""},
		attachment{"doc_photos", "huge.pdf", largest + "aa"},
		attachment{"doc_photos", "page.pdf", "<script>alert(1)</script>"},
		attachment{"doc_photos", "largest.pdf", largest},
	).expect(t, http.StatusUnprocessableEntity, "huge.pdf is over 25 MB", "page.pdf is not a PDF",
		">largest.pdf</a>")
	v.upload(path, attachment{"doc_logo", "", ""}).
		expect(t, http.StatusUnprocessableEntity, "No file was chosen")

	stored := func() int {
		return Value[int](s.World,
			`select count(*) from documents where item in ('doc_photos', 'doc_logo')`)
	}
	contentType, body := v.multipartOf(attachment{
		"doc_logo", "cut.pdf", "%PDF-" + strings.Repeat("a", 20_000),
	})
	v.send(http.MethodPost, path, contentType, body[:15_000]).
		expect(t, http.StatusUnprocessableEntity, "did not arrive whole")
	s.Clock.Advance(users.IdleTimeout)
	v.upload(path, attachment{"doc_logo", "late.pdf", largest}).
		expect(t, http.StatusUnauthorized, "Your files have not been uploaded")
	Equal(t, "stored", stored(), 1)
}

func TestAnUploadIsServedAsWhatItIsIntoASandbox(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visit(s.Alfa.PIC)
	polyglot := "\x89PNG\r\n\x1a\n<html><script>alert(1)</script>"
	logo := attachment{"doc_logo", `"><b>.html`, polyglot}
	v.upload(fmt.Sprintf("/partners/%d/upload", s.Alfa.ID), logo).expect(t, http.StatusSeeOther)
	id := Value[string](s.World, `select max(id)::text from documents`)
	v.get("/documents/"+id).expect(t, http.StatusOK, "&lt;b&gt;.html").lacks(t, "<b>")
	file := v.get("/documents/"+id+"/file").expect(t, http.StatusOK, polyglot)
	for header, want := range map[string]string{
		"Content-Type":           "image/png",
		"Content-Disposition":    "inline; filename=logo-" + id + ".png",
		"X-Content-Type-Options": "nosniff",
		"Cache-Control":          "no-store",
	} {
		Equal(t, header, file.header.Get(header), want)
	}
	policy := file.header.Get("Content-Security-Policy")
	Equal(t, "policy", strings.HasPrefix(policy, "sandbox; default-src 'none';"), true)
}

func TestAnImportShowsErrorsByRowAndMakesNoDuplicates(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visitAs(models.Officer)
	file := attachment{
		"file",
		"mitra.csv",
		"Daftar mitra\n" +
			"Nama perusahaan;NPWP;Account number;Biaya per top-up;Person 1, Email;Catatan\n" +
			"PT Satu;01.234.567.4-901.000;007 123 4567;Rp 1.500;satu@satu.example\n" +
			"PT Dua;123;;1.5;\n" +
			"PT Satu Lagi;0012345674901000;;;\n" +
			"PT Alfa;" + s.Alfa.Form["npwp"] + ";;;\n",
	}
	partners := func() int { return Value[int](s.World, `select count(*) from partners`) }
	preview := v.upload("/applications/import", file).expect(t, http.StatusSeeOther).location()
	v.get(preview).
		expect(t, http.StatusOK, "Create 1 draft", "left out: Catatan",
			"NPWP: Enter the 15 or 16 digits", "could mean 1.50 or 1,500",
			"Row 3 has the same NPWP", `href="/partners/1"`)
	Equal(t, "after the preview", partners(), 2)

	v.post(preview, nil).expect(t, http.StatusSeeOther)
	v.post(preview, nil).expect(t, http.StatusSeeOther)
	v.post(v.upload("/applications/import", file).location(), nil).expect(t, http.StatusSeeOther)
	Equal(t, "after importing three times", partners(), 3)
	v.get("/partners/3/check").expect(t, http.StatusOK, "PT Satu", "0071234567", "Rp 1,500")
	v.get("/partners/3/edit/people").expect(t, http.StatusOK, "satu@satu.example")

	// An export is a file that imports, whole, in either format.
	for _, format := range []string{"csv", "xlsx"} {
		exported := attachment{
			"file",
			"export",
			v.get("/partners?format="+format).expect(t, http.StatusOK).text,
		}
		other := start(t)
		other.SQL(`update partners set npwp = ''`)
		other.SQL(`update client_credentials set fingerprint = 'another' || id`)
		there := other.visitAs(models.Officer)
		there.post(there.upload("/applications/import", exported).location(), nil).
			expect(t, http.StatusSeeOther)
		draft, err := other.Onboarding.Draft(t.Context(), other.As(models.Officer), 3)
		Must(t, err)
		want := s.Caller(s.Alfa).Partner.Dossier
		want.Documents = nil
		got := draft.Dossier.Form()
		for input, value := range want.Form() {
			Equal(t, format+": "+input, got[input], value)
		}
		Equal(t, format+": the whole dossier", fmt.Sprint(draft.Dossier), fmt.Sprint(want))
		template := v.get("/applications/import/template?format=" + format).text
		v.upload("/applications/import", attachment{"file", "t", template}).
			expect(t, http.StatusUnprocessableEntity, "no rows under the headings")
	}
}

func TestEveryHeadingOfTheTemplateIsKnownInEitherLanguage(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visitAs(models.Officer)
	for _, language := range models.Languages {
		v.header.Set("Accept-Language", string(language))
		template := v.get("/applications/import/template?format=csv").text
		filled := template + "PT Satu,,012345674901000\n"
		v.upload("/applications/import", attachment{"file", "t.csv", filled}).
			expect(t, http.StatusSeeOther)
	}
	query := `
		select count(*) from imports
		where skipped is null
			and id in (select import_id from import_lines where problems is null)`
	Equal(t, "previews with nothing left out", Value[int](s.World, query), 2)
}

func TestAChunkedUploadThatEndsAtItsLastBoundaryIsAnswered(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visit(s.Alfa.PIC)
	contentType, body := v.multipartOf(attachment{
		"doc_logo", "a.pdf", "%PDF-" + strings.Repeat("a", 20_000),
	}, attachment{"doc_photos", "", ""})
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost,
		fmt.Sprintf("%s/partners/%d/upload", s.url, s.Alfa.ID),
		io.NopCloser(strings.NewReader(strings.TrimSpace(body))))
	Must(t, err)
	request.Header.Set("Content-Type", contentType)
	response, err := v.client.Do(request)
	Must(t, err)
	defer response.Body.Close()
	Equal(t, "status", response.StatusCode, http.StatusSeeOther)
}
