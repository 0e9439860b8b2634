package payments_test

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/views/samples"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// shell runs a command as an engineer would paste it.
func shell(t *testing.T, dir, command string, env ...string) string {
	t.Helper()
	cmd := exec.Command("sh", "-c", command)
	cmd.Dir = dir
	cmd.Env = append(append(os.Environ(), "no_proxy=127.0.0.1"), env...)
	cmd.Stderr = t.Output()
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", command, err, output)
	}
	return string(output)
}

func TestSelfService(t *testing.T) {
	t.Parallel()
	d := e2etest.StartDemo(t, e2etest.CopyOfDemo(t))
	secrets := []string{
		d.Clients["live"].ClientSecret,
		d.Clients["sandbox"].ClientSecret,
		d.Clients["other"].ClientSecret,
	}

	t.Run(
		"an engineer opens a sandbox, tops up, learns of a mistake and rotates the key",
		func(t *testing.T) {
			d := d.In(t)
			tooltest.Need(t, "chromium", "curl", "openssl")
			dir := t.TempDir()
			engineer := e2etest.OpenTab(t).Visit(d.BaseURL + "/sign-in")
			_, err := chromedp.RunResponse(
				engineer.Ctx,
				engineer.Aim(`[value="`+d.Users[7].Email+`"]`, ""),
			)
			Must(t, err)
			engineer.Press("Sandbox").Press("Open sandbox")
			// The page's own policy forbids fetching the file that it saves, so
			// the test takes it as it is made.
			e2etest.Evaluate[bool](
				engineer,
				`() => { URL.createObjectURL = (blob) => { window.saved = blob; return "#" }; return true }`,
			)
			engineer.Tick("button", "Generate a pair").WaitsFor("among your downloads")
			private := e2etest.Evaluate[string](engineer, `() => saved.text()`)
			Must(t, os.WriteFile(filepath.Join(dir, "sandbox.key"), []byte(private), 0o600))
			Equal(
				t,
				"the form holds the private key",
				strings.Contains(
					e2etest.Evaluate[string](
						engineer,
						`() => [...new FormData(document.querySelector("main form")).values()].join()`,
					),
					"PRIVATE",
				),
				false,
			)
			engineer.Press("Open sandbox")
			engineer.Fill(
				"Authenticator code", regexp.MustCompile(`shows (\d{6})`).FindStringSubmatch(engineer.Text())[1],
			).
				Press("Show the secret").
				Sees("Save it now")
			script := engineer.Code(0)
			command := engineer.Code(1)
			secrets = append(
				secrets,
				e2etest.Evaluate[string](
					engineer,
					`() => document.getElementById("client-secret").innerText.trim()`,
				),
			)
			run := func(script, command string) string {
				Must(t, os.WriteFile(filepath.Join(dir, "snap.sh"), []byte(script), 0o600))
				return regexp.MustCompile(`"responseCode":"(\d+)"`).FindStringSubmatch(shell(t, dir, command))[1]
			}
			Equal(t, "the first top-up", run(script, command), "2003800")

			Equal(
				t,
				"with a mistake",
				run(
					strings.Replace(script, `"$path" "$token"`, `"$base_url$path" "$token"`, 1),
					command,
				),
				"4013800",
			)
			d.Until("the log has it", func() bool {
				return strings.Contains(engineer.Press("Request log").Text(), "The full URL was signed")
			})
			engineer.Open("Top-up (38)").Sees("Sign only the path", "POST:/v1.0/emoney/topup:eyJ")

			engineer.Press("Go live").
				Sees("Customer Top Up: 2 of 16", "Further checks: 1 of 13").
				Visit(d.BaseURL + "/partners/2/sandbox/rotate-key")
			commands := engineer.Code(0)
			public, proof, _ := strings.Cut(shell(t, dir, commands), "-----END PUBLIC KEY-----")
			engineer.Fill(
				"RSA public key", public+"-----END PUBLIC KEY-----",
				"Signature of the challenge", proof,
			).
				Press("Rotate the key").
				Sees("The new key works", "In overlap")
			for _, key := range []string{"sandbox.key", regexp.MustCompile(`\S+\.key`).FindString(commands)} {
				Equal(t, key, run(script, strings.Replace(command, "sandbox.key", key, 1)),
					"2003800")
			}
		},
	)

	for _, sample := range samples.For(samples.Request{}) {
		t.Run("the sample in "+sample.Language+" tops up, and makes a GET", func(t *testing.T) {
			d := d.In(t)
			reference := `'é"$(x)\u<` + rand.Text()
			runSample(t, d, sample, "2003800", samples.Request{
				Path: snaptest.TopupPath,
				Body: snaptest.OrderBody(reference, "081234567890", "10000.00"),
			})
			Equal(t, "under its reference", d.Client("sandbox").Status(reference).Send().Code,
				"2003900")
			runSample(t, d, sample, "2003500", samples.Request{
				Method:        "GET",
				Path:          "/openapi/v1.0/transfer-va/report?from=a%20b&to=$(x)",
				CustomerToken: "the-cores-own",
			})
		})
	}

	t.Run("gerbang call collects a package, and calls with it", func(t *testing.T) {
		dir := t.TempDir()
		live := d.Clients["live"]
		who := fmt.Sprintf(
			" --url %s/snap --client-id %s --private-key '%s' ",
			d.BaseURL,
			live.ClientID,
			live.PrivateKeyFile,
		)
		Equal(t, "saved", shell(t, dir, "gerbang call package"+who),
			"Saved key-package-1.json.asc\n")
		gpg := tooltest.NewGPG(t)
		gpg.Run(string(e2etest.ReadFile(t, live.PGPPrivateKeyFile)), "--import")
		gpg.Run(
			"",
			"--skip-verify",
			"--output", filepath.Join(dir, "p.json"),
			"--decrypt", filepath.Join(dir, "key-package-1.json.asc"),
		)
		for command, wants := range map[string][]string{
			"topup --customer 0" + d.Wallets.Active[0][2:] + " --amount 'Rp 25.000' --explain": {`"2003800"`, `"25000.00"`, live.ClientID + "|", "POST:/snap/v1.0/emoney/topup:eyJ"},
			"11 --asymmetric": {`"2001100"`},
			`/v1.0/emoney/topup-status --body '{"serviceCode": "38", "originalReferenceNo": "x"}'`: {`"4043901"`, "request log has the cause", "exit 1"},
		} {
			output := shell(
				t,
				dir,
				"gerbang call "+command+" --package p.json"+who+"2>&1 || echo exit $?",
			)
			for _, want := range wants {
				Equal(t, command+" says "+want, strings.Contains(output, want), true)
			}
			Equal(t, "the secret is printed", strings.Contains(output, live.ClientSecret), false)
		}
	})

	t.Run("the master key rotates beside the server", func(t *testing.T) {
		d := d.In(t)
		output, code := e2etest.Gerbang(t, "master-key", "rotate", "--data", d.Dir)
		Equal(t, output, code, 0)
		output, _ = e2etest.Gerbang(t, "master-key", "status", "--data", d.Dir)
		Equal(t, output, strings.HasPrefix(output, "version 1: 0 secrets, needed only by backups"),
			true)
		Equal(t, "a request",
			d.Client("other").WithToken().Request(snaptest.BalancePath, "{}").Send().Code, "2001100")
	})

	t.Run("no dump, log or page that staff can reach has a client secret", func(t *testing.T) {
		d := d.In(t)
		pgDump := filepath.Join(tooltest.PostgreSQL(t), "pg_dump")
		d.Client("live").TokenRequest().With("X-CLIENT-KEY", secrets[0]).WithBody(secrets[0]).Send()
		search := func(where, text string) {
			for _, secret := range secrets {
				if strings.Contains(text, secret) ||
					strings.Contains(text, hex.EncodeToString([]byte(secret))) {
					t.Errorf("%s has a client secret", where)
				}
			}
		}
		pages := 0
		for _, user := range d.Users {
			if user.Role != models.PartnerUser {
				pages += crawl(t, d, user.Email, search)
			}
		}
		dump := tooltest.Run(t, d.Dir, pgDump, d.DatabaseURL)
		Equal(t, "over 500 pages were searched", pages > 500, true)
		Equal(t, "the dump has the client id", strings.Contains(dump, d.Clients["live"].ClientID),
			true)
		search("the dump", dump)
		search(
			"the logs",
			d.Printed()+string(e2etest.ReadFile(t, filepath.Join(d.Dir, "postgres.log"))),
		)
	})
}

// runSample runs a request in a sample's language, as the demo's sandbox client.
func runSample(
	t *testing.T,
	d e2etest.Demo,
	sample samples.Sample,
	wantCode string,
	request samples.Request,
) {
	t.Helper()
	client := d.Clients["sandbox"]
	dir := t.TempDir()
	request.BaseURL = d.BaseURL
	request.ClientID = client.ClientID
	for _, written := range samples.For(request) {
		if written.File == sample.File {
			Must(t, os.WriteFile(filepath.Join(dir, written.File), []byte(written.Code), 0o600))
		}
	}
	command := sample.Command
	tooltest.Need(t, strings.Fields(command)[0])
	switch sample.Language {
	case "curl":
		tooltest.Need(t, "curl", "openssl")
	case "Python":
		command = pythonWithCryptography(t) + " " + sample.File
	}
	output := shell(
		t,
		dir,
		command,
		"SNAP_PRIVATE_KEY="+client.PrivateKeyFile,
		"SNAP_CLIENT_SECRET="+client.ClientSecret,
		"JAVA_TOOL_OPTIONS=-Dfile.encoding=UTF-8",
	)
	if !strings.Contains(output, `"`+wantCode+`"`) {
		t.Error(output)
	}
}

func pythonWithCryptography(t *testing.T) string {
	t.Helper()
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.Command(python, "-c", "import cryptography").Run() == nil {
			return python
		}
	}
	tooltest.Lack(
		t,
		"this test needs Python's cryptography package: "+
			"`sudo apt-get install python3-cryptography` on Debian",
	)
	return ""
}
