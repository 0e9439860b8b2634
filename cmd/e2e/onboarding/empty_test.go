package onboarding_test

import (
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/testing/inbox"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// newProvider is gerbang serve on an empty database, and its first two people.
type newProvider struct {
	t                 *testing.T
	data              string
	server            *e2etest.Process
	mail              *inbox.Inbox
	admin, supervisor e2etest.Tab
}

// startEmpty has the first two accounts come from their printed links, and set up mail.
func startEmpty(t *testing.T) newProvider {
	mail, err := inbox.Open(t.TempDir())
	Must(t, err)
	t.Cleanup(func() { mail.Close() })
	p := newProvider{t: t, data: t.TempDir(), mail: mail}
	p.server = e2etest.Launch(t, "serve",
		"--data", p.data,
		"--listen", "127.0.0.1:0",
		"--name", "Bank Cerita",
		"--firewall", "block",
	)

	p.admin = e2etest.OpenTab(t).Visit(p.server.Await(`admin +(http\S+)`)).
		Fill("Name", "Adi Cerita", "Email", "adi@bank.example")
	p.admin.Enrol()
	p.supervisor = e2etest.OpenTab(t).Visit(p.server.Await(`supervisor +(http\S+)`)).
		Fill("Name", "Sari Cerita", "Email", "sari@bank.example")
	p.supervisor.Enrol()

	p.admin.Sees("There is no mail server").
		Press("Open mail settings").
		Press("Set mail server").
		Tick("label", "None").
		Fill(
			"Host", "127.0.0.1",
			"Port", strconv.Itoa(mail.Server().Port),
			"Sender's address", "snap@bank.example",
		).
		Press("Send for approval")
	p.supervisor.Approve("Mail settings")
	return p
}

func (p newProvider) letter(to, subject string) models.CaughtMail {
	caught, err := p.mail.Await(p.t.Context(), func(m models.CaughtMail) bool {
		return m.To == to && strings.HasPrefix(m.Subject, subject)
	})
	Must(p.t, err)
	return caught
}

// accept follows an invitation, and returns the browser and the authenticator's secret.
func (p newProvider) accept(email string) (e2etest.Tab, keys.Secret) {
	link := regexp.MustCompile(`http://\S+`).FindString(p.letter(email, "Aktifkan").Text)
	person := e2etest.OpenTab(p.t).Visit(link)
	return person, person.Enrol()
}

func (p newProvider) hire(role string) e2etest.Tab {
	email := strings.ToLower(role) + "@bank.example"
	p.admin.Press("Staff").
		Press("Invite staff").
		Fill("Name", role+" Cerita", "Email", email).
		Tick("label", role).
		Press("Send for approval")
	p.supervisor.Approve("New staff")
	person, _ := p.accept(email)
	return person
}
