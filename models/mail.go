package models

import (
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// MailSecurity is how the connection to the mail server is protected.
type MailSecurity string

// The choices. With no encryption, the server must be on this machine.
const (
	MailStartTLS MailSecurity = "starttls"
	MailTLS      MailSecurity = "tls"
	MailPlain    MailSecurity = "unencrypted"
)

// MailSecurities lists every choice.
var MailSecurities = []MailSecurity{MailStartTLS, MailTLS, MailPlain}

// MailServer is the SMTP server that Gerbang sends through.
type MailServer struct {
	Host         string       `json:"host"`
	Port         int          `json:"port"`
	Security     MailSecurity `json:"security"`
	Username     string       `json:"username"`
	PasswordName string       `json:"password_name"` // in the vault
	Sender       string       `json:"sender"`
}

// Configured reports whether there is a server at all.
func (s MailServer) Configured() bool { return s.Host != "" }

// Facts returns the server as it is shown, typed and audited.
func (s MailServer) Facts() Facts {
	if !s.Configured() {
		return Facts{}
	}
	facts := Facts{
		"host":     s.Host,
		"port":     strconv.Itoa(s.Port),
		"security": string(s.Security),
		"username": s.Username,
		"sender":   s.Sender,
	}
	if s.PasswordName != "" {
		facts["smtp_password"] = "stored"
	}
	return facts
}

// MaxPort is the highest TCP port.
const MaxPort = 65535

// Checked returns the server normalised and without its password, and adds what
// is wrong with it to problems.
func (s MailServer) Checked(problems *Problems) MailServer {
	server := MailServer{
		Host:     Read(problems, "host", s.Host, parseHost),
		Port:     Validate(problems, "port", s.Port, ruleOf(Count(MaxPort))),
		Security: Choice(problems, "security", s.Security, MailSecurities),
		Username: Read(problems, "username", s.Username, Optional(Line(200))),
		Sender:   Read(problems, "sender", s.Sender, ParseEmail),
	}
	// Invitations carry links that sign a person in, so they never cross a
	// network in the clear.
	address, _ := netip.ParseAddr(server.Host)
	isLocal := server.Host == "localhost" || address.IsLoopback()
	if server.Security == MailPlain && server.Configured() && !isLocal {
		problems.Add("security", Refuse(Invalid, "error.mail_unencrypted"))
	}
	return server
}

var hostName = regexp.MustCompile(`^[a-z0-9]([a-z0-9._-]*[a-z0-9])?$`)

func parseHost(typed string) (string, error) {
	host, err := Line(253)(strings.ToLower(typed))
	if err != nil {
		return "", err
	}
	if _, err := netip.ParseAddr(host); err != nil && !hostName.MatchString(host) {
		return "", Refuse(Invalid, "error.host")
	}
	return host, nil
}

// Mail is the record of one message to one person. Its text is not kept once it
// has been sent.
type Mail struct {
	ID        int64
	Recipient string
	Template  string
	PackageID int64 `gorm:"default:null"` // the key package that it carries
	PartnerID int64 `gorm:"default:null"` // that it is about
	CreatedAt time.Time
	SentAt    time.Time `gorm:"default:null"`
	LastError string
}

// CaughtMail is a message that the demo's own mail server has received.
type CaughtMail struct {
	ID, To, Subject, Text string
	HTML                  string // its alternative, if it has one
	At                    time.Time
	AttachmentName        string
	Attachment            []byte
}
