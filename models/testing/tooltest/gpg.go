package tooltest

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

var keyCreated = regexp.MustCompile(`KEY_CREATED \w (\w+)`)

// GPG is the installed gpg with a keyring of its own, as on a partner's laptop.
type GPG struct {
	t       testing.TB
	program string
	home    string
}

// NewGPG returns a gpg with an empty keyring, which lasts as long as the test.
func NewGPG(t testing.TB) *GPG {
	t.Helper()
	program := Path(t, "gpg")
	gpgconf := Path(t, "gpgconf")
	// The agent's socket lives here, and t.TempDir can be too long for a socket's path.
	home, err := os.MkdirTemp("/tmp", "gpg")
	if err != nil {
		t.Fatal(err)
	}
	g := &GPG{t: t, program: program, home: home}
	t.Cleanup(func() {
		if output, err := g.command(gpgconf, "--kill", "all").CombinedOutput(); err != nil {
			t.Errorf("stop gpg's agent: %v\n%s", err, output)
		}
		if err := os.RemoveAll(home); err != nil {
			t.Error(err)
		}
	})
	return g
}

// Generate makes a key with an encryption subkey, no passphrase and no expiry,
// and returns its armoured public half. algorithm is "future-default"
// (Curve25519) or an RSA size such as "rsa2048".
func (g *GPG) Generate(userID, algorithm string) string {
	g.t.Helper()
	status, _ := g.Run(
		"",
		"--status-fd",
		"1",
		"--quick-generate-key",
		userID,
		algorithm,
		"default",
		"never",
	)
	created := keyCreated.FindStringSubmatch(status)
	if created == nil {
		g.t.Fatalf("gpg reported no new key:\n%s", status)
	}
	fingerprint := created[1]
	if !strings.HasSuffix(algorithm, "default") { // only the defaults come with a subkey
		g.Run("", "--quick-add-key", fingerprint, algorithm, "encrypt", "never")
	}
	armored, _ := g.Run("", "--armor", "--export", fingerprint)
	return armored
}

// Run runs gpg in English and without prompts, and fails the test unless it succeeds.
func (g *GPG) Run(stdin string, args ...string) (stdout, stderr string) {
	g.t.Helper()
	unattended := []string{"--batch", "--no-tty", "--pinentry-mode", "loopback", "--passphrase", ""}
	var out, diagnostics strings.Builder
	cmd := g.command(g.program, append(unattended, args...)...)
	cmd.Stdin = strings.NewReader(stdin)
	cmd.Stdout = &out
	cmd.Stderr = &diagnostics
	if err := cmd.Run(); err != nil {
		g.t.Fatalf("gpg %s: %v\n%s", strings.Join(args, " "), err, &diagnostics)
	}
	return out.String(), diagnostics.String()
}

func (g *GPG) command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Env = append(os.Environ(), "GNUPGHOME="+g.home, "LC_ALL=C")
	return cmd
}
