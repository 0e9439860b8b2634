package console_test

import (
	"bytes"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web"
)

// fullRows returns the largest number of whole dossiers that a file may have. They share
// their keys, but each row's are read anew.
func fullRows(b *testing.B, format sheet.Format) []byte {
	b.Helper()
	partner, err := sample.NewPartner("PT Contoh", "Cici Contoh", models.Form{
		"agreement_signed": "30/08/2023",
		"agreement_ends":   "07/11/2030",
		"fee_rate":         "0,7%",
		"hours":            "24 jam",
		"daily_limit":      "-",
	})
	Must(b, err)
	var file bytes.Buffer
	columns := sheet.ExportColumns(models.DefaultCatalogue.FieldsAsked(), 1)
	writer := sheet.NewWriter(&file, format, columns)
	for n := range sheet.MaxRows {
		partner.Form["company_name"] = fmt.Sprint("PT Contoh ", n)
		partner.Form["npwp"] = fmt.Sprintf("317101010190%04d", n)
		writer.Write(sheet.ExportRow(columns, partner.Form))
	}
	Must(b, writer.Close())
	return file.Bytes()
}

// BenchmarkImportPreview runs from a file's upload to the first page of its preview.
func BenchmarkImportPreview(b *testing.B) {
	w := New(b)
	app := web.New(w.Instance, nil)
	officer := sample.EmailOf(models.Officer)
	session, err := w.Users.SignInUnproven(b.Context(), sample.Office, officer)
	Must(b, err)
	cookies := []*http.Cookie{{Name: "gerbang_session", Value: session.RevealText()}}
	send := func(method, path, contentType string, body []byte) page {
		request := httptest.NewRequest(method, path, bytes.NewReader(body))
		request.Header.Set("Content-Type", contentType)
		request.Header.Set("Accept-Language", "en")
		for _, cookie := range cookies {
			request.AddCookie(cookie)
		}
		response, err := app.Test(request, -1)
		Must(b, err)
		defer response.Body.Close()
		cookies = append(cookies, response.Cookies()...)
		text, err := io.ReadAll(response.Body)
		Must(b, err)
		return page{status: response.StatusCode, header: response.Header, text: string(text)}
	}
	token := send(http.MethodGet, paths.Import, "", nil).input("csrf_token")

	for _, format := range []sheet.Format{sheet.CSV, sheet.XLSX} {
		var body bytes.Buffer
		parts := multipart.NewWriter(&body)
		Must(b, parts.WriteField("csrf_token", token))
		file, err := parts.CreateFormFile("file", "partners")
		Must(b, err)
		_, err = file.Write(fullRows(b, format))
		Must(b, err)
		Must(b, parts.Close())
		contentType := parts.FormDataContentType()
		b.Run(string(format), func(b *testing.B) {
			for b.Loop() {
				sent := send(http.MethodPost, paths.Import, contentType, body.Bytes())
				Equal(b, "the upload's status", sent.status, http.StatusSeeOther)
				preview := send(http.MethodGet, sent.location(), "", nil)
				Equal(b, "all are new", strings.Contains(preview.text, "Create 5,000 drafts"), true)
			}
			b.ReportMetric(float64(body.Len())/1e6, "MB")
		})
	}
}
