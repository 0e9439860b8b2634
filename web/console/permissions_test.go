package console_test

// The users who try each route: each staff role, each PIC role at Alfa held
// alone, all eight at another partner, and a stranger.
const (
	business = "officer supervisor finance risk auditor "
	staff    = business + "admin "
	alfa     = "project_manager public_key private_key key_password " +
		"transactions integration administration fraud "
	signedIn  = staff + alfa + "other "
	anyone    = signedIn + "stranger"
	editors   = "officer project_manager public_key integration administration"
	engineers = "project_manager public_key integration "
	uploaders = "officer project_manager administration "
	watchers  = business + "project_manager integration "
	books     = "finance supervisor auditor "
	overseers = "supervisor auditor "
	analysts  = overseers + "risk "
	money     = business + "project_manager transactions "
)

// whoMay is the same for showing a form and for sending it, unless it names a
// method. What a path names belongs to Alfa: the person is one of its PICs, and
// the change is an edit of its dossier that the officer proposed.
var whoMay = map[string]string{
	"/sign-in":                anyone,
	"/welcome/:token":         anyone,
	"/language":               anyone,
	"/pgp-key.asc":            anyone,
	"/forgot-password":        anyone,
	"/reset-password/:token":  anyone,
	"/search":                 signedIn,
	"/account/password":       signedIn,
	"/account/recovery-codes": signedIn,
	"/account/end-session":    signedIn,
	"/mail/test":              "admin",
	"/":                       signedIn,
	"/account":                signedIn,
	"/sign-out":               signedIn,

	"/partners":                    business + alfa + "other",
	"/partners/new":                "officer",
	"/partners/:partner":           business + alfa,
	"/partners/:partner/dossier":   business + alfa,
	"/partners/:partner/people":    business + alfa,
	"/partners/:partner/keys":      business + alfa,
	"/partners/:partner/edit":      editors,
	"/partners/:partner/suspend":   "supervisor",
	"/partners/:partner/reinstate": "officer project_manager",
	"/partners/:partner/balance":   money,
	"/partners/:partner/fund":      "finance",

	"/provider-key.pem":      anyone,
	"/.well-known/jwks.json": anyone,
	"/openapi.yaml":          anyone,
	"/reference":             anyone,
	"/provider-keys":         "supervisor auditor admin",
	"/provider-keys/rotate":  "admin",
	"/provider-keys/policy":  "admin",
	"/keys":                  business,

	"/partners/:partner/rotate-key":    "officer project_manager public_key",
	"/partners/:partner/rotate-secret": "officer project_manager public_key",
	"/credentials/:credential":         business + alfa,
	"/credentials/:credential/end":     "supervisor public_key private_key key_password",
	"/credentials/:credential/prove":   "public_key private_key",
	"/packages/:package":               business + alfa,
	"/packages/:package/download":      "public_key",
	"/packages/:package/acknowledge":   "public_key",
	"/packages/:package/reveal":        "public_key", // who is told that it is not shown on screen

	"/partners/:partner/sandbox":               business + engineers,
	"/partners/:partner/sandbox/evidence":      business + engineers,
	"/partners/:partner/sandbox/workbench":     engineers,
	"/partners/:partner/sandbox/open":          engineers,
	"/partners/:partner/sandbox/rotate-key":    engineers,
	"/partners/:partner/sandbox/rotate-secret": engineers,
	"/partners/:partner/sandbox/addresses":     "officer " + engineers,
	"/partners/:partner/sandbox/refill":        "officer " + engineers,
	"/partners/:partner/sandbox/attach":        "officer " + engineers,
	"/requests":                                business + "project_manager integration other",
	"/requests/:request":                       business + "project_manager integration",
	"/requests/:request/allow":                 "officer project_manager integration",

	"/apply":                        anyone,
	"/apply/form":                   anyone,
	"/applications":                 business,
	"/applications/close":           "officer supervisor",
	"/applications/open":            "officer",
	"/applications/import":          "officer",
	"/applications/import/template": "officer",
	"/applications/import/:import":  "officer",
	"/plans":                        business,
	"/plans/new":                    "officer supervisor",
	"/plans/:plan":                  "officer supervisor",
	"/plans/:plan/delete":           "officer supervisor",

	"/partners/:partner/edit/:section": editors,
	"/partners/:partner/send":          editors,
	"/partners/:partner/discard":       editors,
	"/partners/:partner/check":         business + alfa,
	"/partners/:partner/print":         business + alfa,
	"/partners/:partner/notes":         business,
	"/partners/:partner/write-note":    "officer supervisor finance risk",
	"/partners/:partner/take":          "officer",
	"/partners/:partner/return":        "officer",
	"/partners/:partner/early-sandbox": "officer",
	"/partners/:partner/decline":       "officer supervisor",
	"/partners/:partner/withdraw":      "officer project_manager",
	"/partners/:partner/terminate":     "supervisor",
	"/partners/:partner/documents":     uploaders + "supervisor auditor",
	"/partners/:partner/upload":        uploaders,
	"/documents/:document":             uploaders + "supervisor auditor",
	"/documents/:document/file":        uploaders + "supervisor auditor",
	"/documents/:document/decide":      "officer",
	"/documents/:document/remove":      uploaders,

	"/changes/:change/return":   "supervisor",
	"/changes/:change/revise":   "officer project_manager",
	"/changes":                  signedIn,
	"/changes/:change":          business + alfa,
	"/changes/:change/approve":  "supervisor",
	"/changes/:change/reject":   "supervisor",
	"/changes/:change/withdraw": "officer",

	"/changes/:change/test":                  "",
	"/changes/:change/evidence":              "",
	"/changes/:change/trial":                 "", // this change has none of these
	"/exports/:ticket":                       signedIn,
	"/dashboard":                             money + "other",
	"/stuck":                                 books,
	"/days":                                  books,
	"/days/:day":                             books,
	"/partners/:partner/pay-out":             "finance",
	"/partners/:partner/correct":             "finance",
	"/partners/:partner/low-balance":         "finance project_manager transactions",
	"/topups/:reference/settle":              "finance",
	"/topups/:reference/close-alarms":        "finance",
	"/reconciliations":                       books,
	"/reconciliations/new":                   "finance",
	"/reconciliations/:reconciliation/close": "finance",
	"/reconciliations/:reconciliation":       books,
	"POST /reconciliations/:reconciliation":  "finance",

	"/callbacks":                          watchers + "other",
	"/callbacks/:callback":                watchers,
	"/partners/:partner/callbacks":        watchers,
	"/callbacks/:callback/resend":         "officer project_manager integration",
	"/partners/:partner/callbacks/test":   "officer project_manager integration",
	"/partners/:partner/callbacks/resend": "officer project_manager integration",
	"/partners/:partner/sandbox/callback": "officer " + engineers,

	"/partners/:partner/sandbox/notifications": "officer " + engineers,

	"/service-accounts":                  "admin supervisor auditor",
	"/service-accounts/:account":         "admin supervisor auditor",
	"/service-accounts/new":              "admin",
	"/service-accounts/:account/token":   "admin",
	"/service-accounts/:account/replace": "admin",
	"/service-accounts/:account/revoke":  "admin supervisor",

	"/upstreams":                books + "admin",
	"/upstreams/at/:code":       books + "admin",
	"/upstreams/new":            "admin",
	"/upstreams/default-wallet": "admin",
	"/ranges":                   "supervisor auditor admin",
	"/ranges/edit":              "admin",
	"/provider-kind":            "admin",
	"/records":                  signedIn,
	"/upstreams/at/:code/edit":  "admin",
	"/upstreams/at/:code/test":  "admin supervisor",
	"/upstreams/at/:code/pause": "admin supervisor",

	"/topups":            money + "other",
	"/topups/:reference": money,

	"/transactions":                        money + "other",
	"/transactions/:transaction":           money,
	"/transactions/:transaction/authority": overseers,

	"/wallets":                    business,
	"/wallets/:wallet":            business,
	"/wallets/new":                "officer",
	"/wallets/caps":               "risk",
	"/wallets/:wallet/restrict":   "officer supervisor risk",
	"/wallets/:wallet/reactivate": "officer risk",
	"/wallets/:wallet/reset-pin":  "officer risk",

	"/links":           money + "other",
	"/links/:link":     money,
	"/links/:link/end": "officer supervisor risk",
	"/restore":         staff,
	"/restore/reopen":  "admin supervisor",
	"/continuity":      "supervisor auditor admin",
	"/firewall":        "supervisor auditor admin",
	"/sms":             "supervisor auditor admin",
	"/sms/gateway":     "admin",
	"/sms/test":        "admin",

	"/cases":                     analysts,
	"/cases/:case":               analysts,
	"/rules":                     analysts,
	"/rules/:rule":               analysts,
	"/watchlist":                 analysts,
	"/cases/:case/assign":        "risk supervisor",
	"/cases/:case/note":          "risk supervisor",
	"/cases/:case/decide":        "risk supervisor",
	"/cases/:case/close":         "risk supervisor",
	"/rules/new":                 "risk",
	"/rules/new/:kind":           "risk",
	"/rules/:rule/edit":          "risk",
	"/watchlist/new":             "risk",
	"/watchlist/import":          "risk",
	"/watchlist/:listing/remove": "risk",
	"/partners/:partner/alerts":  analysts + "project_manager fraud",
	"/partners/:partner/report":  "fraud",
	"/partners/:partner/halt":    "fraud",

	"/audit":                       "supervisor auditor",
	"/audit/:event":                "supervisor auditor",
	"/audit/:event/proof":          overseers,
	"/audit-key.txt":               anyone,
	"/integrity":                   overseers,
	"/integrity/verify":            overseers,
	"/integrity/checkpoint":        overseers,
	"/integrity/bundle":            overseers,
	"/partners/:partner/as-of":     overseers,
	"/topups/:reference/authority": overseers,

	"/reports":                 overseers,
	"/reports/sign":            "supervisor",
	"/reports/reviews":         overseers,
	"/reports/reviews/:review": overseers,
	"/reports/approvals":       overseers,
	"/reports/keys":            overseers,
	"/reports/unused":          overseers,
	"/reports/after-hours":     overseers,
	"/evidence":                overseers,
	"/register":                overseers + "admin risk",
	"/register/new":            "supervisor admin risk",

	"/partners/:partner/register":       uploaders + overseers,
	"/partners/:partner/register/new":   "officer administration",
	"/register-entries/:entry":          uploaders + overseers,
	"/register-entries/:entry/file":     uploaders + overseers,
	"/register-entries/:entry/withdraw": "officer administration",

	"/staff":                   "supervisor auditor admin",
	"/staff/new":               "admin",
	"/mail":                    "supervisor auditor admin",
	"/mail/server":             "admin",
	"/people/:person":          business + alfa,
	"/people/:person/invite":   "officer project_manager",
	"/people/:person/reset":    "officer project_manager",
	"/people/:person/lock-out": "officer supervisor project_manager",
	"/people/:person/role":     "",
}

// whoMayOverStaff is for the same routes when the person is a member of staff.
var whoMayOverStaff = map[string]string{
	"/people/:person":          "supervisor auditor admin",
	"/people/:person/invite":   "supervisor admin",
	"/people/:person/reset":    "admin",
	"/people/:person/lock-out": "supervisor admin",
	"/people/:person/role":     "admin",
}
