package reconcile_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/paidrefs"
	"github.com/gerbang-snap/gerbang/models/money/reconcile"
	"github.com/gerbang-snap/gerbang/models/partner/watchlist"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// spelling is a file's one record, and what stands under it.
type spelling struct{ date, amount, footer string }

// outcome is what a reader made of it. A reader with no such column leaves a field empty.
type outcome struct {
	day, amount string
	records     int
	leftOut     string // the rows that it names as footers
}

func TestEveryReaderReadsTheSameSpellings(t *testing.T) {
	b := open(t)
	readers := map[string]func(spelling) outcome{
		"partners":        b.readPartners,
		"reconciliation":  b.readStatement,
		"the watch list":  b.readWatchlist,
		"paid references": b.readPaidReferences,
	}
	const day = "2025-12-30"
	for _, c := range []struct {
		spelling
		value, leftOut string
	}{
		{spelling{"30/12/2025", "Rp 150.000,-", "Total;1"}, "150000.00", "3"},
		{spelling{"12/30/25 1:05 PM", "150,000.00 DB", "Saldo Akhir : 5,000.00"}, "150000.00", "3"},
		{spelling{"30-Des-25", "Rp-", "Catatan: data rekaan"}, "0.00", "3"},
		{spelling{"30 Desember 2025 WITA", ".00", "Jumlah data: 1"}, "0.00", "3"},
		{spelling{"31/12/2025 00.30 WITA", "1.5E5", "Dicetak 31/12/2025"}, "150000.00", "3"},
		{spelling{"31/12/2025 01:59 WIT", "150000.0", "Halaman 1 dari 1"}, "150000.00", "3"},
		{
			spelling{"2025-12-29T17:00:00Z", "IDR 150.000,50", "Prepared by:\n\n(Ani Contoh)"},
			"150000.50", "3 5",
		},
		{
			spelling{"46021", "150 000", ";;\n;Bogor, 31 Desember 2025\nDibuat oleh;;Mengetahui\n\n" +
				"Ani Contoh;Citra Contoh;Budi Contoh\nStaf;NIP 198001012005011001;Manajer"},
			"150000.00", "4 5 7 8",
		},
	} {
		for name, read := range readers {
			want := outcome{day: day, amount: c.value, records: 1, leftOut: c.leftOut}
			switch name {
			case "the watch list":
				want.amount = ""
			case "paid references":
				want.day = ""
			}
			Equal(t, fmt.Sprintf("%s, %q", name, c.spelling), read(c.spelling), want)
		}
	}
}

func TestNamesThatBeginLikeAFooterAreListed(t *testing.T) {
	b := open(t)
	result := b.importList("Nama\nTotal Logistik\nSignature Jaya\nSumber Rejeki\nTotal: 3")
	Equal(t, "entries", result.Entries, 3)
}

func TestADateWithNoYearIsRefusedWhereAnyYearCouldBeMeant(t *testing.T) {
	b := open(t)
	result := b.importList("Nama;Berlaku sampai\nAni Contoh;30-Des")
	Equal(t, "the problem", result.Problems[0].Key, "error.date_yearless")
}

func numbers(rows []int) string { return strings.Trim(fmt.Sprint(rows), "[]") }

func (b books) readPartners(s spelling) outcome {
	file := fmt.Sprintf("company_name;npwp;agreement_signed;fee\nPT A;012345674901000;%s;%s\n%s",
		s.date, s.amount, s.footer)
	words := sheet.Vocabulary{Inputs: []string{"company_name", "npwp", "agreement_signed", "fee"}}
	table, err := sheet.OpenPartners(b.t.Context(), []byte(file), words)
	Must(b.t, err)
	layout, _ := table.Guess()
	read, err := table.Read(b.t.Context(), layout)
	Must(b.t, err)
	form := read.Lines[0].Form
	fee, err := models.OrNoLimit(models.ParseMoney)(form["fee"])
	Must(b.t, err)
	return outcome{form["agreement_signed"], fee.String(), len(read.Lines), numbers(read.TotalRows)}
}

func (b books) readStatement(s spelling) outcome {
	file := fmt.Sprintf("Tanggal;Ref;Nominal\n%s;X;%s\n%s", s.date, s.amount, s.footer)
	id, err := b.upload(file, nil)
	Must(b.t, err)
	finance := b.As(models.Finance)
	breaks, err := b.Reconciliations.Breaks(b.t.Context(), finance, id, reconcile.BreakFilter{})
	Must(b.t, err)
	Equal(b.t, "the break of "+s.amount, breaks.Items[0].Kind, models.MissingHere)
	r := b.get(id)
	leftOut := strings.Join(r.Notes[0].First, " ")
	return outcome{r.FirstDay, breaks.Items[0].TheirAmount.String(), int(r.Rows), leftOut}
}

func (b books) importList(file string) models.ListImport {
	input := watchlist.ImportInput{Source: "Contoh"}
	result, err := b.Watchlist.Import(b.t.Context(), b.As(models.Risk), input, "a", []byte(file))
	Must(b.t, err)
	return result
}

func (b books) readWatchlist(s spelling) outcome {
	b.SQL(`delete from listings`)
	result := b.importList(fmt.Sprintf("Nama;Berlaku sampai\nSi Contoh;%s\n%s", s.date, s.footer))
	day := Value[string](b.World, `select expires_on::text from listings`)
	return outcome{day, "", int(result.Entries + result.Unreadable), numbers(result.Footers)}
}

func (b books) readPaidReferences(s spelling) outcome {
	file := fmt.Sprintf("client_id;partner_reference;amount\n%s;X;%s\n%s",
		b.Alfa.Live.ID, s.amount, s.footer)
	input := paidrefs.ImportInput{FileName: "a", Content: []byte(file), Reason: "Moving in."}
	id, err := b.PaidReferences.Propose(b.t.Context(), b.As(models.Finance), input)
	Must(b.t, err)
	read, err := b.PaidReferences.OfChange(b.t.Context(), b.As(models.Supervisor), id)
	Must(b.t, err)
	Must(b.t, b.Approve(b.t.Context(), id, nil))
	leftOut := strings.Join(read.Skipped[0].First, " ")
	return outcome{"", read.Total().Amount.String(), int(read.Total().Rows), leftOut}
}
