package models

import (
	"strconv"
	"time"
)

// ObjectKind is the kind of thing that an event or a change is about.
type ObjectKind string

// The kinds of object.
const (
	ObjectPartner        ObjectKind = "partner"
	ObjectClient         ObjectKind = "client"
	ObjectPackage        ObjectKind = "package"
	ObjectUser           ObjectKind = "user"
	ObjectChange         ObjectKind = "change"
	ObjectTopup          ObjectKind = "topup"
	ObjectWallet         ObjectKind = "wallet"
	ObjectSetting        ObjectKind = "setting"
	ObjectDocument       ObjectKind = "document"
	ObjectCredential     ObjectKind = "credential"
	ObjectPlan           ObjectKind = "plan"
	ObjectCallback       ObjectKind = "callback"
	ObjectUpstream       ObjectKind = "upstream"
	ObjectDay            ObjectKind = "day"
	ObjectReconciliation ObjectKind = "reconciliation"

	// ObjectNewcomer is someone who has no account yet. Their id is their email address.
	ObjectNewcomer ObjectKind = "newcomer"
)

// Object names a thing, with the name that it had at the time.
type Object struct {
	Kind ObjectKind
	ID   string
	Name string
}

// Is reports whether both name the same thing.
func (o Object) Is(other Object) bool { return o.Kind == other.Kind && o.ID == other.ID }

// The settings, of which the provider has one each.
var (
	MailServerSetting   = Object{Kind: ObjectSetting, ID: "mail_server"}
	ApplicationsSetting = Object{Kind: ObjectSetting, ID: "online_applications"}
	KeyPolicySetting    = Object{Kind: ObjectSetting, ID: "key_policy"}
	ProviderKeysSetting = Object{Kind: ObjectSetting, ID: "provider_keys"}
	MasterKeySetting    = Object{Kind: ObjectSetting, ID: "master_key"}
	RangesSetting       = Object{Kind: ObjectSetting, ID: "allowed_ranges"}
	AuditLogSetting     = Object{Kind: ObjectSetting, ID: "audit_log"}
	BackupsSetting      = Object{Kind: ObjectSetting, ID: "database_backups"}
	WalletCapsSetting   = Object{Kind: ObjectSetting, ID: "wallet_caps"}
)

func formatID(id int64) string { return strconv.FormatInt(id, 10) }

// Action is what an event records.
type Action string

// Actions lists every action, in the order of their declarations.
var Actions []Action

func action(name Action) Action {
	Actions = append(Actions, name)
	return name
}

// The actions.
var (
	SignedIn             = action("signed_in")
	SignInRefused        = action("sign_in_refused")
	SignInThrottled      = action("sign_in_throttled")
	SignedOut            = action("signed_out")
	SetupOffered         = action("setup_offered")
	UserWasInvited       = action("user_invited")
	UserEnrolled         = action("user_enrolled")
	PasswordChanged      = action("password_changed")
	PasswordResetAsked   = action("password_reset_asked")
	MailThrottled        = action("mail_throttled")
	RecoveryCodeUsed     = action("recovery_code_used")
	RecoveryCodesRenewed = action("recovery_codes_renewed")
	AccountRescued       = action("account_rescued")
	MailTested           = action("mail_tested")
	LanguageChosen       = action("language_chosen")
	RoleChanged          = action("role_changed")
	SignInReset          = action("sign_in_reset")
	UserLockedOut        = action("user_deactivated")
	Proposed             = action("change_proposed")
	Approved             = action("change_approved")
	Rejected             = action("change_rejected")
	Withdrawn            = action("change_withdrawn")
	Overtaken            = action("change_overtaken")
	Scheduled            = action("change_scheduled")
	SentBack             = action("change_returned")
	ApplicationAsked     = action("application_asked")
	ApplicationBegun     = action("application_begun")
	ApplicationMoved     = action("application_moved")
	DraftSaved           = action("draft_saved")
	DraftDiscarded       = action("draft_discarded")
	DocumentUploaded     = action("document_uploaded")
	DocumentViewed       = action("document_viewed")
	DocumentDecided      = action("document_decided")
	DocumentInfected     = action("document_infected")
	NoteWritten          = action("note_written")
	PlanSaved            = action("plan_saved")
	PlanDeleted          = action("plan_deleted")
	SandboxGranted       = action("sandbox_granted")
	Terminated           = action("partner_terminated")
	DossierAdopted       = action("dossier_adopted")
	Suspended            = action("partner_suspended")
	Reinstated           = action("partner_reinstated")
	ClientCreated        = action("client_created")
	PackageIssued        = action("package_issued")
	PackageDownloaded    = action("package_downloaded")
	Funded               = action("client_funded")
	ToppedUp             = action("topup_succeeded")
	TopupHeld            = action("topup_pending")
	TopupRefused         = action("topup_failed")
	WalletOpened         = action("wallet_opened")
	WalletChanged        = action("wallet_changed")
	KeyAdded             = action("key_added")
	KeyProved            = action("key_proved")
	CredentialFirstUsed  = action("credential_first_used")
	CredentialEnded      = action("credential_ended")
	SecretDestroyed      = action("secret_destroyed")
	SecretRevealed       = action("secret_revealed")
	PackageAcknowledged  = action("package_acknowledged")
	SandboxAddressesSet  = action("sandbox_addresses_set")
	ProviderKeyMade      = action("provider_key_made")
	MasterKeyActivated   = action("master_key_activated")
	MasterKeyRewrapped   = action("master_key_rewrapped")
	MasterKeyDropped     = action("master_key_dropped")
	RequestsArchived     = action("requests_archived")
	EvidenceExported     = action("evidence_exported")
	TopupWasRefunded     = action("topup_refunded")
	Withdrew             = action("client_withdrew")
	Corrected            = action("client_corrected")
	LowBalanceSet        = action("low_balance_set")
	SandboxCallbackSet   = action("sandbox_callback_set")
	CallbackTested       = action("callback_tested")
	CallbacksResent      = action("callbacks_resent")
	UpstreamSet          = action("upstream_set")
	UpstreamPaused       = action("upstream_paused")
	UpstreamTested       = action("upstream_tested")
	AlarmRaised          = action("alarm_raised")
	AlarmClosed          = action("alarm_closed")
	DayClosed            = action("day_closed")
	FileUploaded         = action("file_uploaded")
	Reconciled           = action("reconciled")
	BreaksClosed         = action("breaks_closed")
	Exported             = action("exported")
	AccessRefused        = action("access_refused")
	CustomersViewed      = action("customers_viewed")
	CredentialUsed       = action("credential_used")
	ImportPreviewed      = action("import_previewed")
	TamperingFound       = action("tampering_found")
	VerificationAsked    = action("verification_asked")
	Verified             = action("log_verified")
	VerificationFailed   = action("verification_failed")
	CheckpointMailed     = action("checkpoint_mailed")
	BackupTaken          = action("backup_taken")
	BackupTested         = action("backup_tested")
	BackupFailed         = action("backup_failed")
	BackupsPruned        = action("backups_pruned")
	BackupsListed        = action("backups_listed")
	BackupRestored       = action("backup_restored")
	SettingChanged       = action("setting_changed")
)

// The roles that an event's actor can have beside a person's.
const (
	ActorClient    = "client"
	ActorSystem    = "system"
	ActorAnonymous = "anonymous"
)

// EventSource divides the log into what happened in the console and what came through the API.
type EventSource string

// The sources.
const (
	ByPeople  EventSource = "people"
	ByClients EventSource = "clients"
)

// EventSources lists both.
var EventSources = []EventSource{ByPeople, ByClients}

// Agent is who caused an event, as they were at the time.
type Agent struct {
	ID        int64  `gorm:"column:actor_id"` // of the user or the client
	Name      string `gorm:"column:actor_name"`
	Role      string `gorm:"column:actor_role"`
	Address   string
	RequestID string
	ChangeID  int64 // that is being carried out, if one is
}

// System is Gerbang itself, as the cause of an event.
var System = Agent{Role: ActorSystem}

// Agent returns the actor as the audit log records them.
func (a Actor) Agent() Agent {
	if !a.SignedIn() {
		return a.agent(0, "", ActorAnonymous)
	}
	return a.agent(a.ID, a.Name, string(a.Role))
}

// Agent returns the caller as the audit log records it.
func (c Caller) Agent() Agent { return c.agent(c.Client.ID, c.Client.PublicID, ActorClient) }

func (o Origin) agent(id int64, name, role string) Agent {
	agent := Agent{ID: id, Name: name, Role: role, RequestID: o.RequestID}
	if o.Address.IsValid() {
		agent.Address = o.Address.String()
	}
	return agent
}

// Event is one line of the audit log.
type Event struct {
	ID          int64
	At          time.Time
	Action      Action
	Actor       Agent  `gorm:"embedded"`
	Object      Object `gorm:"embedded;embeddedPrefix:object_"`
	PartnerID   int64
	PartnerName string `gorm:"->"`
	Reason      string
	Before      Facts  `gorm:"serializer:json"`
	After       Facts  `gorm:"serializer:json"`
	Forged      *Fault `gorm:"-"` // in a list, if the event does not match its MAC
}
