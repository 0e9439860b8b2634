package releases_test

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/gerbang-snap/gerbang/cmd/demo"
	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

// An installation is what a release has left on disk.
type installation struct {
	stored
	demo     demo.Details // with the people's passwords and the partners' credentials
	upstream *slowUpstream

	data, baseBackups, dumps string
	files                    string // holds bundle.jsonl and audit-key.txt
}

// stored is what a release's program in testdata prints.
type stored struct {
	PartnerID       int64  // whose client is the demo's live one
	WaitingFunding  int64  // a change, of Rp 7,000,000
	PendingTopup    string // the partner's reference of one that waits for the upstream
	HeldTopup       string // the same of one that a fraud rule holds
	HeldReference   string // and the provider's
	LinkedWallet    string // whose PIN is sample.PIN
	CustomerToken   string
	RefreshToken    string
	Document        int64
	DocumentContent []byte
	ArchivedRequest string // its request id
	PasswordLink    string // the token of the auditor's
	Preview         int64  // the officer's import of PT Sebelum Naik in row 2, and a faulty row 5
	UnmappedFile    int64  // a reconciliation of two rows, headed reference and amount
}

// buildRelease compiles a commit from Git's history, and the program that fills its demo.
func buildRelease(t *testing.T, commit string) (gerbang, fill string) {
	t.Helper()
	archive := exec.Command(
		tooltest.Path(t, "git"),
		"-C",
		"../../..",
		"archive",
		"--format=zip", commit,
	)
	zipped, err := archive.Output()
	if err != nil {
		tooltest.Lack(
			t,
			"this test needs a clone whose history has "+commit+": run `git fetch --unshallow`",
		)
	}
	files, err := zip.NewReader(bytes.NewReader(zipped), int64(len(zipped)))
	Must(t, err)
	source := t.TempDir()
	Must(t, os.CopyFS(source, files))

	added, err := txtar.ParseFile(filepath.Join("testdata", commit+".txtar"))
	Must(t, err)
	Must(t, txtar.Write(added, source)) // which replaces no file of the release
	bin := t.TempDir()
	const unoptimised = "-gcflags=github.com/gerbang-snap/gerbang/...=-N -l -dwarf=false" // which compiles sooner
	tooltest.Run(
		t,
		source,
		"go",
		"build",
		unoptimised,
		"-buildvcs=false",
		"-o",
		bin,
		"./cmd/gerbang",
		"./cmd/fill",
	)
	return filepath.Join(bin, "gerbang"), filepath.Join(bin, "fill")
}

// installRelease has that commit's own code make a data directory and back it up.
func installRelease(t *testing.T, commit string) installation {
	t.Helper()
	released, fill := buildRelease(t, commit)
	in := installation{
		upstream:    startSlowUpstream(t),
		data:        t.TempDir(),
		baseBackups: t.TempDir(),
		dumps:       t.TempDir(),
		files:       t.TempDir(),
	}

	running := e2etest.LaunchProgram(
		t,
		released,
		"demo",
		"--data", in.data,
		"--listen", "127.0.0.1:0",
	)
	running.Await(`(Passwords and API credentials)`)
	Must(t, json.Unmarshal(e2etest.ReadFile(t, filepath.Join(in.data, "demo.json")), &in.demo))
	printed := tooltest.Run(t, in.files, fill, in.data, in.files, in.upstream.url)
	Must(t, json.Unmarshal([]byte(printed), &in.stored))
	Equal(t, "the demo's exit code", running.Signal(syscall.SIGTERM), 0)

	serve := e2etest.LaunchProgram(
		t,
		released,
		"serve",
		"--data", in.data,
		"--listen", "127.0.0.1:0",
		"--backup-dir", in.baseBackups,
	)
	serve.Until("its backup is tested", func() bool {
		marks, _ := filepath.Glob(filepath.Join(in.baseBackups, "*.tested"))
		return len(marks) > 0
	})
	tooltest.Run(
		t,
		in.files,
		released,
		"backup",
		"--data", in.data,
		"--backup-dir", in.dumps,
		"--backup-method", "dump",
	)
	Equal(t, "serve's exit code", serve.Signal(syscall.SIGTERM), 0)
	return in
}

// slowUpstream is a SNAP provider that takes one order, and calls it pending
// until it is told to pay.
type slowUpstream struct {
	url string

	mu      sync.Mutex
	ordered string // the order's partnerReferenceNo
	paid    bool
	strays  []string // whatever was ordered again, or asked under another reference
}

func startSlowUpstream(t *testing.T) *slowUpstream {
	u := new(slowUpstream)
	server := httptest.NewServer(u)
	t.Cleanup(server.Close)
	u.url = server.URL
	return u
}

func (u *slowUpstream) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var request struct{ PartnerReferenceNo, OriginalPartnerReferenceNo string }
	if err := json.NewDecoder(r.Body).
		Decode(&request); err != nil ||
		strings.HasPrefix(r.URL.Path, "/other/") {
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	isOrder := strings.HasSuffix(r.URL.Path, "/topup")
	switch {
	case strings.HasSuffix(r.URL.Path, "/b2b"):
		_, _ = io.WriteString(
			w,
			`{"responseCode":"2007300","accessToken":"token","expiresIn":"900"}`,
		)
	case isOrder && u.ordered == "":
		u.ordered = request.PartnerReferenceNo
		w.WriteHeader(http.StatusAccepted)
		_, _ = io.WriteString(w, `{"responseCode":"2023800"}`)
	case !isOrder && request.OriginalPartnerReferenceNo == u.ordered:
		status := "03"
		if u.paid {
			status = "00"
		}
		fmt.Fprintf(
			w,
			`{"responseCode":"2003900","latestTransactionStatus":%q,"originalPartnerReferenceNo":%q,
			"originalReferenceNo":"THEIRS","amount":{"value":"25000.00","currency":"IDR"}}`,
			status,
			u.ordered,
		)
	default:
		u.strays = append(u.strays, fmt.Sprintf("%s %+v", r.URL.Path, request))
		w.WriteHeader(http.StatusNotFound)
		_, _ = io.WriteString(w, `{"responseCode":"4043901"}`)
	}
}

func (u *slowUpstream) pay() {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.paid = true
}

func (u *slowUpstream) strayRequests() string {
	u.mu.Lock()
	defer u.mu.Unlock()
	return strings.Join(u.strays, "\n")
}
