package console_test

import (
	"archive/zip"
	"fmt"
	"io"
	"mime/multipart"
	"net"
	"net/http"
	"net/url"
	"runtime"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web"
	edge "github.com/gerbang-snap/gerbang/web/internal/request"
)

// tableForm is a page that reads a table, with the headings that it looks for.
type tableForm struct {
	role     models.Role
	path     string
	fields   models.Form
	headings [2]string
}

func (s site) tableForms() []tableForm {
	return []tableForm{
		{role: models.Officer, path: paths.Import, headings: [2]string{"company_name", "npwp"}},
		{
			role:     models.Finance,
			path:     paths.NewReconciliation,
			fields:   models.Form{"whose": fmt.Sprint(s.Alfa.ID)},
			headings: [2]string{"reference", "amount"},
		},
		{
			role:     models.Risk,
			path:     paths.WatchlistImport,
			fields:   models.Form{"listing_source": "Uji"},
			headings: [2]string{"name", "phone"},
		},
	}
}

func (v *visitor) tableRequest(form tableForm, content string) rawRequest {
	var body strings.Builder
	parts := multipart.NewWriter(&body)
	Must(v.t, parts.WriteField("csrf_token", v.csrf))
	for name, value := range form.fields {
		Must(v.t, parts.WriteField(name, value))
	}
	file, err := parts.CreateFormFile("file", "table")
	Must(v.t, err)
	_, err = io.WriteString(file, content)
	Must(v.t, err)
	Must(v.t, parts.Close())
	return rawRequest{
		method:      "POST",
		path:        form.path,
		contentType: parts.FormDataContentType(),
		body:        body.String(),
	}
}

// sendTable uploads a table. If that leads to the mapping of its columns, it maps them.
func (v *visitor) sendTable(form tableForm, content string) page {
	request := v.tableRequest(form, content)
	answer := v.send(request.method, request.path, request.contentType, request.body)
	if form.path != paths.NewReconciliation || answer.status != http.StatusSeeOther {
		return answer
	}
	return v.post(answer.location(), models.Form{
		"reference_column": "reference",
		"amount_column":    "amount",
		"from":             "2026-03-10",
		"to":               "2026-03-10",
	})
}

// rawWorkbook is one that no spreadsheet would write.
type rawWorkbook struct {
	rows         string // below the headings
	sharedString string
	moreSheets   int // which are all the first one's part
	emptyParts   int
}

func (b rawWorkbook) file(t *testing.T, headings [2]string) string {
	t.Helper()
	var sheets, links, file strings.Builder
	for n := range 1 + b.moreSheets {
		fmt.Fprintf(&sheets, `<sheet id="s%d"/>`, n)
		fmt.Fprintf(&links, `<Relationship Id="s%d" Type="x/worksheet" Target="sheet.xml"/>`, n)
	}
	links.WriteString(`<Relationship Id="t" Type="x/sharedStrings" Target="strings.xml"/>`)
	top := fmt.Sprintf(`<row><c t="str"><v>%s</v></c><c t="str"><v>%s</v></c></row>`, headings[0],
		headings[1])
	archive := zip.NewWriter(&file)
	for name, content := range map[string]string{
		"xl/workbook.xml":            "<workbook>" + sheets.String() + "</workbook>",
		"xl/_rels/workbook.xml.rels": "<Relationships>" + links.String() + "</Relationships>",
		"xl/strings.xml":             "<sst><si><t>" + b.sharedString + "</t></si></sst>",
		"xl/sheet.xml":               "<worksheet>" + top + b.rows + "</worksheet>",
	} {
		part, err := archive.Create(name)
		Must(t, err)
		_, err = io.WriteString(part, content)
		Must(t, err)
	}
	for n := range b.emptyParts {
		_, err := archive.CreateHeader(&zip.FileHeader{Name: fmt.Sprint(n)})
		Must(t, err)
	}
	Must(t, archive.Close())
	return file.String()
}

func TestEveryReaderOfTablesRefusesAWorkbookThatCostsFarMoreThanItsSize(t *testing.T) {
	t.Parallel()
	const cells = `<c><v>1</v></c><c><v>2</v></c>`
	const shared = `<c t="s"><v>0</v></c>`
	long := strings.Repeat("a", 100_000)
	cases := []struct {
		name string
		book rawWorkbook
		says string
	}{
		{"one part as many sheets", rawWorkbook{moreSheets: 99}, "cannot be read"},
		{
			"a row past the last",
			rawWorkbook{rows: `<row r="3000000000">` + cells + `</row>`},
			"numbered 3000000000",
		},
		{
			"a row before the first", rawWorkbook{rows: `<row r="-1">` + cells + `</row>`},
			"numbered -1",
		},
		{"a row out of order", rawWorkbook{rows: `<row r="1">` + cells + `</row>`}, "numbered 1"},
		{
			"megabytes of nothing", rawWorkbook{rows: strings.Repeat(`<row/>`, 1<<20)},
			"too much to read",
		},
		{"a directory of empty parts", rawWorkbook{emptyParts: 30_000}, "cannot be read"},
		{
			"a long text in many cells",
			rawWorkbook{sharedString: long, rows: "<row>" + strings.Repeat(shared, 5) + "</row>"},
			"Row 2 is over 256 KB",
		},
		{
			"a long text in many rows",
			rawWorkbook{
				sharedString: long,
				rows:         strings.Repeat("<row>"+shared+shared+"</row>", 200),
			},
			"Split it",
		},
	}
	s := start(t)
	for _, form := range s.tableForms() {
		v := s.visitAs(form.role)
		for _, c := range cases {
			answer := v.sendTable(form, c.book.file(t, form.headings))
			name := form.path + ", " + c.name
			Equal(t, name+": status", answer.status, http.StatusUnprocessableEntity)
			Equal(t, name+": says "+c.says, strings.Contains(answer.text, c.says), true)
		}
	}
}

func TestEveryReaderOfTablesNamesTheRowOfAQuoteThatNeverCloses(t *testing.T) {
	t.Parallel()
	s := start(t)
	for _, form := range s.tableForms() {
		file := strings.Join(form.headings[:],
			",") + "\nA,1\n\"B,2\n" + strings.Repeat("C,3\n", 100_000)
		s.visitAs(form.role).
			sendTable(form, file).
			expect(t, http.StatusUnprocessableEntity, "Row 3 is over 256 KB")
	}
}

// This test counts the whole process's allocations, so it runs alone.
func TestASmallTableTakesLittleWork(t *testing.T) {
	s := start(t)
	forms := s.tableForms()
	for name, c := range map[string]struct {
		form    tableForm
		content string
	}{
		"equal cells": {
			forms[1], "reference,amount\n" + strings.Repeat(strings.Repeat("A,", 199)+"A\n", 4),
		},
		"wrong choices": {
			forms[0],
			"company_name,npwp,services\n" + strings.Repeat("PT A,1,"+strings.Repeat("x/",
				10_000)+"\n",
				10),
		},
	} {
		v := s.visitAs(c.form.role)
		request := v.tableRequest(c.form, c.content)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		v.send(request.method, request.path, request.contentType, request.body).
			expect(t, http.StatusSeeOther)
		runtime.ReadMemStats(&after)
		if allocations := after.Mallocs - before.Mallocs; allocations > 300_000 {
			t.Errorf("%s: %d allocations", name, allocations)
		}
	}
}

// startLimited is start behind the listener that a real node has, which notices
// who hangs up.
func startLimited(t *testing.T) site {
	t.Helper()
	w := New(t)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(t, err)
	app := web.New(w.Instance, nil)
	go func() { _ = app.Listener(edge.Limit(listener, nil)) }()
	t.Cleanup(func() { _ = listener.Close() })
	return site{World: w, t: t, url: &url.URL{Scheme: "http", Host: listener.Addr().String()}}
}

func (s site) waitsForLock() bool {
	return Value[bool](s.World, `select exists (select from pg_stat_activity
		where datname = current_database() and wait_event_type = 'Lock')`)
}

func TestWorkOnATableStopsWhenItsSenderHasGone(t *testing.T) {
	t.Parallel()
	s := startLimited(t)
	lock, err := s.Connect().Begin(t.Context())
	Must(t, err)
	_, err = lock.Exec(t.Context(), `lock imports, reconciliations, listings in share mode`)
	Must(t, err)
	for _, form := range s.tableForms() {
		v := s.visitAs(form.role)
		sender := v.sendRaw(v.tableRequest(form,
			strings.Join(form.headings[:], ",")+"\nPT A,08120000001\n"))
		Eventually(t, form.path+" is at work", s.waitsForLock)
		Must(t, sender.Close())
		Eventually(t, form.path+" has stopped", func() bool { return !s.waitsForLock() })
	}
}

func TestEverySheetOfAListWithNoHeadingsIsRead(t *testing.T) {
	t.Parallel()
	book := excelize.NewFile()
	_, err := book.NewSheet("Lagi")
	Must(t, err)
	Must(t, book.SetCellStr("Sheet1", "A1", "08120000001"))
	Must(t, book.SetCellStr("Lagi", "A1", "08120000002"))
	var file strings.Builder
	Must(t, book.Write(&file))
	s := start(t)
	form := s.tableForms()[2]
	form.fields["listing_kind"] = string(models.ListedNumber)
	s.visitAs(form.role).sendTable(form, file.String()).expect(t, http.StatusOK)
	Equal(t, "listed", Value[int](s.World, `select count(*) from listings`), 2)
}

func TestASheetOfAListThatIsNotReadIsNamed(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visitAs(models.Risk)
	for name, c := range map[string]struct {
		kind          models.ListingKind
		first, second []string
		listed        string
	}{
		"only the first has a heading": {
			models.ListedNumber, []string{"Phone"}, []string{"08120000002"}, "08120000001",
		},
		"the second has two columns": {
			models.ListedName, nil, []string{"Siti Aminah", "Bandung"}, "Budi Santoso",
		},
	} {
		book := excelize.NewFile()
		for _, sheet := range []string{"Lagi", "Kosong"} {
			_, err := book.NewSheet(sheet)
			Must(t, err)
		}
		Must(t, book.SetSheetRow("Sheet1", "A1", &c.first))
		Must(t, book.SetCellStr("Sheet1", "A2", c.listed))
		Must(t, book.SetSheetRow("Lagi", "A1", &c.second))
		var file strings.Builder
		Must(t, book.Write(&file))
		form := s.tableForms()[2]
		form.fields["listing_kind"] = string(c.kind)
		answer := v.sendTable(form, file.String())
		answer.expect(t, http.StatusOK,
			"Sheet 2, which begins with “"+c.second[0]+"”, was not read")
		Equal(t, name+": sheets named", strings.Count(answer.text, "was not read"), 1)
	}
	Equal(t, "listed", Value[int](s.World, `select count(*) from listings`), 2)
}

func TestASecondCellFarDownAListWithNoHeadingsIsNotDropped(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visitAs(models.Risk)
	form := s.tableForms()[2]

	form.fields["listing_kind"] = string(models.ListedName)
	v.sendTable(form, strings.Repeat("Siti Aminah\n", 40)+"Santoso, Budi\n").
		expect(t, http.StatusOK)
	v.get(paths.Watchlist).expect(t, http.StatusOK, "Santoso, Budi")

	form.fields["listing_kind"] = string(models.ListedNumber)
	answer := v.sendTable(form, strings.Repeat("08120000001\n", 40)+"08120000002,08120000003\n")
	answer.expect(t, http.StatusOK, "08120000003", "No heading says what a column holds")
}

func TestARowIsToldOnlyItsFirstProblems(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visitAs(models.Officer)
	headings := []string{"company_name", "npwp"}
	for person := range 12 {
		headings = append(headings, fmt.Sprintf("pic_%d_email", person))
	}
	preview := v.sendTable(s.tableForms()[0],
		strings.Join(headings, ",")+"\nPT Salah,1"+strings.Repeat(",x", 12)+"\n")
	shown := v.get(preview.location()).expect(t, http.StatusOK, "PT Salah", "has more problems")
	Equal(t, "problems", strings.Count(shown.text, `class="problem"`), sheet.MaxProblems+1)
}

func TestPartnersAreImportedAndExportedAcrossPages(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visitAs(models.Officer)
	var file strings.Builder
	file.WriteString("company_name,npwp,pic_5_name\n")
	const count = 55
	for n := range count {
		fmt.Fprintf(&file, "PT Nomor %d,317101010190%04d,\n", n, n+1)
	}
	file.WriteString("PT Salah,1,\nPT Terakhir,3171010101909999,Orang Keenam\n")
	preview := v.sendTable(s.tableForms()[0], file.String()).location()
	v.post(preview, nil).expect(t, http.StatusSeeOther)
	exported := v.get("/partners?format=csv").
		expect(t, http.StatusOK, "PT Alfa", "PT Terakhir", "Orang Keenam")
	exported.lacks(t, "PT Salah")
	Equal(t, "exported", strings.Count(exported.text, "PT Nomor"), count)
}
