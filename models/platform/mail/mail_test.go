package mail_test

import (
	"errors"
	"io"
	"net"
	netmail "net/mail"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
)

// relay is an SMTP server that wants a password.
type relay struct {
	received chan string
	signedIn bool
}

func (r *relay) AuthMechanisms() []string             { return []string{sasl.Plain} }
func (r *relay) Rcpt(string, *smtp.RcptOptions) error { return nil }
func (r *relay) Reset()                               {}
func (r *relay) Logout() error                        { return nil }

func (r *relay) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, user, password string) error {
		if r.signedIn = user == "gerbang" && password == "right password"; !r.signedIn {
			return errors.New("who are you")
		}
		return nil
	}), nil
}

func (r *relay) Mail(string, *smtp.MailOptions) error {
	if !r.signedIn {
		return smtp.ErrAuthRequired
	}
	return nil
}

func (r *relay) Data(content io.Reader) error {
	text, err := io.ReadAll(content)
	r.received <- string(text)
	return err
}

func TestMailWaitsForAServerThatWorks(t *testing.T) {
	received := make(chan string, 10)
	server := smtp.NewServer(
		smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return &relay{received: received}, nil }),
	)
	server.AllowInsecureAuth = true
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(t, err)
	go func() { _ = server.Serve(listener) }()
	defer server.Close()

	w, ctx := New(t, func(c *instance.Config) { c.MailServer = models.MailServer{} }), t.Context()
	admin := w.As(models.Admin)
	use := func(security, password string) {
		form := models.Form{
			"host":     "127.0.0.1",
			"port":     strconv.Itoa(listener.Addr().(*net.TCPAddr).Port),
			"security": security,
			"username": "gerbang",
			"sender":   "snap@bank.example",
		}
		change, err := w.Approvals.ProposeMailServer(ctx, admin, forms.MailServer(form), keys.SecretText(password))
		Must(t, w.Approve(ctx, change, err))
	}
	awaitError := func(text string) {
		for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
			page, err := w.Outbox.List(ctx, admin, "")
			Must(t, err)
			if last := page.Items[0].LastError; strings.Contains(last, text) &&
				Value[int](w, `select count(*) from river_job where state = 'running'`) == 0 {
				return
			} else if time.Now().
				After(deadline) {
				t.Fatalf("the error is %q, not %q", last, text)
			}
		}
	}
	change, err := w.Approvals.ProposeStaff(
		ctx,
		admin,
		forms.Staff(models.Form{"name": "Baru\r\nBcc: spy@else.example", "email": "baru@bank.example", "role": "risk"}),
	)
	Must(t, w.Approve(ctx, change, err))

	use("starttls", "right password")
	awaitError("STARTTLS") // it never falls back to plain text
	use("unencrypted", "wrong password")
	awaitError("who are you")
	use("unencrypted", "right password")

	message, err := netmail.ReadMessage(strings.NewReader(<-received))
	Must(t, err)
	Equal(t, "headers",
		message.Header.Get("From")+message.Header.Get("To")+message.Header.Get("Bcc"),
		`"Bank Contoh" <snap@bank.example><baru@bank.example>`)
	Equal(t, "passwords kept",
		Value[int](w, `select count(*) from secrets where name like 'mail_server/%'`), 1)
	Equal(t, "passwords in the clear", Value[int](w, `select count(*) from (
		select c::text from changes c union all select e::text from audit_events e union all select s::text from settings s
	) all_rows (line) where line like '%right password%'`), 0)
}

func TestMailNeverCrossesANetworkInTheClear(t *testing.T) {
	var problems models.Problems
	server := models.MailServer{
		Host:     "smtp.bank.example",
		Port:     25,
		Security: models.MailPlain,
		Sender:   "snap@bank.example",
	}
	server.Checked(&problems)
	Refused(t, problems.Err(), "error.mail_unencrypted")
}

func TestALetterIsInItsReadersLanguageOrInBoth(t *testing.T) {
	w, ctx := New(t), t.Context()
	Must(t, w.Users.ChooseLanguage(ctx, w.Alfa.PIC.Actor, models.English))
	for _, pic := range []models.Actor{w.Alfa.PIC.Actor, w.Bravo.PIC.Actor} {
		change, err := w.Approvals.ProposeReset(ctx, w.As(models.Officer), pic.ID, "Lost.")
		Must(t, w.Approve(ctx, change, err))
		letter, err := w.Inbox.Await(ctx, func(mail models.CaughtMail) bool { return mail.To == pic.Email })
		Must(t, err)
		Equal(t, "in English", strings.Contains(letter.Text, "Dear "+pic.Name), true)
		Equal(t, "in Indonesian", strings.Contains(letter.Text, "Yth. "+pic.Name), pic.ID == w.Bravo.PIC.ID)
	}
}

func TestAnAdminCanSendThemselvesATest(t *testing.T) {
	w := New(t)
	Must(t, w.Outbox.SendTest(t.Context(), w.As(models.Admin)))
	letter, err := w.Inbox.Await(
		t.Context(),
		func(mail models.CaughtMail) bool { return mail.To == w.As(models.Admin).Email },
	)
	Must(t, err)
	Equal(t, "subject", letter.Subject, "Email uji dari Bank Contoh")
}
