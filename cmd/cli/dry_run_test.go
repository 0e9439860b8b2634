package cli_test

import (
	"encoding/json"
	"os/exec"
	"strings"
	"testing"

	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func TestADryRunNamesEachRefusalAndExitsOneIfThereIsAny(t *testing.T) {
	w := New(t)
	lineOf := func(amount string) string {
		old := snaptest.Client{Client: w.Alfa.Live, Token: "old-token", Now: w.Clock.Now}
		r := old.Topup("R", Wallet, amount)
		fields := map[string]any{"method": r.Method, "url": r.URL, "headers": r.Header}
		fields["body"] = r.Body
		line, err := json.Marshal(fields)
		Must(t, err)
		return string(line) + "\n"
	}
	expect := func(capture, flag string, wantCode int, says ...string) {
		t.Helper()
		command := exec.Command("gerbang", "dry-run", "-", flag,
			"--database-url", w.Config.DatabaseURL, "--master-key-file", w.Config.MasterKeyFile)
		command.Stdin = strings.NewReader(capture)
		output, _ := command.CombinedOutput() // the exit code is checked next
		Equal(t, "the exit code of "+string(output), command.ProcessState.ExitCode(), wantCode)
		for _, text := range says {
			Equal(t, text+" in "+string(output), strings.Contains(string(output), text), true)
		}
	}
	fine := lineOf("25000.00")
	const inText = "--json=false"
	expect(fine, inText, 0, "0 of 1 would be refused", "Not checked in 1: the whitelist")
	expect(fine+"?", inText, 1, "Not read", "line 2")
	expect(fine+lineOf("1.00"), inText, 1, w.Alfa.Name, "4043813", "below the smallest", "line 2")
	expect(fine+lineOf("1.00"), "--json", 1, `"cause":"refusal.minimum","lines":[2]`)
}
