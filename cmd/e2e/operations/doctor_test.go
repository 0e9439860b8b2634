package operations_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func TestDoctorNamesEachFaultAndItsFix(t *testing.T) {
	w := New(t, func(c *instance.Config) { c.MailServer = models.MailServer{} })
	chain, key := tooltest.Certificate(t, t.TempDir(), "server")
	doctor := func(want string, flags ...string) {
		t.Helper()
		output, code := e2etest.Gerbang(
			t,
			append(
				[]string{
					"doctor",
					"--database-url",
					w.Config.DatabaseURL,
					"--master-key-file",
					w.Config.MasterKeyFile,
				},
				flags...)...)
		Equal(t, output, code, e2etest.ExitFailed) // a test's database does not fsync
		for line := range strings.SplitSeq(want, "; ") {
			if !regexp.MustCompile(`(?m)^` + strings.ReplaceAll(line, " ", " +")).
				MatchString(output) {
				t.Errorf("it does not say %q:\n%s", line, output)
			}
		}
	}
	doctor(
		`ok database; FAIL fsync .*\n Turn each on; ok clock; ok role; ok disk; ok background; ok master key; warn SMTP; warn backups .*\n .*--backup-dir; warn standbys; warn TLS`,
	)

	server := w.Inbox.Server()
	change, err := w.Approvals.ProposeMailServer(
		t.Context(),
		w.As(models.Admin),
		forms.MailServer(models.Form(server.Facts())),
		keys.Secret{},
	)
	Must(t, w.Approve(t.Context(), change, err))
	w.Edit(w.Alfa, models.Form{"client_certificates": string(e2etest.ReadFile(t, chain))})
	doctor(
		`ok SMTP; ok TLS; FAIL mutual TLS`,
		"--tls-cert", chain,
		"--tls-key", key,
		"--public-url", "https://127.0.0.1",
	)
	w.Inbox.Close()
	doctor(
		`FAIL SMTP; FAIL TLS The certificate is not for snap.bank.example`,
		"--tls-cert", chain,
		"--tls-key", key,
		"--public-url", "https://snap.bank.example",
	)

	wrongKey := filepath.Join(t.TempDir(), "master.key")
	Must(t, os.WriteFile(wrongKey, keys.NewKeyring().File().Reveal(), 0o600))
	w.SQL(
		`set session_replication_role = replica; update audit_events set at = now()
			+ interval '1 hour' where id = 1`,
	)
	doctor(
		`FAIL master key; FAIL clock; FAIL backup dir`,
		"--master-key-file", wrongKey,
		"--backup-dir", filepath.Join(t.TempDir(), "unmounted"),
	)
}
