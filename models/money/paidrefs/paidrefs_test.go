package paidrefs_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/paidrefs"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestMain(m *testing.M) { Main(m) }

// propose uploads a file in which ALFA and BRAVO stand for those partners' client ids.
func propose(t testing.TB, w *World, text string) (int64, error) {
	ids := strings.NewReplacer("ALFA", w.Alfa.Live.ID, "BRAVO", w.Bravo.Live.ID)
	return proposeFile(t, w, []byte(ids.Replace(text)))
}

func proposeFile(t testing.TB, w *World, content []byte) (int64, error) {
	input := paidrefs.ImportInput{FileName: "lama", Content: content, Reason: "Moving in."}
	return w.PaidReferences.Propose(t.Context(), w.As(models.Finance), input)
}

func describe(t *testing.T, w *World, id int64) (models.ReferenceImport, map[string]*models.Error) {
	t.Helper()
	imported, err := w.PaidReferences.OfChange(t.Context(), w.As(models.Supervisor), id)
	Must(t, err)
	change, err := w.Approvals.Get(t.Context(), w.As(models.Supervisor), id)
	Must(t, err)
	warnings := map[string]*models.Error{}
	for _, warning := range change.Warnings {
		warnings[strings.TrimPrefix(warning.Key, "warning.references_")] = warning
	}
	return imported, warnings
}

func inForce(w *World) string {
	return Value[string](w, `
		select coalesce(string_agg(concat_ws(' ', partner_reference, reference, customer, net), '|'
			order by partner_reference), '')
		from topups_elsewhere`)
}

func TestOnlyPaidRowsAreTakenAndAllOthersAreNamed(t *testing.T) {
	w := New(t)
	id, err := propose(t, w, "\ufeffLaporan top-up\r\n\r\n"+
		"Client ID;No. Referensi Mitra;No. Referensi;No. HP;Nominal (Rp);Status;Cabang\r\n"+
		"ALFA;A-1;L1;8120000000;1.250.000,00;Sukses;JKT\r\n"+
		"ALFA;A-2;L2;0812;10.000;Gagal;JKT\r\n"+
		"ALFA;A-2;L3;;20.000;00;JKT\r\n"+
		"ALFA;A-3;L4;;10.000;Pending;JKT\r\n"+
		"ALFA;A-1;L5;;10.000;Sukses;JKT\r\n"+
		"BRAVO;'007;;0812****01;;berhasil;BDG\r\n"+
		"pergi;P-1;;;5.000;Sukses;BDG\r\n"+
		"Total;;;;1.305.000;;\r\n")
	Must(t, err)
	imported, warnings := describe(t, w, id)

	Equal(t, "clients", len(imported.Clients), 2)
	Equal(t, "Alfa", imported.Clients[0], models.ClientReferences{
		ClientID:    w.Alfa.Live.ID,
		PartnerName: w.Alfa.Name,
		Rows:        2,
		Amount:      1_270_000 * models.Rupiah,
	})
	Equal(t, "skipped", fmt.Sprint(imported.Skipped), "["+
		"{text.skipped_failed Gagal 1 [5]} {text.skipped_pending Pending 1 [7]} "+
		"{text.skipped_client pergi 1 [10]} {text.skipped_note  1 [11]} "+
		"{text.skipped_repeat  1 [8]}]")
	Equal(t, "rows warned of", warnings["skipped"].Args["Number"], "3")
	Equal(t, "rows with no amount", warnings["unpriced"].Args["Number"], "1")
	Equal(t, "the last column", imported.Columns[6], models.ReferenceColumn{Heading: "Cabang"})
	Equal(t, "in force before approval", inForce(w), "")

	Must(t, w.Approve(t.Context(), id, nil))
	Equal(t, "in force", inForce(w), "007   0|A-1 L1 628120000000 125000000|A-2 L3  2000000")
	Must(t, w.VerifyAudit())
}

func TestARowThatCannotBeReadRefusesTheFile(t *testing.T) {
	w := New(t)
	const top = "clientId,partnerReferenceNo,amount,status\nALFA,fine,1000,paid\n"
	for row, key := range map[string]string{
		"ALFA,1.23457E+17,1000,paid":                "error.reference_rounded",
		"ALFA," + strings.Repeat("x", 65) + ",1,ok": "error.reference_unusable",
		"ALFA,,1000,paid":                           "error.row_unnamed",
		",R,1000,paid":                              "error.row_without_client",
		"ALFA,R,seribu,paid":                        "error.amount_word",
		"ALFA,R,1,000,paid":                         "error.row_overflows",
		"ALFA,R,1000,belum sukses":                  "error.status_word",
		"ALFA,R,1000,1":                             "error.status_word",
		"ALFA,R,1000,":                              "error.status_word",
	} {
		_, err := propose(t, w, top+row)
		Refused(t, err, key)
		Equal(t, "the row of "+key, models.Refusals(err)[0].Args["FileRow"], "3")
	}
	for file, key := range map[string]string{
		"clientId,referenceNo\nALFA,R":                     "error.references_headings",
		"clientId,partnerReferenceNo,status,hasil\nALFA,R": "error.references_column_twice",
		"clientId,partnerReferenceNo\nlain,R":              "error.references_clients",
		"clientId,partnerReferenceNo,status\nALFA,R,gagal": "error.references_empty",
	} {
		_, err := propose(t, w, file)
		Refused(t, err, key)
	}
	Equal(t, "rows kept", Value[int](w, `select count(*) from imported_references`), 0)
}

func TestAWorkbookIsReadSheetBySheet(t *testing.T) {
	w := New(t)
	book := excelize.NewFile()
	put := func(sheet string, rows ...[]any) []byte {
		_, err := book.NewSheet(sheet)
		Must(t, err)
		for i, row := range rows {
			Must(t, book.SetSheetRow(sheet, fmt.Sprint("A", i+1), &row))
		}
		content, err := book.WriteToBuffer()
		Must(t, err)
		return content.Bytes()
	}
	headings := []any{"client_id", "partner_reference", "amount"}
	put("Sheet1", headings, []any{w.Alfa.Live.ID, 123456789012, 10000.5})
	put("Catatan", []any{"Diekspor hari Jumat"})
	id, err := proposeFile(t, w, put("Bravo", headings, []any{w.Bravo.Live.ID, "B-1", 500}))
	Must(t, err)
	_, warnings := describe(t, w, id)
	Equal(t, "the sheet that is not read", warnings["sheet"].Args["Number"], "2")
	Equal(t, "references that are numbers", warnings["numeric"].Args["Number"], "1")
	Equal(t, "no status is warned of", warnings["no_status"] != nil, true)
	Must(t, w.Approve(t.Context(), id, nil))
	Equal(t, "in force", inForce(w), "123456789012   1000050|B-1   50000")

	_, err = proposeFile(t, w, put("Panjang", headings, []any{w.Alfa.Live.ID, 1234567890123456e2}))
	Refused(t, err, "error.reference_rounded")
	Equal(t, "its row", models.Refusals(err)[0].Args["FileRow"], "4!2")
}

func TestALastDeltaMayOverlapAndARejectedOneIsDropped(t *testing.T) {
	w := New(t)
	ctx := t.Context()
	const headings = "clientId,partnerReferenceNo,amount\n"
	id, err := propose(t, w, headings+"ALFA,A,100\nALFA,B,200")
	Must(t, w.Approve(ctx, id, err))

	booked := w.Topup(w.Alfa, Wallet, 10_000*models.Rupiah).PartnerReference
	rejected, err := propose(t, w, headings+"ALFA,A,999\nALFA,"+booked+",10000")
	Must(t, err)
	delta, err := propose(t, w, headings+"ALFA,A,100\nALFA,B,250\nALFA,C,300")
	Must(t, err)
	_, warnings := describe(t, w, rejected)
	Equal(t, "booked here", warnings["booked"].Args["Text"], booked+" ("+w.Alfa.Live.ID+")")
	_, warnings = describe(t, w, delta)
	Equal(t, "imported before", warnings["overlap"].Args["Number"], "2")
	Equal(t, "with other values", warnings["differ"].Args["Number"], "1")

	Must(t, w.Approve(ctx, delta, nil))
	Must(t, w.Approvals.Reject(ctx, w.As(models.Supervisor), rejected, "The wrong file."))
	Equal(t, "in force", inForce(w), "A   10000|B   25000|C   30000")
	Eventually(t, "the rejected rows are gone", func() bool {
		return Value[int](w, `select count(*) from imported_references`) == 5
	})
	Must(t, w.VerifyAudit())
}

func TestTamperingWithImportedReferencesIsFound(t *testing.T) {
	w := New(t)
	const file = "clientId,partnerReferenceNo\nALFA,A\nALFA,B"
	approved, err := propose(t, w, file)
	Must(t, w.Approve(t.Context(), approved, err))
	waiting, err := propose(t, w, file)
	Must(t, err)
	w.SQL(`create schema kept; create table kept.rows as table imported_references`)

	const addTo = `insert into imported_references
		select import_id, 9, client_id, 'C', '', '', 0
		from kept.rows where place = 1 and import_id = `
	const remove = `delete from imported_references where import_id = 1 and place = 2`
	for statement, record := range map[string]string{
		remove:                                   "imported_references/1",
		addTo + `1`:                              "imported_references/1",
		`update imported_references set net = 1`: "imported_references/1",
		`delete from approved_reference_imports`: "approved_reference_imports/1",
		`insert into approved_reference_imports values (2)`: "approved_reference_imports/2",
	} {
		w.SQL(statement)
		fault, found := errors.AsType[*models.Fault](w.VerifyAudit())
		if !found || fault.Record != record {
			t.Errorf("after %s: got %v, want a fault in %s", statement, fault, record)
		}
		w.SQL(`delete from imported_references; insert into imported_references table kept.rows;
			delete from approved_reference_imports;
			insert into approved_reference_imports values (1)`)
	}
	Must(t, w.VerifyAudit())
	w.SQL(addTo + `2`)
	Refused(t, w.Approve(t.Context(), waiting, nil), models.ErrTampered.Key)
}

func BenchmarkAMillionReferences(b *testing.B) {
	w := New(b)
	var file strings.Builder
	file.WriteString("clientId,partnerReferenceNo,referenceNo,customerNumber,amount,status\n")
	for n := range paidrefs.MaxRows {
		fmt.Fprintf(&file, "%s,TRX%015d,L%012d,62812%07d,50000,00\n", w.Alfa.Live.ID, n, n, n)
	}
	content := []byte(file.String())
	for b.Loop() {
		began := time.Now()
		id, err := proposeFile(b, w, content)
		Must(b, err)
		b.ReportMetric(time.Since(began).Seconds(), "s/upload")
		began = time.Now()
		Must(b, w.Approve(b.Context(), id, nil))
		b.ReportMetric(time.Since(began).Seconds(), "s/approval")
	}
}
