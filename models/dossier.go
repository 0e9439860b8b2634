package models

import (
	"maps"
	"slices"
	"strings"
	"time"
)

// Dossier is one version of what the provider and a partner have agreed. The
// approved one is what the API enforces.
type Dossier struct {
	Company    Company       `json:"company"`
	Account    BankAccount   `json:"account,omitzero"`
	Agreement  Agreement     `json:"agreement,omitzero"`
	PICs       []PIC         `json:"pics"`
	Connection Connection    `json:"connection"`
	PublicKey  Key           `json:"public_key"`
	Delivery   Delivery      `json:"delivery"`
	PGPKey     Key           `json:"pgp_key"`
	Terms      Terms         `json:"terms"`
	Documents  []DocumentRef `json:"documents,omitempty"` // those that had been accepted

	// Clients is the live clients after the first, whose settings are those above.
	Clients []DossierClient `json:"clients,omitzero"`

	// Extra is the values of the fields that dossier_extra.go describes, by name.
	Extra Form `json:"extra,omitzero"`
}

// DossierVersion says when a version came into force, and by which change. One that
// only removed a whitelist entry has none.
type DossierVersion struct {
	Version   int
	ChangeID  int64
	CreatedAt time.Time
}

// Connection is how the partner's programs may call (§1.5).
type Connection struct {
	Services       []Service      `json:"services"`
	Link           string         `json:"link,omitempty"`
	ExistingLink   bool           `json:"existing_link,omitempty"`
	Switcher       string         `json:"switcher,omitempty"`
	Whitelist      Whitelist      `json:"whitelist"`
	Certificates   Certificates   `json:"certificates,omitempty"`
	CallbackURL    string         `json:"callback_url"`
	CallbackFormat CallbackFormat `json:"callback_format,omitempty"`

	// NotificationURLs is where the provider's backends' notifications go.
	NotificationURLs NotificationURLs `json:"notification_urls,omitzero"`

	// RedirectURLs is where consumers who link a wallet may be sent back to.
	RedirectURLs []string `json:"redirect_urls,omitempty"`

	// DefaultWallet takes an order that names none. Empty means the provider's default.
	DefaultWallet string `json:"default_wallet,omitempty"`

	// Asymmetric lets the partner sign transactions with its private key, with
	// no token.
	Asymmetric bool `json:"asymmetric"`

	// RefuseRepeats refuses a repeat of a success, in place of answering it again.
	RefuseRepeats bool `json:"refuse_repeats"`

	// EncryptFields has customers' numbers and names travel under the client
	// secret.
	EncryptFields bool `json:"encrypt_fields,omitempty"`
}

// Links is the kinds of connection.
var Links = []string{"internet", "mpls"}

// Terms is the partner's price and limits. Limits count net amounts, and a zero
// limit is none.
type Terms struct {
	// Plan is the subscription package that the terms were taken from.
	Plan         string `json:"plan,omitempty"`
	Fee          Money  `json:"fee"`
	FeeRate      Rate   `json:"fee_rate,omitempty"`
	MinAmount    Money  `json:"min_amount"`
	MaxAmount    Money  `json:"max_amount"`
	DailyLimit   Money  `json:"daily_limit"`
	MonthlyLimit Money  `json:"monthly_limit"`
	Hours        Hours  `json:"hours"`
	RateLimit    int    `json:"rate_limit"` // requests a second

	// ServiceLimits is for forwarded money. The amounts above are for top-ups.
	ServiceLimits ServiceLimits `json:"service_limits,omitzero"`
}

// FeeFor returns the fee for a top-up: the flat part, and the share of the net.
func (t Terms) FeeFor(net Money) Money { return t.Fee + t.FeeRate.Of(net) }

// Form returns the dossier as it would be typed.
func (d Dossier) Form() Form {
	form := Form{}
	for _, field := range DossierFields {
		maps.Copy(form, field.form(d))
	}
	maps.Copy(form, d.Extra)
	return form
}

// Facts returns the dossier as it is shown and audited.
func (d Dossier) Facts() Facts {
	facts := documentFacts(d.Documents)
	for _, field := range DossierFields {
		maps.Copy(facts, field.Facts(d))
	}
	maps.Copy(facts, d.Extra)
	if len(d.Clients) > 0 {
		facts["other_clients"] = d.describeClients()
	}
	return facts
}

// AnyField allows every field.
func AnyField(Field) bool { return true }

// Edit returns the dossier that form describes. The fields that may refuses
// keep their values.
func (d Dossier) Edit(form Form, may func(Field) bool, now time.Time) (Dossier, error) {
	var problems Problems
	edited := d
	for _, field := range FieldsWith(form) {
		if !may(field) {
			if field.alteredIn(form, d) {
				return Dossier{}, ErrForbidden
			}
			continue
		}
		// Waivers and services are read before any field that they can excuse.
		err := field.read(&edited, form, now)
		if !edited.excuses(field, err) {
			problems.Add(field.Name, err)
		}
	}
	for _, rule := range edited.brokenRules(form) {
		if field, _ := FieldOf(rule.Field); may(field) && !edited.excuses(field, rule) {
			problems.Add("", rule)
		}
	}
	// Whoever edits the people must see this problem, as well as whoever edits
	// the delivery.
	if edited.Delivery == ByZip && len(edited.PICs) > 0 {
		_, _, err := ZipRecipients(edited.PICs)
		problems.Add("delivery", err)
	}
	return edited, problems.Err()
}

// brokenRules returns what is wrong between fields that are each well formed.
func (d Dossier) brokenRules(form Form) []*Error {
	var broken []*Error
	refuse := func(field, key string) {
		broken = append(broken, Refuse(Invalid, key).At(field))
	}
	blank := func(input string) bool { return strings.TrimSpace(form[input]) == "" }

	for _, item := range d.Waived() {
		if !blank(item) {
			refuse(item, "error.waived_and_given")
		}
	}
	if blank("nib") && blank("siup") {
		refuse("nib", "error.nib_or_siup")
	}
	if d.Agreement.EndsOn != "" && d.Agreement.EndsOn < d.Agreement.SignedOn {
		refuse("agreement_ends", "error.date_order")
	}
	if d.Delivery == ByPGP && blank("pgp_key") {
		refuse("pgp_key", "error.pgp_needed")
	}
	if d.Connection.CallbackFormat != NoCallbacks && blank("callback_url") {
		refuse("callback_url", "error.callback_needed")
	}
	if !d.Agreement.Stamped {
		refuse("agreement_stamped", "error.unstamped")
	}
	if below(d.Terms.MaxAmount, d.Terms.MinAmount) {
		refuse("max_amount", "error.below_minimum")
	}
	if below(d.Terms.DailyLimit, d.Terms.MinAmount) {
		refuse("daily_limit", "error.below_minimum")
	}
	if below(d.Terms.MonthlyLimit, max(d.Terms.DailyLimit, d.Terms.MinAmount)) {
		refuse("monthly_limit", "error.below_daily")
	}
	return broken
}

// Engineers returns the people who are let in to a sandbox that is granted
// before approval. A draft's may lack a name or an address.
func (d Dossier) Engineers() []PIC {
	return slices.DeleteFunc(slices.Clone(d.PICs), func(pic PIC) bool {
		isEngineer := slices.Contains(pic.Roles, IntegrationPIC) ||
			slices.Contains(pic.Roles, PublicKeyPIC)
		return !isEngineer || pic.Name == "" || pic.Email == ""
	})
}

// Names reports whether a file is one of the dossier's documents.
func (d Dossier) Names(documentID int64) bool {
	return slices.ContainsFunc(d.Documents, func(document DocumentRef) bool {
		return document.ID == documentID
	})
}

// CheckAgreement refuses an agreement that has ended. That holds up an
// application, but not an approved partner's edit of something else.
func (d Dossier) CheckAgreement(now time.Time) error {
	if ends := d.Agreement.EndsOn; ends != "" && ends < Day(now) {
		return Refuse(Invalid, "error.agreement_ended").At("agreement_ends").With("Day", ends)
	}
	return nil
}

// Warnings returns what deserves a second look, but may be right.
func (d Dossier) Warnings() []*Error {
	var warnings []*Error
	if !npwpChecksumValid(d.Company.NPWP) {
		warnings = append(warnings, Refuse(Invalid, "warning.npwp").At("npwp"))
	}
	for _, entry := range d.Connection.Whitelist.Wide() {
		warning := Refuse(Invalid, "warning.wide_range").At("whitelist")
		warnings = append(warnings, warning.With("Entry", entry.String()))
	}
	for _, entry := range d.Connection.Whitelist {
		if entry.IsSingleIP() && entry.Addr().IsUnspecified() {
			warning := Refuse(Invalid, "warning.no_address").At("whitelist")
			warnings = append(warnings, warning.With("Entry", entry.Addr().String()))
		}
	}
	if strings.HasPrefix(d.Connection.CallbackURL, "http:") {
		warnings = append(warnings, Refuse(Invalid, "warning.plain_http").At("callback_url"))
	}
	return warnings
}

// sameText ignores what a browser does to a text area's line ends.
func sameText(a, b string) bool {
	return strings.Join(strings.Fields(a), " ") == strings.Join(strings.Fields(b), " ")
}
