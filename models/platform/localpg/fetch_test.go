//go:build unix

package localpg

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/ulikunitz/xz"
)

var wholeBuild = []tar.Header{
	{Name: "./", Typeflag: tar.TypeDir},
	{Name: "./bin/postgres", Mode: 0o4777},
	{Name: "./bin/initdb", Typeflag: tar.TypeLink, Linkname: "./bin/postgres"},
	{Name: "./lib/libpq.so.5.18", Mode: 0o600},
	{Name: "./lib/libpq.so.5", Typeflag: tar.TypeSymlink, Linkname: "libpq.so.5.18"},
}

// jarOf packs entries as Zonky does. Every file is a script that says it is 18.3.
func jarOf(t *testing.T, entries ...tar.Header) []byte {
	t.Helper()
	var jar bytes.Buffer
	files := zip.NewWriter(&jar)
	must(files.Create("META-INF/MANIFEST.MF"))
	txz := must(xz.NewWriter(must(files.Create("postgres-linux-x86_64.txz"))))
	archive := tar.NewWriter(txz)
	for _, header := range entries {
		var content []byte
		if header.Typeflag == 0 {
			content = []byte(versionScript("18.3"))
		}
		header.Size = int64(len(content))
		check(t, archive.WriteHeader(&header))
		must(archive.Write(content))
	}
	for _, layer := range []io.Closer{archive, txz, files} {
		check(t, layer.Close())
	}
	return jar.Bytes()
}

func sumOf(jar []byte) string {
	return fmt.Sprintf("%x", sha256.Sum256(jar))
}

// publish serves a jar, and its sum unless that is empty, where Maven has them.
func publish(jar []byte, sum string) http.HandlerFunc {
	artifact := "embedded-postgres-binaries-" + platformName(
		runtime.GOOS,
		runtime.GOARCH,
		exists(alpineRelease),
	)
	path := "/io/zonky/test/postgres/" + artifact + "/18.3.0/" + artifact + "-18.3.0.jar"
	return func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.URL.Path == path:
			_, _ = w.Write(jar)
		case r.URL.Path == path+".sha256" && sum != "":
			_, _ = io.WriteString(w, sum)
		default:
			http.NotFound(w, r)
		}
	}
}

func serveRepository(t *testing.T, handler http.HandlerFunc) repository {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return repository{
		url:     server.URL,
		cache:   filepath.Join(publicDir(t), "cache", "gerbang"),
		notices: io.Discard,
	}
}

func TestBuildIsFetchedOnceAndSaysSo(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0o077))
	jar := jarOf(t, wholeBuild...)
	repo := serveRepository(t, publish(jar, sumOf(jar)+"\n"))
	var notices strings.Builder
	repo.notices = &notices

	bin, err := repo.fetch(t.Context(), anyVersion)
	check(t, err)
	if major, err := versionIn(bin, accountFor("")); major != 18 {
		t.Errorf("the account cannot run it: %d, %v", major, err)
	}
	for name, want := range map[string]os.FileMode{"initdb": 0o755, "../lib/libpq.so.5": 0o644} {
		if got := must(os.Stat(filepath.Join(bin, name))).Mode(); got != want {
			t.Errorf("%s has mode %v, want %v", name, got, want)
		}
	}
	if !strings.Contains(notices.String(), repo.url) {
		t.Errorf("the notice does not name the source: %q", notices.String())
	}

	notices.Reset()
	repo.url = serveRepository(t, http.NotFound).url
	if again, err := repo.fetch(t.Context(), 18); again != bin || notices.Len() > 0 {
		t.Errorf("the second fetch gave %q, %v and said %q", again, err, notices.String())
	}
}

func TestRacingFetchesAllSucceed(t *testing.T) {
	const racers = 4
	jar := jarOf(t, wholeBuild...)
	var arrived, done sync.WaitGroup
	arrived.Add(racers)
	repo := serveRepository(t, func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, ".sha256") {
			arrived.Done()
			arrived.Wait() // until all have found the cache empty
		}
		publish(jar, sumOf(jar))(w, r)
	})
	for range racers {
		done.Go(func() {
			if bin, err := repo.fetch(
				t.Context(),
				anyVersion,
			); err != nil ||
				!exists(filepath.Join(bin, "initdb")) {
				t.Errorf("got %q, %v", bin, err)
			}
		})
	}
	done.Wait()
	if cached := must(os.ReadDir(repo.cache)); len(cached) != 1 {
		t.Errorf("the cache holds %v", cached)
	}
}

func TestBadDownloadsLeaveNothing(t *testing.T) {
	whole := jarOf(t, wholeBuild...)
	withSum := func(jar []byte) http.HandlerFunc { return publish(jar, sumOf(jar)) }
	link := func(name, target string) tar.Header {
		return tar.Header{Name: name, Typeflag: tar.TypeSymlink, Linkname: target}
	}
	for name, test := range map[string]struct {
		handler http.HandlerFunc
		want    string
	}{
		"wrong sum":     {publish(whole, sumOf(nil)), "not the published"},
		"no sum":        {publish(whole, ""), "404"},
		"not a jar":     {withSum([]byte("<html>")), "not a valid zip"},
		"no programs":   {withSum(jarOf(t, tar.Header{Name: "README"})), "no bin/postgres"},
		"climbing name": {withSum(jarOf(t, tar.Header{Name: "../escaped"})), "escapes"},
		"absolute link": {withSum(jarOf(t, link("bin", "/nonexistent"))), "leads out"},
		"climbing link": {withSum(jarOf(t, link("bin", ".."))), "leads out"},
		"chained links": {
			withSum(jarOf(t, link("a", "."), link("a/b", ".."), tar.Header{Name: "b/escaped"})), "escapes",
		},
		"pipe": {
			withSum(jarOf(t, tar.Header{Name: "pipe", Typeflag: tar.TypeFifo})), "neither a file",
		},
	} {
		t.Run(name, func(t *testing.T) {
			repo := serveRepository(t, test.handler)
			_, err := repo.fetch(t.Context(), anyVersion)
			wantError(t, err, test.want)
			if left, _ := os.ReadDir(repo.cache); len(left) > 0 {
				t.Errorf("the cache holds %v", left)
			}
		})
	}
}

func TestPlatformsHaveZonkysNames(t *testing.T) {
	for want, got := range map[string]string{
		"linux-amd64":          platformName("linux", "amd64", false),
		"linux-arm64v8-alpine": platformName("linux", "arm64", true),
		"darwin-arm64v8":       platformName("darwin", "arm64", false),
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
