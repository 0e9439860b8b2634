package mail_test

import (
	"fmt"
	"net"
	netmail "net/mail"
	"net/textproto"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
)

const hangUp = "hang up"

// scripted is an SMTP server that can go wrong at any step, as no library's will.
type scripted struct {
	net.Listener
	reply func(command string, taken int) string // if not the usual one; the end of a message is the command "."

	mu       sync.Mutex
	commands []string
	messages []string
	open     int
}

func script(
	t *testing.T,
	reply func(command string, taken int) string,
	options ...func(*instance.Config),
) (*scripted, *World) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	s := &scripted{Listener: listener, reply: reply}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go s.talk(textproto.NewConn(conn))
		}
	}()
	port := listener.Addr().(*net.TCPAddr).Port
	return s, New(t, slices.Insert(options, 0, func(c *instance.Config) { c.MailServer.Port = port })...)
}

func (s *scripted) with(do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	do()
}

func (s *scripted) talk(conn *textproto.Conn) {
	s.with(func() { s.open++ })
	defer s.with(func() { s.open-- })
	defer conn.Close()
	usual := map[string]string{
		"EHLO": "250-hello\r\n250-AUTH LOGIN\r\n250 SMTPUTF8",
		"AUTH": "235 ok",
		"QUIT": "221 bye",
	}
	for reply := "220 ready"; reply != hangUp && conn.PrintfLine("%s", reply) == nil; {
		command, err := conn.ReadLine()
		if err != nil {
			return
		}
		if command == "DATA" {
			_ = conn.PrintfLine("354 go on")
			message, _ := conn.ReadDotBytes()
			s.with(func() { command, s.messages = ".", append(s.messages, string(message)) })
		}
		var taken int
		s.with(func() { s.commands, taken = append(s.commands, command), len(s.messages) })
		verb, _, _ := strings.Cut(command, " ")
		if reply = s.reply(verb, taken); reply == "" {
			if reply = usual[verb]; reply == "" {
				reply = "250 ok"
			}
		}
	}
}

func (s *scripted) header(t *testing.T, nth int) (header netmail.Header) {
	t.Helper()
	s.with(func() {
		message, err := netmail.ReadMessage(strings.NewReader(s.messages[nth]))
		Must(t, err)
		header = message.Header
	})
	return header
}

func (s *scripted) said(prefix string) (command string) {
	s.with(func() {
		for _, said := range s.commands {
			if strings.HasPrefix(said, prefix) {
				command = said
			}
		}
	})
	return command
}

func asUsual(string, int) string { return "" }

func await(t *testing.T, w *World, condition string) {
	t.Helper()
	conn := w.Connect()
	Eventually(t, condition, func() (holds bool) {
		Must(t, conn.QueryRow(t.Context(), condition).Scan(&holds))
		return holds
	})
}

func (s *scripted) awaitOpen(t *testing.T, connections int) {
	t.Helper()
	Eventually(t, fmt.Sprint(connections, " connections are open"), func() (are bool) {
		s.with(func() { are = s.open == connections })
		return are
	})
}

// sendTest returns the error of a test message's first attempt, if any.
func sendTest(t *testing.T, w *World, to models.Actor) string {
	t.Helper()
	Must(t, w.Outbox.SendTest(t.Context(), to))
	const last = ` from mails order by id desc limit 1`
	await(t, w, `select sent_at is not null or last_error <> ''`+last)
	return Value[string](w, `select last_error`+last)
}

func TestAMessageThatTheServerTookIsSentWhateverFollows(t *testing.T) {
	for _, failure := range []string{hangUp, "421 closing"} {
		_, w := script(t, func(verb string, taken int) string {
			if taken > 0 && verb != "." {
				return failure
			}
			return ""
		})
		Equal(t, "the error after "+failure, sendTest(t, w, w.As(models.Admin)), "")
	}
}

func TestEveryAttemptAtAMessageHasOneMessageID(t *testing.T) {
	s, w := script(t, func(verb string, taken int) string {
		if verb == "." && taken == 1 {
			return hangUp // so it may have been taken
		}
		return ""
	})
	Must(t, w.Outbox.SendTest(t.Context(), w.As(models.Admin)))
	await(t, w, `select not exists (select from mails where sent_at is null)`)
	sendTest(t, w, w.As(models.Admin))
	id := func(nth int) string { return s.header(t, nth).Get("Message-ID") }
	Equal(t, "the second attempt's", id(1), id(0))
	Equal(t, "the next message's is another", id(2) != id(0), true)
}

func TestAnyProviderNameCanSendMail(t *testing.T) {
	const name = `PT Bank "Contoh" \ Syariah, Tbk`
	s, w := script(t, asUsual, func(c *instance.Config) { c.Name = name })
	if err := sendTest(t, w, w.As(models.Admin)); err != "" {
		t.Fatal(err)
	}
	from, err := netmail.ParseAddress(s.header(t, 0).Get("From"))
	Must(t, err)
	Equal(t, "the name", from.Name, name)
}

func TestAMessageAsksOfServersOnlyWhatItNeeds(t *testing.T) {
	s, w := script(t, asUsual)
	admin := w.As(models.Admin)
	for address, international := range map[string]bool{"adi@bank.example": false, "adé@bank.example": true} {
		admin.Email = address
		Equal(t, "error", sendTest(t, w, admin), "")
		Equal(t, "SMTPUTF8 for "+address, strings.Contains(s.said("MAIL"), "SMTPUTF8"), international)
	}
	Equal(t, s.said("EHLO")+" gives a whole domain", strings.Contains(s.said("EHLO"), "."), true)
}

func TestALocalServerMayOfferOnlyLogin(t *testing.T) {
	s, w := script(t, asUsual, func(c *instance.Config) { c.MailServer = models.MailServer{} })
	form := models.Form{
		"host":     "127.0.0.1",
		"port":     fmt.Sprint(s.Addr().(*net.TCPAddr).Port),
		"security": "unencrypted",
		"username": "gerbang",
		"sender":   "snap@bank.example",
	}
	change, err := w.Approvals.ProposeMailServer(
		t.Context(),
		w.As(models.Admin),
		forms.MailServer(form),
		keys.SecretText("password"),
	)
	Must(t, w.Approve(t.Context(), change, err))
	Equal(t, "error", sendTest(t, w, w.As(models.Admin)), "")
}

func TestAServerThatHangsHoldsUpNoOtherJob(t *testing.T) {
	s, w := script(t, func(string, int) string { <-t.Context().Done(); return hangUp })
	const workers = 8
	for range 2 * workers {
		Must(t, w.Outbox.SendTest(t.Context(), w.As(models.Admin)))
	}
	s.awaitOpen(t, workers)
	w.SQL(`insert into river_job (kind, args, max_attempts) values ('sweep_sms_attempts', '{}', 1)`)
	await(t, w, `select exists (select from river_job where kind = 'sweep_sms_attempts' and attempt > 0)`)
	Equal(t, "messages that had to give up first",
		Value[int](w, `select count(*) from mails where last_error <> ''`), 0)
}

func TestAServerThatRefusesTheSessionIsHungUpOn(t *testing.T) {
	s, w := script(t, asUsual, func(c *instance.Config) { c.MailServer.Security = models.MailStartTLS })
	defer debug.SetGCPercent(debug.SetGCPercent(-1)) // the collector would close it too
	_, err := w.Outbox.Probe(t.Context())
	Equal(t, fmt.Sprint(err), strings.Contains(fmt.Sprint(err), "STARTTLS"), true)
	s.awaitOpen(t, 0)
}
