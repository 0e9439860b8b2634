package gateway

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/capture"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// DryRunReport is what a dry run has found. It holds no secret, token, signature or body.
// A request is named by its line, or in a HAR file by the number of its entry.
type DryRunReport struct {
	Format     capture.Format    `json:"format"`
	Requests   int               `json:"requests"`
	Refused    int               `json:"refused"`
	Clients    []*ClientTrials   `json:"clients"`
	Unreadable []UnreadableLines `json:"unreadable"`
}

// ClientTrials is what became of one client's requests.
type ClientTrials struct {
	ClientID string `json:"client_id"` // as it was sent, if it is not known
	Partner  string `json:"partner"`   // blank if the client is not known
	Requests int    `json:"requests"`
	Refused  int    `json:"refused"`

	Refusals []*Refusals `json:"refusals"`

	// Unchecked counts the requests that were spared a check.
	Unchecked map[Gap]int `json:"unchecked"`

	examined map[models.Service]int
}

// Reason is why a request would be refused.
type Reason struct {
	Code    string `json:"code"`
	Message string `json:"message"` // of the answer

	// These are as in the request log's models.Explanation.
	Cause       string `json:"cause"`
	Mistake     string `json:"mistake,omitzero"`
	NotExamined bool   `json:"not_examined,omitzero"`
}

// Refusals is a client's requests that would be refused for one reason.
type Refusals struct {
	Reason
	Examples []string `json:"examples,omitzero"` // of the addresses or the paths at fault
	Lines    []int    `json:"lines"`
}

// UnreadableLines is the lines that are no requests, for one reason.
type UnreadableLines struct {
	Why   string `json:"why"`
	Lines []int  `json:"lines"`
}

// Gap is a check that a request was spared.
type Gap string

// The gaps.
const (
	GapAddress       Gap = "address"        // it was not captured
	GapCertificate   Gap = "certificate"    // likewise, and the dossier demands one
	GapCustomerToken Gap = "customer_token" // and so the body, of a built-in service
	GapConsentPage   Gap = "consent_page"   // service 10, which a browser calls
)

const (
	maxExamples = 5

	// maxExamined is for each service of a client. Each diagnosis tries hundreds of signatures.
	maxExamined = 100
)

// tally gathers a report.
type tally struct {
	total   DryRunReport
	clients map[string]*ClientTrials
	groups  map[groupKey]*Refusals
}

type groupKey struct {
	clientID string
	Reason
}

func newTally(format capture.Format) *tally {
	return &tally{
		total:   DryRunReport{Format: format, Unreadable: []UnreadableLines{}},
		clients: map[string]*ClientTrials{},
		groups:  map[groupKey]*Refusals{},
	}
}

func (y *tally) isEmpty() bool { return y.total.Requests == 0 && len(y.total.Unreadable) == 0 }

func (y *tally) clientOf(t *trial) *ClientTrials {
	id := t.Request.ClientID
	if y.clients[id] == nil {
		y.clients[id] = &ClientTrials{
			ClientID:  cmp.Or(t.caller.Client.PublicID, models.HideSecrets(id)),
			Partner:   t.caller.Partner.Name,
			Refusals:  []*Refusals{},
			Unchecked: map[Gap]int{},
			examined:  map[models.Service]int{},
		}
	}
	return y.clients[id]
}

// mayExamine counts a diagnosis, and reports whether it is within the ration.
func (y *tally) mayExamine(t *trial) bool {
	examined := y.clientOf(t).examined
	examined[t.Route.Code]++
	return examined[t.Route.Code] <= maxExamined
}

func (y *tally) add(t *trial, why models.Explanation) {
	client := y.clientOf(t)
	y.total.Requests++
	client.Requests++
	for _, gap := range t.gaps {
		client.Unchecked[gap]++
	}
	if t.Refusal == nil {
		return
	}
	y.total.Refused++
	client.Refused++

	answer := snap.CaseOf(t.Refusal)
	key := groupKey{clientID: t.Request.ClientID, Reason: Reason{
		Code:        answer.Code(t.Route.Code),
		Message:     printable(answer.Message),
		Cause:       why.Cause,
		Mistake:     why.Mistake,
		NotExamined: why.NotExamined,
	}}
	group := y.groups[key]
	if group == nil {
		group = &Refusals{Reason: key.Reason}
		y.groups[key] = group
		client.Refusals = append(client.Refusals, group)
	}
	group.Lines = append(group.Lines, t.number)
	example := exampleOf(t)
	isNew := example != "" && !slices.Contains(group.Examples, example)
	if isNew && len(group.Examples) < maxExamples {
		group.Examples = append(group.Examples, example)
	}
}

// exampleOf returns what must be allowed for a request to pass. A query may hold a token.
func exampleOf(t *trial) string {
	switch {
	case errors.Is(t.Refusal, models.ErrAddress):
		return printable(t.Origin.Address.String())
	case errors.Is(t.Refusal, models.ErrClientCertificate):
		return t.Origin.Certificate
	case errors.Is(t.Refusal, models.ErrNoRoute), errors.Is(t.Refusal, models.ErrMethod):
		return models.MaskCustomers(printable(t.Request.Method + " " + t.Request.Path()))
	}
	return ""
}

// printable makes a caller's text safe for a terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return unicode.ReplacementChar
	}, models.Storable(models.HideSecrets(text), 200))
}

func (y *tally) addUnreadable(request capture.Request) {
	why := request.Unreadable.Error()
	at := slices.IndexFunc(y.total.Unreadable, func(u UnreadableLines) bool { return u.Why == why })
	if at < 0 {
		at = len(y.total.Unreadable)
		y.total.Unreadable = append(y.total.Unreadable, UnreadableLines{Why: why})
	}
	y.total.Unreadable[at].Lines = append(y.total.Unreadable[at].Lines, request.Number)
}

// report lists the clients by their ids.
func (y *tally) report() DryRunReport {
	report := y.total
	report.Clients = []*ClientTrials{}
	for _, id := range slices.Sorted(maps.Keys(y.clients)) {
		report.Clients = append(report.Clients, y.clients[id])
	}
	return report
}
