package operations_test

import (
	"archive/zip"
	"bufio"
	"bytes"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/reconcile"
	"github.com/gerbang-snap/gerbang/models/partner/watchlist"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/console"
)

// nodeUser is a browser at a cappedNode.
type nodeUser struct {
	*cappedNode
	client  *http.Client
	csrf    string
	address string
}

// browse returns the browser of the person with that email address, or with none a stranger's.
func (n *cappedNode) browse(email string) *nodeUser {
	jar, err := cookiejar.New(nil)
	Must(n.b, err)
	u := &nodeUser{cappedNode: n, client: &http.Client{Jar: jar}}
	_, form := u.read(u.send(http.MethodGet, paths.SignIn, "", nil))
	u.csrf = regexp.MustCompile(`name="csrf_token" value="(\w+)"`).FindStringSubmatch(form)[1]
	if email == "" {
		return u
	}
	session, err := n.Users.SignInUnproven(n.b.Context(), sample.Office, email)
	Must(n.b, err)
	site, err := url.Parse(n.url)
	Must(n.b, err)
	jar.SetCookies(site, []*http.Cookie{{Name: "gerbang_session", Value: session.RevealText()}})
	return u
}

// hire returns the browser of a new member of staff.
func (n *cappedNode) hire(role models.Role) *nodeUser {
	n.hiring.Lock()
	defer n.hiring.Unlock()
	n.hired++
	person, err := n.Hire(
		n.b.Context(),
		"Pegawai Contoh",
		fmt.Sprintf("staff%d@provider.example", n.hired),
		role,
	)
	Must(n.b, err)
	return n.browse(person.Email)
}

// A nodeAnswer is closed when its case ends.
type nodeAnswer struct{ *http.Response }

// send returns an answer that nobody has read.
func (u *nodeUser) send(method, path, contentType string, body []io.Reader) nodeAnswer {
	request, err := http.NewRequestWithContext(
		u.b.Context(),
		method,
		u.url+path,
		io.MultiReader(body...),
	)
	Must(u.b, err)
	for _, piece := range body {
		request.ContentLength += int64(piece.(interface{ Len() int }).Len())
	}
	if body == nil {
		request.Body = http.NoBody
	}
	request.Header.Set("Content-Type", contentType)
	request.Header.Set("X-Forwarded-For", u.address)
	answer, err := u.client.Do(request)
	Must(u.b, err)
	u.b.Cleanup(func() { _ = answer.Body.Close() })
	return nodeAnswer{answer}
}

func (u *nodeUser) read(answer nodeAnswer) (path, text string) {
	content, err := io.ReadAll(answer.Body)
	Must(u.b, err)
	Equal(u.b, answer.Request.URL.Path, answer.StatusCode, http.StatusOK)
	return answer.Request.URL.Path, string(content)
}

func (u *nodeUser) post(path, form string) nodeAnswer {
	body := []io.Reader{strings.NewReader("csrf_token=" + u.csrf + "&"), strings.NewReader(form)}
	return u.send(http.MethodPost, path, "application/x-www-form-urlencoded", body)
}

// upload sends a file, which must be taken, and returns the path of the page that follows.
func (u *nodeUser) upload(path string, fields models.Form, input string, content []byte) string {
	var head bytes.Buffer
	parts := multipart.NewWriter(&head)
	Must(u.b, parts.WriteField("csrf_token", u.csrf))
	for name, value := range fields {
		Must(u.b, parts.WriteField(name, value))
	}
	_, err := parts.CreateFormFile(input, "file")
	Must(u.b, err)
	tail := "\r\n--" + parts.Boundary() + "--\r\n"
	next, _ := u.insist(func() nodeAnswer {
		body := []io.Reader{
			bytes.NewReader(head.Bytes()),
			bytes.NewReader(content),
			strings.NewReader(tail),
		}
		return u.send(http.MethodPost, path, parts.FormDataContentType(), body)
	})
	return next
}

// insist reads an answer, and asks again as a person would while the node says that it has no room.
func (u *nodeUser) insist(ask func() nodeAnswer) (path, text string) {
	answer := ask()
	for tries := 1; answer.StatusCode == http.StatusTooManyRequests && tries < 20; tries++ {
		u.refused.Add(1)
		time.Sleep(5 * time.Second)
		if answer.Request.Method == http.MethodGet { // the page that a form has led to
			answer = u.send(http.MethodGet, answer.Request.URL.RequestURI(), "", nil)
		} else {
			answer = ask()
		}
	}
	return u.read(answer)
}

func atOnce(count int, work func(i int)) {
	var running sync.WaitGroup
	for i := range count {
		running.Go(func() { work(i) })
	}
	running.Wait()
}

var largeScan = sync.OnceValue(func() []byte {
	return append([]byte("%PDF-"), make([]byte, 24<<20)...)
})

// unreadDownloads has a partner's user, and an auditor, each leave 32 downloads of 24 MB unread.
func unreadDownloads(n *cappedNode) {
	pic := n.browse(n.Alfa.PIC.Email)
	pic.upload(paths.Partner(n.Alfa.ID, "upload"), nil, "doc_photos", largeScan())
	id := Value[int64](
		n.World,
		fmt.Sprint(`select max(id) from documents where partner_id = `, n.Alfa.ID),
	)
	for _, u := range []*nodeUser{pic, n.hire(models.Auditor)} {
		atOnce(32, func(int) {
			Equal(n.b, "a download",
				u.send(http.MethodGet, paths.Document(id)+"/file", "", nil).StatusCode,
				http.StatusOK)
		})
	}
	time.Sleep(5 * time.Second)
}

// manyUploads has a partner's user, and an officer, each send 16 documents of 24 MB at once.
func manyUploads(n *cappedNode) {
	senders := []*nodeUser{n.browse(n.Bravo.PIC.Email), n.hire(models.Officer)}
	atOnce(32, func(i int) {
		senders[i%2].upload(paths.Partner(n.Bravo.ID, "upload"), nil, "doc_photos", largeScan())
	})
}

// largestImports has two officers preview, at once, 5,000 partners in 20 MB with every cell wrong.
func largestImports(n *cappedNode) {
	columns := sheet.ExportColumns(models.DefaultCatalogue.FieldsAsked(), models.MaxPICs)
	cell := strings.Repeat("<", sheet.MaxBytes/(sheet.MaxRows+1)/len(columns)-1)
	row := strings.Repeat(cell+",", len(columns)-1) + cell + "\n"
	file := []byte(strings.Join(columns, ",") + "\n" + strings.Repeat(row, sheet.MaxRows))
	atOnce(2, func(int) { n.hire(models.Officer).upload(paths.Import, nil, "file", file) })
}

// paddedCSV returns a table of nearly that size.
func paddedCSV(headings string, rows, size int, row func(number int) string) []byte {
	file := bytes.NewBufferString(headings + ",note\n")
	for number := range rows {
		fmt.Fprintf(file, "%-*s\n", (size-len(headings))/rows-2, row(number)+",x")
	}
	return file.Bytes()
}

// largestLists has two of the risk staff import, at once, 500,000 numbers in 50 MB.
func largestLists(n *cappedNode) {
	atOnce(2, func(i int) {
		file := paddedCSV(
			"phone",
			watchlist.MaxEntries,
			watchlist.MaxBytes,
			func(number int) string {
				return fmt.Sprintf("0813%d%07d", i, number)
			},
		)
		n.hire(models.Risk).
			upload(paths.WatchlistImport, models.Form{"listing_source": "Uji"}, "file", file)
	})
}

// crowdOfStrangers has 32 addresses guess passwords, and then leave unread the
// largest page that each can get.
func crowdOfStrangers(n *cappedNode) {
	largest := "email=" + strings.Repeat(`"`, console.MaxForm-100)
	atOnce(32, func(i int) {
		u := n.browse("")
		u.address = fmt.Sprint("198.51.100.", i)
		atOnce(4, func(guess int) {
			u.post(paths.SignIn, fmt.Sprintf("email=a%d-%d@b.example&password=wrong", i, guess))
		})
		u.post(paths.Apply, largest)
	})
	time.Sleep(5 * time.Second)
}

// reconcileFile uploads a file, sees its top, maps it, and exports its breaks.
func reconcileFile(n *cappedNode, file []byte) {
	n.b.ReportMetric(float64(len(file))/1e6, "file-MB")
	finance := n.hire(models.Finance)
	waiting := finance.upload(
		paths.NewReconciliation,
		models.Form{"whose": fmt.Sprint(n.Alfa.ID)},
		"file",
		file,
	)
	const mapping = "reference_column=reference&amount_column=amount&from=2026-03-10&to=2026-03-10"
	finance.insist(func() nodeAnswer { return finance.post(waiting, mapping) })
	_, breaks := finance.read(finance.send(http.MethodGet, waiting+"?format=csv", "", nil))
	Equal(n.b, "breaks exported", strings.Count(breaks, "\n")-1, reconcile.MaxRows)
}

// largestCSV reconciles a million rows in 150 MB, none of which matches.
func largestCSV(n *cappedNode) {
	reconcileFile(
		n,
		paddedCSV(
			"reference,amount",
			reconcile.MaxRows,
			reconcile.MaxBytes,
			func(number int) string {
				return fmt.Sprintf("R-%d,10000", number)
			},
		),
	)
}

// largestWorkbook reconciles a million rows whose references are 120 MB of shared strings.
func largestWorkbook(n *cappedNode) {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	add := func(name, head, each string) {
		part, err := archive.Create(name)
		Must(n.b, err)
		buffered := bufio.NewWriter(part)
		fmt.Fprint(buffered, "<part>", head)
		for number := 0; each != "" && number < reconcile.MaxRows; number++ {
			fmt.Fprintf(buffered, each, number)
		}
		fmt.Fprint(buffered, "</part>")
		Must(n.b, buffered.Flush())
	}
	add("xl/workbook.xml", `<sheet id="a"/>`, "")
	add("xl/_rels/workbook.xml.rels", `<Relationship Id="a" Type="worksheet" Target="sheet.xml"/>
		<Relationship Id="b" Type="sharedStrings" Target="strings.xml"/>`, "")
	add("xl/strings.xml", "", `<si><t>R-%0118d</t></si>`)
	add("xl/sheet.xml", `<row><c t="str"><v>reference</v></c><c t="str"><v>amount</v></c></row>`,
		`<row><c t="s"><v>%d</v></c><c><v>10000</v></c></row>`)
	Must(n.b, archive.Close())
	reconcileFile(n, file.Bytes())
}
