// Package inbox is an SMTP server on loopback that keeps what it is sent. The
// demo and the tests send their mail to it.
package inbox

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/emersion/go-smtp"

	"github.com/gerbang-snap/gerbang/models"
)

// Inbox keeps each message in a file, so that they outlast a restart.
type Inbox struct {
	dir      string
	listener net.Listener
	server   *smtp.Server

	mu       sync.Mutex
	messages []models.CaughtMail // oldest first
	arrived  chan struct{}       // closed, and replaced, at each arrival
}

// Open starts an inbox that keeps its messages in dir.
func Open(dir string) (*Inbox, error) {
	inbox := &Inbox{dir: dir, arrived: make(chan struct{})}
	if err := inbox.load(); err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("listening for mail: %w", err)
	}
	inbox.listener = listener
	newSession := func(*smtp.Conn) (smtp.Session, error) {
		return session{inbox: inbox}, nil
	}
	inbox.server = smtp.NewServer(smtp.BackendFunc(newSession))
	inbox.server.MaxMessageBytes = 1 << 20
	inbox.server.ReadTimeout = time.Minute
	go inbox.server.Serve(inbox.listener) //nolint:errcheck // it returns when the inbox is closed
	return inbox, nil
}

// Close stops the server.
func (in *Inbox) Close() {
	// Either may be closed already: the server learns of the listener only once
	// it has started.
	_ = in.server.Close()
	_ = in.listener.Close()
}

// Server returns the settings that send mail here.
func (in *Inbox) Server() models.MailServer {
	port := in.listener.Addr().(*net.TCPAddr).Port
	return models.MailServer{
		Host:     "127.0.0.1",
		Port:     port,
		Security: models.MailPlain,
		Sender:   "gerbang@provider.example",
	}
}

// Messages returns all that has arrived, newest first.
func (in *Inbox) Messages() []models.CaughtMail {
	in.mu.Lock()
	defer in.mu.Unlock()
	messages := slices.Clone(in.messages)
	slices.Reverse(messages)
	return messages
}

// Await returns the newest message that is wanted, and waits for one if there is none.
func (in *Inbox) Await(
	ctx context.Context,
	wanted func(models.CaughtMail) bool,
) (models.CaughtMail, error) {
	for {
		in.mu.Lock()
		arrived := in.arrived
		in.mu.Unlock()
		for _, message := range in.Messages() {
			if wanted(message) {
				return message, nil
			}
		}
		select {
		case <-arrived:
		case <-ctx.Done():
			return models.CaughtMail{}, fmt.Errorf("waiting for mail: %w", ctx.Err())
		}
	}
}

func (in *Inbox) load() error {
	if err := os.MkdirAll(in.dir, 0o700); err != nil {
		return err
	}
	files, err := os.ReadDir(in.dir)
	if err != nil {
		return err
	}
	for _, file := range files {
		var message models.CaughtMail
		content, err := os.ReadFile(filepath.Join(in.dir, file.Name()))
		if err != nil {
			return err
		}
		if json.Unmarshal(content, &message) == nil { // one that a crash cut short is sent again
			in.messages = append(in.messages, message)
		}
	}
	return nil
}

func (in *Inbox) keep(message models.CaughtMail) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	message.At = time.Now()
	message.ID = fmt.Sprintf("%d%04d", message.At.UnixMilli(), len(in.messages)%10_000)
	encoded, err := json.Marshal(message)
	if err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(in.dir, message.ID+".json"), encoded, 0o600); err != nil {
		return err
	}
	in.messages = append(in.messages, message)
	close(in.arrived)
	in.arrived = make(chan struct{})
	return nil
}

type session struct{ inbox *Inbox }

func (session) Mail(string, *smtp.MailOptions) error { return nil }
func (session) Rcpt(string, *smtp.RcptOptions) error { return nil }
func (session) Reset()                               {}
func (session) Logout() error                        { return nil }

func (s session) Data(content io.Reader) error {
	message, err := parse(content)
	if err != nil {
		return err
	}
	return s.inbox.keep(message)
}
