package operations_test

import (
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/keys"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestRecoverLetsTheOnlyAdminBackInAndTellsTheOthers(t *testing.T) {
	w := New(t)
	run := func(args ...string) (string, int) {
		return e2etest.Gerbang(
			t,
			append(
				[]string{
					"recover",
					"--database-url",
					w.Config.DatabaseURL,
					"--master-key-file",
					w.Config.MasterKeyFile,
					"--reason",
					"Lost phone.",
				},
				args...)...)
	}
	refusals := map[string]string{
		"nobody@provider.example":  "no account has",
		"finance@provider.example": "neither an admin nor",
	}
	for email, says := range refusals {
		output, code := run("--email", email)
		Equal(t, "exit code: "+output, code, e2etest.ExitFailed)
		Equal(t, output, strings.Contains(output, says), true)
	}
	recoveries := [][]string{
		{"--email", "Admin@provider.example"},
		{"--email", "baru@provider.example", "--new-name", "Baru", "--new-role", "supervisor"},
	}
	for _, args := range recoveries {
		output, code := run(args...)
		Equal(t, output, code, 0)
		_, token, _ := strings.Cut(strings.TrimSpace(output), "/welcome/")
		invitation, err := w.Users.Invitation(t.Context(), keys.SecretText(token))
		Must(t, err)
		Equal(t, "whose link", invitation.Email, strings.ToLower(args[1]))
	}
	Equal(
		t,
		"audited",
		Value[int](
			w,
			`select count(*) from audit_events where action = 'account_rescued'
				and reason = 'Lost phone.' and actor_name <> ''`,
		),
		2,
	)
	Equal(
		t,
		"mailed to the auditor",
		Value[int](
			w,
			`select count(*) from mails where template = 'rescued'
				and recipient = 'auditor@provider.example'`,
		),
		2,
	)
}
