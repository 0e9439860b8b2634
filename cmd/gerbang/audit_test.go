package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models/platform/audit/proof"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestAnAuditorProvesItOnTheirOwnLaptop(t *testing.T) {
	t.Parallel()
	dir, laptop := copyOfDemo(t), t.TempDir()
	backup := filepath.Join(t.TempDir(), "postgres")
	Must(t, exec.Command("cp", "-a", filepath.Join(dir, "postgres"), backup).Run())
	d := startDemo(t, dir)
	reference := d.client("live").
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
		output, code := gerbang(t, append([]string{"audit"}, args...)...)
		Equal(t, output, code == wantCode && strings.Contains(output, says), true)
	}

	b := openTab(t).enter(d, "Auditor").sees("The last verification found no fault")
	b.visit(d.BaseURL+"/topups/"+reference).
		press("Who allowed this").
		sees("Signed with", "Key that obtained its token", "127.0.0.1/32", "Proposed by Oki Contoh, approved by Sari Teladan")
	b.press("Event").sees("Top-up " + reference + " paid Rp 10,000 to a customer.")
	inclusion := save("proof.jsonl", b.download("Proof of inclusion"))
	b.visit(d.BaseURL + "/audit?object=" + reference).
		sees("Ayu Andaian saw the customer of " + reference + " unmasked.")
	b.press("Integrity")
	checkpoint, key := save(
		"checkpoint.txt",
		b.download("Download the checkpoint"),
	), save(
		"audit-key.txt",
		b.download("Download the log's public key"),
	)
	whole := evaluate[string](
		b,
		`async () => (await fetch(document.querySelector("form.filters").action)).text()`,
	)
	bundle := save("bundle.jsonl", whole)

	expect(
		0,
		"Checkpoints that it holds: 1.",
		"verify",
		"--bundle",
		bundle,
		"--key",
		key,
		"--checkpoint",
		checkpoint,
	)
	expect(0, "movements of money add up", "verify", "--bundle", bundle, "--key", d.ProviderPublicKeyFile)
	expect(0, reference, "verify", "--bundle", inclusion, "--key", key)
	expect(
		failed,
		"one was edited",
		"verify",
		"--bundle",
		save("edited.jsonl", strings.Replace(whole, "audited", "altered", 1)),
		"--key",
		key,
	)
	expect(
		failed,
		"has not signed it",
		"verify",
		"--bundle",
		bundle,
		"--key",
		save("other.pem", d.client("live").Key.Public().PEM()),
	)
	expect(failed, "has no checkpoint", "verify", "--data", dir, "--checkpoint", key)
	expect(misused, "go together", "verify", "--bundle", bundle)
	expect(
		0,
		"The log is whole",
		"verify",
		"--database-url",
		d.DatabaseURL,
		"--master-key-file",
		d.MasterKeyFile,
		"--checkpoint",
		checkpoint,
	)

	output, _ := gerbang(t, "audit", "follow", "--database-url", d.DatabaseURL, "--after", "10")
	var first struct{ Cursor int }
	Must(t, json.NewDecoder(strings.NewReader(output)).Decode(&first))
	Equal(t, "the first cursor", first.Cursor, 11)
	Equal(t, "the top-up is followed", strings.Contains(output, reference), true)

	// An old database is sound in itself. Only a checkpoint that has left it tells.
	Equal(t, "exit code", d.signal(os.Interrupt), 0)
	Must(t, os.RemoveAll(filepath.Join(dir, "postgres")))
	Must(t, os.Rename(backup, filepath.Join(dir, "postgres")))
	expect(failed, "an old database was restored", "verify", "--data", dir)
	Must(t, os.RemoveAll(filepath.Join(dir, "checkpoints")))
	expect(0, "No checkpoint of yours", "verify", "--data", dir)
	expect(failed, "an old database was restored", "verify", "--data", dir, "--checkpoint", checkpoint)
}

func TestACheckpointFromOutsideABundleIsExplainedAndNotAskedForAgain(t *testing.T) {
	var said strings.Builder
	printMet(terminal{out: &said}, proof.Report{Outside: 1})
	Equal(
		t,
		said.String(),
		strings.Contains(said.String(), "not used: 1. They are from outside its period") &&
			!strings.Contains(said.String(), "--checkpoint"),
		true,
	)
}
