package payments_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestAnAuditorProvesItOnTheirOwnLaptop(t *testing.T) {
	t.Parallel()
	dir := e2etest.CopyOfDemo(t)
	laptop := t.TempDir()
	backup := filepath.Join(t.TempDir(), "postgres")
	Must(t, exec.Command("cp", "-a", filepath.Join(dir, "postgres"), backup).Run())
	d := e2etest.StartDemo(t, dir)
	reference := d.Client("live").
		WithToken().
		Topup("audited", d.Wallets.Active[0], "10000.00").
		Send().
		Field("referenceNo")
	save := func(name, content string) string {
		Must(t, os.WriteFile(filepath.Join(laptop, name), []byte(content), 0o600))
		return filepath.Join(laptop, name)
	}
	expect := func(wantCode int, says string, args ...string) {
		t.Helper()
		output, code := e2etest.Gerbang(t, append([]string{"audit"}, args...)...)
		Equal(t, "exit code: "+output, code, wantCode)
		Equal(t, output, strings.Contains(output, says), true)
	}

	b := e2etest.OpenTab(t).Enter(d, "Auditor").Sees("The last verification found no fault")
	b.Visit(d.BaseURL+"/topups/"+reference).
		Press("Who allowed this").
		Sees(
			"Signed with",
			"Key that obtained its token",
			"127.0.0.1/32",
			"Proposed by Oki Contoh, approved by Sari Teladan",
		)
	b.Press("Event").Sees("Top-up " + reference + " paid Rp 10,000 to a customer.")
	inclusion := save("proof.jsonl", b.Download("Proof of inclusion"))
	b.Visit(d.BaseURL + "/audit?object=" + reference).
		Sees("Ayu Andaian saw the customer of " + reference + " unmasked.")
	b.Press("Integrity")
	checkpoint := save("checkpoint.txt", b.Download("Download the checkpoint"))
	key := save("audit-key.txt", b.Download("Download the log's public key"))
	whole := e2etest.Evaluate[string](
		b,
		`async () => (await fetch(document.querySelector("form.filters").action)).text()`,
	)
	bundle := save("bundle.jsonl", whole)

	expect(
		0,
		"Checkpoints that it holds: 1.",
		"verify",
		"--bundle", bundle,
		"--key", key,
		"--checkpoint", checkpoint,
	)
	expect(
		0,
		"movements of money add up",
		"verify",
		"--bundle", bundle,
		"--key", d.ProviderPublicKeyFile,
	)
	expect(0, reference, "verify", "--bundle", inclusion, "--key", key)
	expect(
		e2etest.ExitFailed,
		"one was edited",
		"verify",
		"--bundle", save("edited.jsonl", strings.Replace(whole, "audited", "altered", 1)),
		"--key", key,
	)
	expect(
		e2etest.ExitFailed,
		"has not signed it",
		"verify",
		"--bundle", bundle,
		"--key", save("other.pem", d.Client("live").Key.Public().PEM()),
	)
	expect(e2etest.ExitFailed, "has no checkpoint", "verify", "--data", dir, "--checkpoint", key)
	expect(e2etest.ExitMisused, "go together", "verify", "--bundle", bundle)
	expect(
		0,
		"The log is whole",
		"verify",
		"--database-url", d.DatabaseURL,
		"--master-key-file", d.MasterKeyFile,
		"--checkpoint", checkpoint,
	)

	output, _ := e2etest.Gerbang(
		t,
		"audit",
		"follow",
		"--database-url", d.DatabaseURL,
		"--after", "10",
	)
	var first struct{ Cursor int }
	Must(t, json.NewDecoder(strings.NewReader(output)).Decode(&first))
	Equal(t, "the first cursor", first.Cursor, 11)
	Equal(t, "the top-up is followed", strings.Contains(output, reference), true)

	// An old database is sound in itself. Only a checkpoint that has left it tells.
	Equal(t, "exit code", d.Signal(os.Interrupt), 0)
	Must(t, os.RemoveAll(filepath.Join(dir, "postgres")))
	Must(t, os.Rename(backup, filepath.Join(dir, "postgres")))
	expect(e2etest.ExitFailed, "an old database was restored", "verify", "--data", dir)
	Must(t, os.RemoveAll(filepath.Join(dir, "checkpoints")))
	expect(0, "No checkpoint of yours", "verify", "--data", dir)
	expect(
		e2etest.ExitFailed,
		"an old database was restored",
		"verify",
		"--data", dir,
		"--checkpoint", checkpoint,
	)
}
