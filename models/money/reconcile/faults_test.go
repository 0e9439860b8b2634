package reconcile_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/reconcile"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// send uploads a file of Alfa's, and leaves it to the last mapping.
func (b books) send(content string) models.Reconciliation {
	input := reconcile.UploadInput{Whose: fmt.Sprint(b.Alfa.ID)}
	finance := b.As(models.Finance)
	id, err := b.Reconciliations.Upload(b.t.Context(), finance, input, "a.csv", []byte(content))
	Must(b.t, err)
	return b.get(id)
}

func (b books) get(id int64) models.Reconciliation {
	r, _, err := b.Reconciliations.Get(b.t.Context(), b.As(models.Auditor), id)
	Must(b.t, err)
	return r
}

// check reconciles a file, and compares its result and then its notes.
func (b books) check(file, want string) {
	b.t.Helper()
	id, err := b.upload(file, nil)
	Must(b.t, err)
	got := []string{b.result(id, nil)}
	for _, note := range b.get(id).Notes {
		got = append(got, fmt.Sprint(strings.TrimPrefix(note.Cause, "text.note_"), note.First))
	}
	Equal(b.t, fmt.Sprintf("%.200q", file), strings.Join(got, " | "), want)
}

func (b books) closeAll(id int64, kind models.BreakKind) {
	input := reconcile.CloseInput{Breaks: reconcile.BreakFilter{Kind: kind}, Finding: "Agreed."}
	Must(b.t, b.Reconciliations.Close(b.t.Context(), b.As(models.Finance), id, input))
}

func TestAMappingIsNotReusedOnAFileWithANewColumn(t *testing.T) {
	b := open(t, "A")
	b.check("No;Tgl;Ref;Nominal\n1;10/03/2026;A;1250000", "03-10..03-10 1/1")
	reordered := b.send("REF;No;Tgl;Nominal\nA;1;10/03/2026;1250000")
	Equal(t, "with the same columns", reordered.Status(), "complete")
	Equal(t, "not read", fmt.Sprint(reordered.UnmappedHeadings()), "[No]")

	const wider = "No;Tgl;Ref;Nominal;Status\n1;10/03/2026;A;1250000;Gagal"
	Equal(t, "with a new column", b.send(wider).Status(), "unmapped")
	b.check(wider, "03-10..03-10 0/1; 2 status_differs A")

	b.SQL(`update reconciliations set headings = null, notes = null`) // as before schema 35
	Equal(t, "after an old file", b.send(strings.Replace(wider, "No", "HP", 1)).Status(), "unmapped")
	Equal(t, "with only its mapped columns",
		b.send("Tgl;Ref;Nominal;Status\n10/03/2026;A;1250000;OK").Status(), "complete")
}

func TestAnAmountWithAnotherSignIsABreak(t *testing.T) {
	b := open(t, "A", "B", "C")
	const odd = "03-10..03-10 2/3; 4 amount_differs C error.row_opposed"
	for _, c := range []struct{ usual, last, want string }{
		{"1.250.000", "-1.250.000", odd},
		{"1.250.000", "(1.250.000)", odd},
		{"1.250.000", "Rp-1.250.000", odd},
		{"1.250.000", "1.250.000-", odd},
		{"1,250,000.00 DB", "1,250,000.00 CR", odd + " | debits[]"},
		{"-1.250.000", "1.250.000", odd + " | debits[]"},
		{"-1.250.000", "(1.250.000)", "03-10..03-10 3/3 | debits[]"},
	} {
		const file = "Tgl;Ref;Nominal\n10/03/2026;A;%[1]s\n10/03/2026;B;%[1]s\n10/03/2026;C;%s"
		b.check(fmt.Sprintf(file, c.usual, c.last), c.want)
	}
}

func TestACustomersNumberThatCannotBeComparedInFullIsNamed(t *testing.T) {
	b := open(t, "A", "B", "C", "D")
	b.check("Tgl;Ref;Nominal;No HP\n"+
		"10/03/2026;A;1250000;6,2812E+11\n10/03/2026;B;1250000;6,2899E+11\n"+
		"10/03/2026;C;1250000;8.12E+09\n10/03/2026;D;1250000;0812****00",
		"03-10..03-10 3/4; 3 customer_differs B | rounded_customer[2 3 4] | no_customer[5]")
}

func TestAStrayDateDoesNotWidenThePeriod(t *testing.T) {
	b := open(t, "OLD-1", "OLD-2", "A", "B", "C")
	b.SQL(`update topups set created_at = created_at - interval '1 day'
		where partner_reference like 'OLD%'`)
	const top = "Tgl;Ref;Nominal\n10/03/2026;A;1250000\n10/03/2026;B;1250000\n"
	for _, stray := range []string{"09/03/2026", "10/02/2026", "10/03/2062", "12/25/2026"} {
		b.check(top+stray+";C;1250000", "03-10..03-10 2/3; 4 misdated C")
	}
	b.check(top+"10/03/2026;C;1250000\n09/03/2026;OLD-1;1250000",
		"03-09..03-10 4/4; 0 missing_there OLD-2")
	b.check(top+"kemarin 1;C;1250000", "03-10..03-10 3/3 | undated[4]")

	id, err := b.upload(top+"10/02/2026;C;1250000", models.Form{"from": "2026-03-10", "to": "2026-03-10"})
	Equal(t, "with a typed period", b.result(id, err), "03-10..03-10 3/3")
	Equal(t, "its notes", fmt.Sprint(b.get(id).Notes), "[{text.note_outside  1 [4]}]")
}

func TestARoundedReferenceIsOneBreak(t *testing.T) {
	b := open(t, "123456789012345678", "123456789012345679", "987654321098765432")
	const top = "Tgl;Ref;Nominal\n10/03/2026;1,23457E+17;1250000\n10/03/2026;1,23457E+17;1250000\n"
	const two = "03-10..03-10 0/3; 2 rounded 1,23457E+17; 3 rounded 1,23457E+17; 4 rounded "
	const lacking = "; 0 missing_there 987654321098765432"
	b.check(top+"10/03/2026;987654321098765000;1250000", two+"987654321098765000")
	b.check(top+"10/03/2026;987654321098765000;5000", two+"987654321098765000"+lacking)
	b.check(top+"10/03/2026;9,87655E+17;1250000", two+"9,87655E+17"+lacking)
}

func TestADateIsItsWIBDayAndAMissingYearIsNamed(t *testing.T) {
	b := open(t, "A")
	b.check("Tgl;Ref;Nominal\n10-Mar;A;1250000", "03-10..03-10 1/1 | yearless[2]")
	b.check("Tgl;Ref;Nominal\n11/03/2026 00.30 WITA;A;1250000", "03-10..03-10 1/1")
	Equal(t, "the year of 30-Des", b.send("Tgl;Ref;Nominal\n30-Des;A;1250000").LastDay, "2025-12-30")
}

func TestFindingsOutlastAnotherUploadOrMapping(t *testing.T) {
	b := open(t, "A", "B")
	const file = "Tgl;Ref;Nominal;Akhir\n10/03/2026;A;1250000;Gagal\n10/03/2026;X;5000;Sukses"
	id, err := b.upload(file, nil)
	Must(t, err)
	b.closeAll(id, models.MissingHere)
	b.closeAll(id, models.MissingThere)

	again := b.send(file)
	Equal(t, "the same file's id", again.ID, id)
	Equal(t, "its status", again.Status(), "complete")
	Equal(t, "saved again", b.send(file+"\r\n").Status(), "complete")
	Equal(t, "with another amount", b.send(strings.Replace(file, "5000;S", "6000;S", 1)).OpenBreaks, 1)

	layout := *again.Layout
	layout.Status = "Akhir"
	err = b.Reconciliations.Map(t.Context(), b.As(models.Finance), id, reconcile.MapInput{Layout: layout})
	Equal(t, "mapped again", b.result(id, err),
		"03-10..03-10 0/2; 2 status_differs A; 3 missing_here X; 0 missing_there B")
	Equal(t, "open then", b.get(id).OpenBreaks, 1)
}

func TestADiscardedFileNoLongerCounts(t *testing.T) {
	b := open(t, "A")
	ctx := t.Context()
	finance := b.As(models.Finance)
	const file = "Tgl;Ref;Nominal\n10/03/2026;X;5000"
	id, err := b.upload(file, nil)
	Must(t, err)
	Refused(t, b.Reconciliations.Discard(ctx, b.As(models.Auditor), id, "Wrong."), "error.forbidden")
	Refused(t, b.Reconciliations.Discard(ctx, finance, id, ""), "error.required")
	Must(t, b.Reconciliations.Discard(ctx, finance, id, "Another partner's."))

	Equal(t, "status", b.get(id).Status(), "discarded")
	unfinished, err := b.Reconciliations.Unfinished(ctx, finance)
	Must(t, err)
	Equal(t, "unfinished", len(unfinished), 0)
	ofDay, err := b.Reconciliations.OfDay(ctx, finance, "2026-03-10")
	Must(t, err)
	Equal(t, "of its day", len(ofDay), 0)
	Equal(t, "parts held", Value[int](b.World, heldParts), 0)
	Refused(t, b.Reconciliations.Map(ctx, finance, id, reconcile.MapInput{}), "error.statement_discarded")
	Equal(t, "uploaded again", b.send(file).Status(), "unmapped")
	Must(t, b.VerifyAudit())
}

const heldParts = `select count(*) from document_parts where name like 'held/%'`

func TestAFileIsHeldEncryptedForAWeek(t *testing.T) {
	b := open(t, "A")
	const file = "Tgl;Ref;Nominal\n10/03/2026;A;1250000"
	id, err := b.upload(file, nil)
	Must(t, err)
	b.send("Ref;Nominal;Rahasia\nA;1;x")
	Equal(t, "parts held", Value[int](b.World, heldParts), 2)
	Equal(t, "parts in the clear", Value[int](b.World, `
		select (select count(*) from reconciliation_parts) + count(*)
		from document_parts where position('Nominal' in ciphertext) > 0`), 0)

	b.Clock.Advance(8 * 24 * time.Hour)
	b.send(file + "\n")
	Equal(t, "parts held a week later", Value[int](b.World, heldParts), 1)
	_, err = b.Reconciliations.Preview(t.Context(), b.As(models.Finance), id)
	Refused(t, err, "error.statement_gone")
	b.check(file, "03-10..03-10 1/1")
	Must(t, b.VerifyAudit())
}
