package snaptest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/gerbang-snap/gerbang/models/testing/pgtest"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

// Nginx runs the site in file in front of two nodes, and returns its address.
// Dir holds server.pem and server.key. Only the site's addresses and paths are changed.
func Nginx(t testing.TB, file, dir, first, second string) string {
	t.Helper()
	site, err := os.ReadFile(file)
	Must(t, err)
	address := fmt.Sprint("127.0.0.1:", pgtest.FreePort(t))
	local := strings.NewReplacer(
		"listen 443", "listen "+address,
		"gerbang-1:8080", first,
		"gerbang-2:8080", second,
		"/etc/gerbang/tls", dir,
	)
	config := filepath.Join(dir, "nginx.conf")
	Must(t, os.WriteFile(config, nginxConfig(dir, local.Replace(string(site))), 0o600))

	log := filepath.Join(dir, "nginx.log")
	nginx := exec.Command(tooltest.Path(t, "nginx"), "-e", log, "-c", config)
	nginx.Stderr = t.Output()
	Must(t, nginx.Start())
	t.Cleanup(func() {
		_ = nginx.Process.Signal(syscall.SIGTERM)
		_ = nginx.Wait()
	})
	Eventually(t, "nginx listens", func() bool {
		conn, err := net.Dial("tcp", address)
		if err != nil {
			return false
		}
		return conn.Close() == nil
	})
	return address
}

// nginxConfig wraps a site in a configuration that writes only under dir.
func nginxConfig(dir, site string) []byte {
	var tempPaths strings.Builder
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		fmt.Fprintf(&tempPaths, "%s_temp_path %s;\n", kind, filepath.Join(dir, kind))
	}
	const config = "daemon off; pid %s/nginx.pid; events {} http { access_log off; %s %s }"
	return fmt.Appendf(nil, config, dir, tempPaths.String(), site)
}
