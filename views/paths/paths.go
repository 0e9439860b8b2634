// Package paths names the console's pages, so that no link is spelled twice.
package paths

import (
	"net/url"
	"path"
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// The pages that there is one of.
const (
	Home              = "/"
	SignIn            = "/sign-in"
	SignOut           = "/sign-out"
	Language          = "/language"
	Account           = "/account"
	Password          = "/account/password"
	RecoveryCodes     = "/account/recovery-codes"
	EndSession        = "/account/end-session"
	ForgotPassword    = "/forgot-password"
	Search            = "/search"
	MailTest          = "/mail/test"
	PGPKey            = "/pgp-key.asc"
	ProviderKey       = "/provider-key.pem"
	JWKS              = "/.well-known/jwks.json"
	AssertionKeys     = "/.well-known/gateway-jwks.json"
	OpenAPI           = "/openapi.yaml"
	Postman           = "/postman.json"
	Reference         = "/reference"
	Requests          = "/requests"
	Inventory         = "/keys"
	ProviderKeys      = "/provider-keys"
	RotateProviderKey = "/provider-keys/rotate"
	KeyPolicy         = "/provider-keys/policy"
	Partners          = "/partners"
	NewPartner        = "/partners/new"
	Apply             = "/apply"
	BlankForm         = "/apply/form"
	Applications      = "/applications"
	CloseApplications = "/applications/close"
	OpenApplications  = "/applications/open"
	Import            = "/applications/import"
	ImportFiles       = "/applications/import/files"
	ImportTemplate    = "/applications/import/template"
	Plans             = "/plans"
	NewPlan           = "/plans/new"
	Changes           = "/changes"
	Topups            = "/topups"
	Dashboard         = "/dashboard"
	Stuck             = "/stuck"
	Days              = "/days"
	Reconciliations   = "/reconciliations"
	NewReconciliation = "/reconciliations/new"
	Callbacks         = "/callbacks"
	Upstreams         = "/upstreams"
	NewUpstream       = "/upstreams/new"
	AllowedRanges     = "/ranges"
	Ranges            = "/ranges/edit"
	Exports           = "/exports"
	Wallets           = "/wallets"
	NewWallet         = "/wallets/new"
	WalletCaps        = "/wallets/caps"
	Audit             = "/audit"
	Reports           = "/reports"
	SignReview        = "/reports/sign"
	Reviews           = "/reports/reviews"
	Decisions         = "/reports/approvals"
	Custody           = "/reports/keys"
	IdleAccounts      = "/reports/unused"
	AfterHours        = "/reports/after-hours"
	EvidenceReport    = "/evidence"
	ProviderRegister  = "/register"
	Staff             = "/staff"
	NewStaff          = "/staff/new"
	Mail              = "/mail"
	MailServer        = "/mail/server"
	DemoSignIn        = "/demo/sign-in"
	DemoMail          = "/demo/mail"
)

// Welcome is a one-time link.
func Welcome(token string) string { return "/welcome/" + url.PathEscape(token) }

// Partner is a partner's page, or one below it.
func Partner(id int64, below ...string) string { return item(Partners, id, below) }

// Section is where one section of a partner's draft is filled in.
func Section(partnerID int64, section models.Section) string {
	if section == models.SectionDocuments {
		return Partner(partnerID, "documents")
	}
	return Partner(partnerID, "edit", string(section))
}

// Document is an uploaded file's page, or one below it.
func Document(id int64, below ...string) string { return item("/documents", id, below) }

// Plan is a subscription package's page, or an action on it.
func Plan(id int64, below ...string) string { return item(Plans, id, below) }

// ImportFile asks how to read a file of partners.
func ImportFile(id int64) string { return item(ImportFiles, id, nil) }

// Preview shows what importing a file would do.
func Preview(id int64) string { return item(Import, id, nil) }

// Change is a change's page, or an action on it.
func Change(id int64, below ...string) string { return item(Changes, id, below) }

// Wallet is a wallet's page, or one below it.
func Wallet(id int64, below ...string) string { return item(Wallets, id, below) }

// Person is the page of a member of staff or a PIC, or one below it.
func Person(id int64, below ...string) string { return item("/people", id, below) }

// Package is a key package's custody record, or an action on it.
func Package(id int64, below ...string) string { return item("/packages", id, below) }

// Credential is the page of a client's key or secret, or one below it.
func Credential(id int64, below ...string) string {
	return item("/credentials", id, below)
}

// Rotate is where a client gets another key or secret.
func Rotate(client models.ClientRef, kind models.CredentialKind) string {
	if client.Mode == models.Sandbox {
		return OfClient(client, "sandbox", "rotate-"+string(kind))
	}
	return OfClient(client, "rotate-"+string(kind))
}

// OfClient is a page below a partner's that is about one of its clients.
func OfClient(client models.ClientRef, below ...string) string {
	page := Partner(client.PartnerID, below...)
	if client.Name == "" {
		return page
	}
	return With(page, "client", client.Name)
}

// Client is a task about one client.
func Client(id int64, task string) string { return item("/clients", id, []string{task}) }

// Connection is a partner's whitelists and callback URLs.
func Connection(partnerID int64) string { return Partner(partnerID, "connection") }

// Address is a task about one entry of a client's whitelist.
func Address(clientID int64, task, entry string) string {
	return With(Client(clientID, "addresses/"+task), "whitelist_entry", entry)
}

// Request is the page of one line of the request log.
func Request(id string) string { return Requests + "/" + url.PathEscape(id) }

// Event is an audit event's page.
func Event(id int64) string { return item(Audit, id, nil) }

// Topup is a top-up's page.
func Topup(reference string) string { return Topups + "/" + url.PathEscape(reference) }

// Callback is an event's page, or an action on it.
func Callback(id int64, below ...string) string { return item(Callbacks, id, below) }

// Upstream is the page of one, or one below it. Its code has a prefix, since it
// could be NEW.
func Upstream(code string, below ...string) string {
	return path.Join(Upstreams, "at", url.PathEscape(code), path.Join(below...))
}

// Day is a closed day's page.
func Day(day string) string { return Days + "/" + url.PathEscape(day) }

// Reconciliation is the page of one, or one below it.
func Reconciliation(id int64, below ...string) string {
	return item(Reconciliations, id, below)
}

// Review is the page of a signed access review.
func Review(id int64) string { return item(Reviews, id, nil) }

// Register is a partner's register, or with no partner the provider's; or a
// page below it.
func Register(partnerID int64, below ...string) string {
	if partnerID == 0 {
		return path.Join(ProviderRegister, path.Join(below...))
	}
	return Partner(partnerID, "register", path.Join(below...))
}

// RegisterEntry is the page of a document in any register, or one below it.
func RegisterEntry(id int64, below ...string) string {
	return item("/register-entries", id, below)
}

// CaughtMail is the page of a message in the demo.
func CaughtMail(id string) string { return DemoMail + "/" + url.PathEscape(id) }

// History is the audit log of one thing.
func History(object models.Object) string {
	return With(Audit, "kind", string(object.Kind), "object", object.ID)
}

// ForPartner is a list, narrowed to one partner.
func ForPartner(list string, id int64) string {
	return With(list, "partner", strconv.FormatInt(id, 10))
}

// With adds a query to a path, from pairs of a name and a value.
func With(page string, pairs ...string) string {
	query := url.Values{}
	for i := 0; i+1 < len(pairs); i += 2 {
		query.Set(pairs[i], pairs[i+1])
	}
	if strings.Contains(page, "?") {
		return page + "&" + query.Encode()
	}
	return page + "?" + query.Encode()
}

func item(list string, id int64, below []string) string {
	return path.Join(list, strconv.FormatInt(id, 10), path.Join(below...))
}
