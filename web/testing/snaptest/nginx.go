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

// Nginx runs the site in file in front of two nodes, and returns its address. Dir holds server.pem and server.key. Only addresses and paths are changed.
func Nginx(t testing.TB, file, dir, first, second string) (address string) {
	t.Helper()
	site, err := os.ReadFile(file)
	Must(t, err)
	address = fmt.Sprint("127.0.0.1:", pgtest.FreePort(t))
	local := strings.NewReplacer("listen 443", "listen "+address, "gerbang-1:8080", first, "gerbang-2:8080", second, "/etc/gerbang/tls", dir).
		Replace(string(site))
	var scratch strings.Builder
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		fmt.Fprintf(&scratch, "%s_temp_path %s;\n", kind, filepath.Join(dir, kind))
	}
	config := filepath.Join(dir, "nginx.conf")
	Must(
		t,
		os.WriteFile(
			config,
			fmt.Appendf(
				nil,
				"daemon off; pid %s/nginx.pid; events {} http { access_log off; %s %s }",
				dir,
				scratch.String(),
				local,
			),
			0o600,
		),
	)
	nginx := exec.Command(
		tooltest.Path(t, "nginx"),
		"-e",
		filepath.Join(dir, "nginx.log"),
		"-c",
		config,
	)
	nginx.Stderr = t.Output()
	Must(t, nginx.Start())
	t.Cleanup(func() { _, _ = nginx.Process.Signal(syscall.SIGTERM), nginx.Wait() })
	Eventually(t, "nginx listens", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
	return address
}
