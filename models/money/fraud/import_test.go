package fraud_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func TestAnImportedListBlocksUntilItExpires(t *testing.T) {
	w := New(t)
	ctx := t.Context()
	load := func(form models.Form, content string) string {
		form["listing_source"] = "Asosiasi"
		result, err := w.Watchlist.Import(ctx, w.As(models.Risk), forms.ListImport(form), "list", []byte(content))
		if err != nil {
			return err.Error()
		}
		var said strings.Builder
		fmt.Fprint(&said, result.Entries)
		for _, problem := range result.Problems {
			said.WriteString(", row " + problem.Args["Row"] + " " + problem.Key)
		}
		return said.String()
	}
	Equal(
		t,
		"a CSV",
		load(
			models.Form{},
			"\ufeffDaftar hitam\r\n\r\nNo. HP;Nama;Alamat IP;Berlaku sampai\r\n0812-000-0000;Si Contoh;;10/03/2026\r\n6,2812E+11;;192.0.2.0/24;31/12/2026 00:00\r\n",
		),
		"3, row 5 error.rounded_number",
	)
	Equal(t, "dates that do not show their order",
		load(models.Form{}, "Name,Expires\nSi Lain,04/05/2026\n"), "0, row 2 error.date_ambiguous")
	book := excelize.NewFile()
	Must(t, book.SetSheetRow("Sheet1", "A1", &[]any{"Phone", "Expires"}))
	Must(
		t,
		book.SetSheetRow(
			"Sheet1",
			"A2",
			&[]any{8120000001, time.Date(2026, time.March, 11, 0, 0, 0, 0, time.UTC)},
		),
	)
	saved, err := book.WriteToBuffer()
	Must(t, err)
	Equal(t, "a workbook", load(models.Form{}, saved.String()), "1")
	Equal(t, "a bare column", load(models.Form{}, "08120000002\n"), "file: error.list_headings")
	Equal(t, "with its kind", load(models.Form{"listing_kind": "number"}, "08120000002\n"), "1")
	Equal(t, "again, for less long",
		load(models.Form{"listing_kind": "number", "expires_on": "2026-03-10"}, "08120000002\n"),
		"1")
	_, err = w.Watchlist.Import(
		ctx,
		w.As(models.Officer),
		forms.ListImport(models.Form{"listing_source": "A"}),
		"list",
		[]byte("Phone\n08120000003\n"),
	)
	Refused(t, err, "error.forbidden")

	for _, blocked := range [][]bool{
		{true, true, true, false},
		{false, true, true, false},
		{false, false, true, false},
	} {
		for i, want := range blocked {
			topup := w.Topup(w.Alfa, ActiveWallet(i), small)
			name := fmt.Sprintf("wallet %d is blocked on %s", i, models.Day(w.Clock.Now()))
			Equal(t, name, topup.Refusal == models.ErrSuspectedFraud.Key, want)
		}
		w.Clock.Advance(24 * time.Hour)
	}
}
