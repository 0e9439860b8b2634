package models

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"
)

// MovesSetting is the subject of a change that moves live partners in.
var MovesSetting = Object{Kind: ObjectSetting, ID: "moving_in"}

// MaxMoving is how many partners one change can move in.
const MaxMoving = 1000

// SecretInput is the column of a file of live partners that has a client's secret.
const SecretInput = "client_secret"

// MovingInputs is what a row of such a file has beside a dossier's fields and the secret.
var MovingInputs = []string{"client_id", "partner_header", "client_name", "mode"}

// SandboxInputs is those of ClientFields that a sandbox has its own value of.
var SandboxInputs = []string{
	"services", "whitelist", "callback_url", "callback_format", "notification_urls",
	"rate_limit", "public_key",
}

// Move is a change's part in moving partners in. Its rows are stored apart.
type Move struct {
	Batch      string `json:"batch"`
	Digest     string `json:"digest"` // of the rows
	CompleteBy string `json:"complete_by"`
}

// MovingPartner is a company that comes from another gateway with its credentials.
type MovingPartner struct {
	Dossier Dossier        `json:"dossier"`
	Clients []MovingClient `json:"clients"` // its first live one leads
}

// MovingClient is one row of a file of live partners. It never holds the secret.
type MovingClient struct {
	Row           int           `json:"row"`
	Mode          Mode          `json:"mode"`
	ID            string        `json:"id"`
	PartnerHeader string        `json:"partner_header,omitzero"`
	HasSecret     bool          `json:"has_secret,omitzero"`
	Settings      DossierClient `json:"settings"`
}

// Client returns the client that the row is to become.
func (m MovingClient) Client(partnerID int64) Client {
	client := Client{
		PublicID:      m.ID,
		PartnerID:     partnerID,
		Mode:          m.Mode,
		Name:          m.Settings.Name,
		PartnerHeader: m.PartnerHeader,
	}
	if m.Mode == Live {
		return client
	}
	connection := m.Settings.Connection
	client.Addresses = connection.Whitelist
	client.CallbackURL = connection.CallbackURL
	client.CallbackFormat = connection.CallbackFormat
	client.NotificationURLs = connection.NotificationURLs
	client.Services = connection.Services
	client.RateLimit = m.Settings.RateLimit
	return client
}

// Facts returns all of the row that is the client's own.
func (m MovingClient) Facts() Facts {
	view := Dossier{Connection: m.Settings.Connection, PublicKey: m.Settings.PublicKey}
	view.Terms.RateLimit = m.Settings.RateLimit
	facts := view.ClientFacts("")
	if m.Mode == Sandbox {
		maps.DeleteFunc(facts, func(name, _ string) bool { return !slices.Contains(SandboxInputs, name) })
	}
	facts["client_id"] = m.ID
	facts["partner_header"] = m.PartnerHeader
	facts["has_secret"] = YesNo(m.HasSecret)
	return facts
}

var outsideID = regexp.MustCompile(`^[!-~]{1,64}$`)

// ParseOutsideID reads a client id or a partner id that another gateway has given.
func ParseOutsideID(typed string) (string, error) {
	id := strings.TrimSpace(typed)
	if id == "" {
		return "", ErrRequired
	}
	if !outsideID.MatchString(id) {
		return "", Refuse(Invalid, "error.outside_id")
	}
	return id, nil
}

// CheckCompleteBy refuses a day for a moved-in partner's papers that is not within the
// coming year.
func CheckCompleteBy(day string, now time.Time) error {
	if day <= Day(now) || day > Day(now.AddDate(1, 0, 0)) {
		return Refuse(Invalid, "error.complete_by").At("complete_by")
	}
	return nil
}

// Incomplete reports whether the partner has moved in, and still owes papers.
func (p Partner) Incomplete() bool { return p.CompleteBy != "" && !p.Ended() }

// Overdue reports whether it owes them past its day.
func (p Partner) Overdue(now time.Time) bool { return p.Incomplete() && p.CompleteBy < Day(now) }

// Reachable returns the PICs who can be given an account. A moved-in partner's may lack
// a name, an address or a role.
func (d Dossier) Reachable() []PIC {
	return slices.DeleteFunc(slices.Clone(d.PICs), func(pic PIC) bool {
		return pic.Name == "" || pic.Email == "" || len(pic.Roles) == 0
	})
}

// Gaps returns the fields that a dossier needs, and lacks.
func (d Dossier) Gaps(catalogue *Catalogue) []*Error {
	form := d.Form()
	isAsked := func(field Field) bool { return catalogue.Asks(field, form) }
	_, err := d.Edit(form, isAsked, time.Time{})
	return slices.DeleteFunc(Refusals(err), func(problem *Error) bool { return !IsGap(problem) })
}

// Missing returns the fields and the documents that the dossier in force lacks.
func (p Partner) Missing(catalogue *Catalogue) []*Error {
	missing := p.Dossier.Gaps(catalogue)
	form := p.Dossier.Form()
	for _, item := range DocumentItems {
		isItem := func(ref DocumentRef) bool { return ref.Item == item.Name }
		if item.Needed(form, p.Channel) && !slices.ContainsFunc(p.Dossier.Documents, isItem) {
			missing = append(missing, Refuse(Invalid, "error.document_missing").At(item.Name))
		}
	}
	return missing
}

// Excuse returns what is wrong with an edit of the dossier, without the gaps that a
// moved-in partner may have until its day. An edit can never make a new gap.
func (p Partner) Excuse(problems error, catalogue *Catalogue, now time.Time) error {
	if problems == nil || !p.Incomplete() || p.Overdue(now) || KindOf(problems) != Invalid {
		return problems
	}
	gaps := p.Dossier.Gaps(catalogue)
	return JoinRefusals(slices.DeleteFunc(Refusals(problems), func(problem *Error) bool {
		return slices.ContainsFunc(gaps, func(gap *Error) bool {
			return gap.Key == problem.Key && gap.Field == problem.Field
		})
	}))
}

// Owed narrows the list of moved-in partners.
type Owed string

// What can be outstanding.
const (
	OwesPapers     Owed = "owes_papers"
	OwesOverdue    Owed = "past_due"
	OwedInvitation Owed = "uninvited"
)

// AllOwed lists them all.
var AllOwed = []Owed{OwesPapers, OwesOverdue, OwedInvitation}
