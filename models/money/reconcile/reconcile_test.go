package reconcile_test

import (
	"bytes"
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/unicode"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/reconcile"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
)

func TestMain(m *testing.M) { Main(m) }

type books struct {
	*World
	t testing.TB
}

// open has Alfa pay Rp 1.250.000 under each reference.
func open(t testing.TB, references ...string) books {
	t.Helper()
	w := New(t)
	for _, reference := range references {
		order := Order(Wallet, 1_250_000*models.Rupiah)
		if order.PartnerReference = reference; strings.HasPrefix(reference, "FAILED") {
			order.Customer = NoWallet
		}
		_, err := w.Topups.Order(t.Context(), w.Caller(w.Alfa), order)
		Must(t, err)
	}
	return books{w, t}
}

// upload reconciles a file of Alfa's, by the columns that are guessed.
func (b books) upload(content string, form models.Form) (int64, error) {
	ctx := b.t.Context()
	finance := b.As(models.Finance)
	id, err := b.Reconciliations.Upload(
		ctx,
		finance,
		forms.Reconciliation(models.Form{"whose": fmt.Sprint(b.Alfa.ID), "map_again": "yes"}),
		"a.csv",
		[]byte(content),
	)
	if err != nil {
		return 0, err
	}
	preview, err := b.Reconciliations.Preview(ctx, finance, id)
	Must(b.t, err)
	mapping := forms.OfLayout(preview.Guess)
	maps.Copy(mapping, form)
	return id, b.Reconciliations.Map(ctx, finance, id, forms.Mapping(mapping))
}

// result returns a reconciliation in short, or why it was refused.
func (b books) result(id int64, err error) string {
	if err != nil {
		return err.Error()
	}
	r, _, err := b.Reconciliations.Get(b.t.Context(), b.As(models.Auditor), id)
	Must(b.t, err)
	breaks, err := b.Reconciliations.Breaks(b.t.Context(), b.As(models.Auditor), id, reconcile.BreakFilter{})
	Must(b.t, err)
	var shown strings.Builder
	fmt.Fprintf(&shown, "%s..%s %d/%d", r.FirstDay[5:], r.LastDay[5:], r.Matched, r.Rows)
	for _, found := range breaks.Items {
		fmt.Fprintf(&shown, "; %d %s %s", found.Row, found.Kind, found.Reference)
		if found.Problem != nil {
			shown.WriteString(" " + found.Problem.Error())
		}
	}
	return shown.String()
}

func TestEachKindOfBreakIsFoundAndWorkedToAClose(t *testing.T) {
	b := open(t, "A", "B", "C", "D", "E", "FAILED-1", "FAILED-2", "123456789012345678", "00123")
	b.Topup(b.Bravo, Wallet, 10_000*models.Rupiah)
	ctx := t.Context()
	finance := b.As(models.Finance)
	file := strings.Join([]string{
		"Laporan Top-up Maret 2026;;;;",
		"Periode: 10/03/2026;;;;",
		";;;;",
		"Tanggal;No. Referensi;No. HP;Nominal;Status",
		"10/03/2026 10.00;A;8120000000;1.250.000,00;Sukses",
		"10/03/2026;B;08120000000;1.250.000,01;SUKSES",
		"10/03/2026;C;6,2812E+11;Rp 1.250.000;Gagal",
		"10/03/2026;A;;1.250.000,00;Sukses",
		"10/03/2026;X;;5.000;Sukses",
		"10/03/2026;E;8129999999;1.250.000;00",
		"10/03/2026;FAILED-1;;0;06",
		"10/03/2026;1,23457E+17;;1.250.000;Sukses",
		"10/03/2026;123456789012345000;;1.250.000;Sukses",
		"10/03/2026;123;;1.250.000;berhasil",
		"10/03/2026;Y;;banyak;Sukses",
		"10/03/2026;Z;;1.000;entah",
		"10/03/2026;;;1.000;Sukses",
		";;;;",
		"TOTAL;;;10.005.000,01;",
		"Dibuat oleh bagian keuangan;;;;",
	}, "\r\n")
	id, err := b.upload(file, nil)
	want := "03-10..03-10 3/13; 6 amount_differs B; 7 status_differs C; 8 duplicate A; 9 missing_here X; 10 customer_differs E; 12 rounded 1,23457E+17; 13 rounded 123456789012345000; " +
		"15 unreadable Y error.amount_word; 16 unreadable Z status: error.status_word; 17 unreadable  error.row_unnamed; 0 missing_there D"
	Equal(t, "result", b.result(id, err), want)
	Equal(
		t,
		"the next file needs no mapping",
		b.result(
			b.Reconciliations.Upload(
				ctx,
				finance,
				forms.Reconciliation(models.Form{"whose": fmt.Sprint(b.Alfa.ID)}),
				"b.csv",
				[]byte(file+"\r\n"),
			),
		),
		want,
	)
	differing, err := b.Reconciliations.Breaks(
		ctx,
		finance,
		id,
		forms.BreakFilter(models.Form{"kind": string(models.CustomerDiffers)}),
	)
	Must(t, err)
	Equal(t, "their customer", differing.Items[0].TheirCustomer, "628129999999")
	Equal(t, "our customer", differing.Items[0].OurCustomer, Wallet)

	Refused(t, b.Reconciliations.Close(ctx, finance, id, forms.CloseBreaks(models.Form{"break": "1"})),
		"error.required")
	Must(
		t,
		b.Reconciliations.Close(
			ctx,
			finance,
			id,
			forms.CloseBreaks(models.Form{"break": "1", "finding": "Their typo."}),
		),
	)
	Refused(t, b.Reconciliations.Close(ctx, finance, id, forms.CloseBreaks(models.Form{"break": "1", "finding": "Again."})),
		"error.already_closed")
	for _, kind := range models.BreakKinds {
		r, _, err := b.Reconciliations.Get(ctx, finance, id)
		Must(t, err)
		Equal(t, "status", r.Status(), "open")
		if kind != models.AmountDiffers && kind != models.Misdated {
			Must(
				t,
				b.Reconciliations.Close(
					ctx,
					finance,
					id,
					forms.CloseBreaks(models.Form{"kind": string(kind), "finding": "Agreed."}),
				),
			)
		}
	}
	list, err := b.Reconciliations.List(ctx, finance, "")
	Must(t, err)
	Equal(t, "the newer's status", list.Items[0].Status(), "open")
	Equal(t, "the older's status", list.Items[1].Status(), "complete")
}

func workbook(t testing.TB, rows ...[]any) string {
	t.Helper()
	book := excelize.NewFile()
	_, err := book.NewSheet("Data")
	Must(t, err)
	Must(t, book.SetCellValue("Sheet1", "A1", "Ringkasan"))
	for i, row := range rows {
		Must(t, book.SetSheetRow("Data", fmt.Sprint("B", i+3), &row))
	}
	var file bytes.Buffer
	Must(t, book.Write(&file))
	return file.String()
}

func TestAFileIsReadHoweverItWasSaved(t *testing.T) {
	b := open(t, "A", "202603100001")
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).
		NewEncoder().
		String("Date\tRef\tAmount\r\n10 Mar 2026\tA\t1250000\r\n10-Mar-26\t202603100001\t1250000")
	Must(t, err)
	day := time.Date(2026, 3, 10, 23, 30, 0, 0, time.UTC)
	for want, files := range map[string][]string{
		"03-10..03-10 2/2": {
			"date,reference,amount\n2026-03-10,A,1250000.00\n2026-03-09T17:00:00Z,202603100001.0,1250000.0\n", utf16,
			"\ufeffsep=;\nTgl Transaksi;ID Transaksi;Jumlah\n10/3/26; A ;-Rp1.250.000,-\n\n10.03.2026;'202603100001;-1.250.000,00\n;;2.500.000,00",
			"Tanggal|Ref|Nominal\r20260310|A|1,250,000.00\rTanggal|Ref|Nominal\r10 Maret 2026 08:00 WIB|=\"202603100001\"|1250000\rJumlah|2|2500000",
			"date,ref,amount\n10/03/2026,A,1.25E6\n10/03/2026,202603100001,\"1,25E+06\"", "date,ref,amount\n3/10/2026,A,1250000\n03/10/26,202603100001,1250000",
			"date,ref,amount\n2026-03-09 17:00:00.123+00,A,1250000\n2026-03-11 00:30:00 +0800,202603100001,1250000",
			"Tanggal;Ref;Nominal;Status\nSelasa, 10 Maret 2026;A;1250000;00 - Sukses\nTuesday, March 10, 2026;202603100001;1250000;Transaksi Berhasil\nTotal 10/03/2026;;2500000;",
			"Toko;Tanggal;Ref;Nominal\nTotal Jaya;10/03/2026;A;1250000\nJumlah Berkah;10/03/2026;202603100001;1250000\nTotal;;2 transaksi;2500000",
			workbook(t, []any{"Laporan"}, []any{"Tanggal", "Ref", "Nominal", "No HP"}, []any{day, "A", 1250000, 8120000000}, []any{"10/03/2026", 202603100001, "1.250.000"}, []any{"Total", nil, 2500000}),
		},
		"03-09..03-10 2/2": {"date,ref,amount\n03/09/2026,A,1250000\n03/10/2026,202603100001,1250000", "date,ref,amount\n09/03/2026,A,1250000\n10/03/2026,202603100001,1250000"},
		"03-10..03-11 2/2": {"date,ref,amount\n03/10/2026,A,1250000\n03/11/2026,202603100001,1250000"},
		"02-03..04-03 0/2; 2 missing_here X; 3 missing_here Y; 0 missing_there A; 0 missing_there 202603100001": {"date,ref,amount\n03/02/2026,X,1\n03/04/2026,Y,1"},
		"03-10..03-10 0/3; 2 unreadable A status: error.status_word; 3 unreadable 202603100001 status: error.status_word; 4 unreadable B error.row_unpriced": {
			"date,ref,amount,status\n2026-03-10,A,1250000,belum berhasil\n2026-03-10,202603100001,1250000,00 Gagal\n2026-03-10,B,,00",
		},
		"03-10..03-13 2/2": {"date,ref,amount\n3/10/2026,A,1250000\n3/13/2026 1:05 PM,202603100001,1250000"},
		"03-10..03-10 1/2; 5 rounded 123456789012345000; 0 missing_there 202603100001": {
			workbook(t, []any{"date", "ref", "amount"}, []any{day, "A", 1250000}, []any{day, 123456789012345000, 1250000}),
		},
		"03-10..03-10 1/2; 5 unreadable 202603100001 amount: error.money_ambiguous": {workbook(t, []any{"date", "ref", "amount"}, []any{day, "A", 1250000}, []any{day, "202603100001", 1.250})},
		"error.statement_date":           {"date,ref,amount\n13/13/2026,A,1\n03/14/2026,B,1", "date,ref,amount\nkemarin,A,1"},
		"from: error.statement_period":   {"ref,amount\nA,1250000"},
		"error.statement_empty":          {"date,ref,amount\nTotal,,0"},
		"file: error.statement_headings": {"", "10/03/2026;INV-1001;1.250.000"},
		"file: error.sheet_unreadable":   {"PK\x03\x04 cut short"},
	} {
		for _, file := range files {
			Equal(t, fmt.Sprintf("%.70q", file), b.result(b.upload(file, nil)), want)
		}
	}
	Equal(t, "with the fee, and a period",
		b.result(b.upload("ref,gross\nA,1251000", models.Form{"from": "2026-03-11", "to": "2026-03-11"})),
		"03-11..03-11 1/1")
	Equal(t, "too long",
		b.result(b.upload("date,ref,amount\n"+strings.Repeat("2026-03-10,A,1\n", reconcile.MaxRows+1), nil)),
		"error.statement_large")
}

func TestAnUpstreamsFileMayUseEitherReference(t *testing.T) {
	b := open(t, "A", "B", "C", "OWN")
	Must(
		t,
		b.AddUpstream(
			t.Context(),
			"OVO",
			b.Bravo.Live,
			formstest.EditUpstream(models.Form{"base_url": "https://ovo.example"}),
		),
	)
	b.SQL(
		`update topups set wallet = 'OVO', wallet_reference = 'EW-' || partner_reference where partner_reference <> 'OWN'`,
	)
	file := "date,ref,amount\n2026-03-10,EW-A,1250000\n2026-03-10,B,1250000\n2026-03-10," + Value[string](
		b.World,
		`select lower(reference) from topups where partner_reference = 'B'`,
	) + ",1250000"
	id, err := b.Reconciliations.Upload(
		t.Context(),
		b.As(models.Finance),
		forms.Reconciliation(models.Form{"whose": "OVO"}),
		"a.csv",
		[]byte(file),
	)
	Must(t, err)
	err = b.Reconciliations.Map(
		t.Context(),
		b.As(models.Finance),
		id,
		forms.Mapping(models.Form{"reference_column": "ref", "amount_column": "amount", "date_column": "date"}),
	)
	Equal(t, "result", b.result(id, err), "03-10..03-10 2/3; 3 missing_here B; 0 missing_there EW-C")
}

// BenchmarkReconcile uploads a file whose columns have been mapped, against as
// many stored top-ups. One row in a hundred is a break.
func BenchmarkReconcile(b *testing.B) {
	for _, rows := range []int{100_000, 1_000_000} {
		books := open(b, "FIRST")
		books.SQL(
			fmt.Sprintf(
				`insert into topups (reference, client_id, partner_id, mode, partner_reference, external_id, customer, net, fee, status, refusal, balance_after, dossier_version, details, created_at)
			select 'TU' || n, client_id, partner_id, mode, 'INV-' || n, n, customer, net + (n %% 100 = 0)::int, fee, status, '', 0, 1, '{}', created_at from topups, generate_series(1, %d) n; analyze topups`,
				rows,
			),
		)
		var asCSV strings.Builder
		book := excelize.NewFile()
		stream, err := book.NewStreamWriter("Sheet1")
		Must(b, err)
		asCSV.WriteString("Tanggal;Referensi;No HP;Nominal;Status\n")
		Must(b, stream.SetRow("A1", []any{"Tanggal", "Referensi", "No HP", "Nominal", "Status"}))
		for n := 1; n <= rows; n++ {
			fmt.Fprintf(
				&asCSV,
				"10/03/2026 10.%02d.%02d;INV-%d;8120000000;1.250.000,00;Sukses\n",
				n/60%60,
				n%60,
				n,
			)
			Must(
				b,
				stream.SetRow(
					fmt.Sprint("A", n+1),
					[]any{46091 + float64(n%1000)/1000, fmt.Sprint("INV-", n), 8120000000, 1250000, "Sukses"},
				),
			)
		}
		var asXLSX bytes.Buffer
		Must(b, stream.Flush())
		Must(b, book.Write(&asXLSX))
		_, err = books.upload("Tanggal;Referensi;No HP;Nominal;Status\n01/01/2026;A;;1;Sukses", nil)
		Must(b, err)
		for format, content := range map[string][]byte{"csv": []byte(asCSV.String()), "xlsx": asXLSX.Bytes()} {
			b.Run(fmt.Sprint(format, "/", rows), func(b *testing.B) {
				for b.Loop() {
					id, err := books.Reconciliations.Upload(
						b.Context(),
						books.As(models.Finance),
						forms.Reconciliation(models.Form{"whose": fmt.Sprint(books.Alfa.ID)}),
						"a",
						content,
					)
					Must(b, err)
					Equal(
						b,
						"matched",
						Value[int](
							books.World,
							fmt.Sprint(`select matched from reconciliations where id = `, id),
						),
						rows/100*99,
					)
					Must(b, books.Reconciliations.Discard(b.Context(), books.As(models.Finance), id, "Again."))
				}
			})
		}
	}
}

func TestAColumnOfRowNumbersIsNotTakenForOneThatWasLeftUnmapped(t *testing.T) {
	b := open(t, "A", "B")
	Equal(
		t,
		"result",
		b.result(
			b.upload("#,Tanggal,Referensi,Nominal\n1,2026-03-10,A,1250000\n2,2026-03-10,B,1250000\n", nil),
		),
		"03-10..03-10 2/2",
	)
}
