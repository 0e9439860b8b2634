//go:build unix

package localpg

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"
)

const (
	newestVersion = 18
	alpineRelease = "/etc/alpine-release"

	maxDownload  = 256 << 20
	fetchTimeout = 10 * time.Minute
)

// releases says which build to fetch for each major version.
var releases = map[int]string{15: "15.13.0", 16: "16.9.0", 17: "17.5.0", 18: "18.3.0"}

// A repository is a Maven repository with Zonky's builds of PostgreSQL,
// together with the local cache of those that have been fetched.
type repository struct {
	url     string
	cache   string
	notices io.Writer
}

func mavenCentral(runAs account, notices io.Writer) repository {
	if notices == nil {
		notices = io.Discard
	}
	return repository{
		url:     "https://repo1.maven.org/maven2",
		cache:   cacheDir(runAs),
		notices: notices,
	}
}

// cacheDir is in the user's cache, unless PostgreSQL could not run from there,
// as when root's home is closed to others. Then it is in the system's.
func cacheDir(runAs account) string {
	dir, err := os.UserCacheDir()
	if err != nil || !runAs.canReach(dir) {
		dir = "/var/cache"
		if runtime.GOOS == "darwin" {
			dir = "/Library/Caches"
		}
	}
	return filepath.Join(dir, "gerbang-postgres")
}

// fetch returns the bin directory of a build, downloading it unless it is cached.
func (r repository) fetch(ctx context.Context, major int) (string, error) {
	release, ok := releases[cmp.Or(major, newestVersion)]
	if !ok {
		return "", fmt.Errorf("no build of PostgreSQL %d is known", major)
	}
	platform := platformName(runtime.GOOS, runtime.GOARCH, exists(alpineRelease))
	home := filepath.Join(r.cache, release+"-"+platform)
	bin := filepath.Join(home, "bin")
	if exists(bin) {
		return bin, nil
	}

	artifact := "embedded-postgres-binaries-" + platform
	url := fmt.Sprintf("%s/io/zonky/test/postgres/%s/%s/%[2]s-%[3]s.jar", r.url, artifact, release)
	fmt.Fprintf(r.notices, "PostgreSQL is not installed; fetching %s once into %s\n", url, home)
	jar, err := downloadChecked(ctx, url)
	if err != nil {
		return "", err
	}
	if err := install(jar, home); err != nil {
		return "", fmt.Errorf("unpack %s: %w", url, err)
	}
	fmt.Fprintf(r.notices, "Fetched PostgreSQL %s; its SHA-256 sum matches\n", release)
	return bin, nil
}

// platformName is Zonky's name for a system.
func platformName(goos, goarch string, musl bool) string {
	renamed := map[string]string{"arm64": "arm64v8", "arm": "arm32v7", "386": "i386"}
	name := goos + "-" + cmp.Or(renamed[goarch], goarch)
	if musl {
		name += "-alpine"
	}
	return name
}

// downloadChecked returns a file only if it has the sum published beside it.
func downloadChecked(ctx context.Context, url string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	published, err := download(ctx, url+".sha256")
	if err != nil {
		return nil, err
	}
	body, err := download(ctx, url)
	if err != nil {
		return nil, err
	}
	want, _, _ := strings.Cut(string(bytes.TrimSpace(published)), " ")
	if got := fmt.Sprintf("%x", sha256.Sum256(body)); !strings.EqualFold(got, want) {
		return nil, fmt.Errorf("%s has the SHA-256 sum %s, not the published %.64q", url, got, want)
	}
	return body, nil
}

func download(ctx context.Context, url string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("get %s: %s", url, response.Status)
	}
	body, err := io.ReadAll(http.MaxBytesReader(nil, response.Body, maxDownload))
	if err != nil {
		return nil, fmt.Errorf("get %s: %w", url, err)
	}
	return body, nil
}

// install unpacks jar beside home and then renames it, so home is either whole
// or absent. Of several processes that race, the first wins and all succeed.
func install(jar []byte, home string) error {
	if err := makePublicDirs(filepath.Dir(home)); err != nil {
		return err
	}
	staging, err := os.MkdirTemp(filepath.Dir(home), "unfinished-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(staging)
	if err := unpackJar(jar, staging); err != nil {
		return err
	}
	if !exists(filepath.Join(staging, "bin", "postgres")) {
		return errors.New("the archive has no bin/postgres")
	}
	if err := os.Rename(staging, home); err != nil && !exists(filepath.Join(home, "bin")) {
		return err
	}
	return nil
}

// makePublicDirs is os.MkdirAll with a mode that the umask cannot narrow,
// because another user may have to run what is inside.
func makePublicDirs(dir string) error {
	if exists(dir) {
		return nil
	}
	if err := makePublicDirs(filepath.Dir(dir)); err != nil {
		return err
	}
	err := os.Mkdir(dir, publicMode)
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	if err != nil {
		return err
	}
	return os.Chmod(dir, publicMode)
}
