package models

import "slices"

// Role is what a person is to the provider.
type Role string

// The seven roles.
const (
	Officer     Role = "officer"
	Supervisor  Role = "supervisor"
	Finance     Role = "finance"
	Risk        Role = "risk"
	Admin       Role = "admin"
	Auditor     Role = "auditor"
	PartnerUser Role = "partner"
)

// StaffRoles is every role but a partner's user.
var StaffRoles = []Role{Officer, Supervisor, Finance, Risk, Admin, Auditor}

// PICRole is one of the responsibilities that a partner gives to one or two of
// its people (§1.3).
type PICRole string

// The eight PIC roles.
const (
	ProjectManagerPIC PICRole = "pic_project_manager"
	PublicKeyPIC      PICRole = "pic_public_key"
	PrivateKeyPIC     PICRole = "pic_private_key"
	KeyPasswordPIC    PICRole = "pic_key_password"
	TransactionsPIC   PICRole = "pic_transactions"
	IntegrationPIC    PICRole = "pic_integration"
	AdministrationPIC PICRole = "pic_administration"
	FraudPIC          PICRole = "pic_fraud"
)

// PICRoles is all eight, in the standard's order.
var PICRoles = []PICRole{
	ProjectManagerPIC,
	PublicKeyPIC,
	PrivateKeyPIC,
	KeyPasswordPIC,
	TransactionsPIC,
	IntegrationPIC,
	AdministrationPIC,
	FraudPIC,
}

// Permission is something that staff may do by their role, and a partner's
// people, for their own partner, by their PIC roles.
type Permission struct {
	staff []Role
	pics  []PICRole
}

// Holders returns the roles that have the permission.
func (p Permission) Holders() (staff []Role, pics []PICRole) { return p.staff, p.pics }

// In returns the permission for records of that mode. Whoever may use a sandbox sees all
// that happens in it.
func (p Permission) In(mode Mode) Permission {
	if mode != Sandbox {
		return p
	}
	for _, role := range UseSandbox.pics {
		if !p.heldBy(role) {
			p.pics = append(slices.Clone(p.pics), role)
		}
	}
	return p
}

func (p Permission) heldBy(role PICRole) bool { return slices.Contains(p.pics, role) }

var (
	business = []Role{Officer, Supervisor, Finance, Risk, Auditor}
	officer  = []Role{Officer}
)

// Who may see what. An admin runs the console, and so sees no partner, customer
// or balance.
var (
	UseConsole  = Permission{staff: StaffRoles, pics: PICRoles}
	ViewTotals  = Permission{staff: StaffRoles}
	ViewPartner = Permission{staff: business, pics: PICRoles}
	ViewMoney   = Permission{
		staff: business,
		pics:  []PICRole{ProjectManagerPIC, TransactionsPIC},
	}
	ViewWallets = Permission{staff: business}

	// ViewQueues covers applications, internal notes, subscription packages and
	// exports.
	ViewQueues = Permission{staff: business}

	ViewDocuments = Permission{
		staff: []Role{Officer, Supervisor, Auditor},
		pics:  editCompany.pics,
	}
	ViewReview   = Permission{staff: business, pics: editCompany.pics}
	ViewRequests = Permission{
		staff: business,
		pics:  []PICRole{ProjectManagerPIC, IntegrationPIC},
	}

	// ViewFindings covers a review's counts of fraud cases, and what staff conclude of a
	// partner's risk. An officer has it to write the review.
	ViewFindings = Permission{staff: []Role{Officer, Supervisor, Risk, Auditor}}

	// These open the lists, which show each person the modes that they may see.
	ListTransactions = ViewMoney.In(Sandbox)
	ListRequests     = ViewRequests.In(Sandbox)

	// ViewCustomers shows customers unmasked, in the request log.
	ViewCustomers = Permission{
		staff: []Role{Finance, Risk, Auditor},
		pics:  []PICRole{TransactionsPIC},
	}

	ViewSandbox   = Permission{staff: business, pics: UseSandbox.pics}
	ViewCallbacks = ViewRequests

	// ViewConnection shows a sandbox's user its addresses. Callbacks take their own permission.
	ViewConnection = ViewSandbox

	// ViewBooks covers closed days, stuck top-ups and reconciliations.
	ViewBooks = Permission{staff: []Role{Finance, Supervisor, Auditor}}

	ViewUpstreams = Permission{staff: []Role{Admin, Supervisor, Finance, Auditor}}
	// ViewBackends covers the catalogue of services too.
	ViewBackends = Permission{staff: []Role{Admin, Supervisor, Auditor}}
	ViewAudit    = Permission{staff: []Role{Supervisor, Auditor}}
	ViewRestore  = Permission{staff: StaffRoles}
	ViewSettings = Permission{staff: []Role{Admin, Supervisor, Auditor}}

	ViewServiceAccounts = ViewSettings

	// ViewReports covers the evidence report too.
	ViewReports = ViewAudit

	// ViewRegister is for the provider's register. A partner's goes with its
	// documents.
	ViewRegister = Permission{staff: []Role{Admin, Supervisor, Risk, Auditor}}
)

// Who may propose what. The second person is named by the kind of change.
var (
	RegisterPartner = Permission{staff: officer}
	EditDossier     = Permission{
		staff: officer,
		pics:  []PICRole{ProjectManagerPIC, AdministrationPIC, IntegrationPIC, PublicKeyPIC},
	}
	editCompany = Permission{
		staff: officer,
		pics:  []PICRole{ProjectManagerPIC, AdministrationPIC},
	}
	EditNetwork = Permission{
		staff: officer,
		pics:  []PICRole{ProjectManagerPIC, IntegrationPIC},
	}
	EditKeys = Permission{
		staff: officer,
		pics:  []PICRole{ProjectManagerPIC, PublicKeyPIC},
	}
	ReviewPartner    = Permission{staff: officer}
	SetRiskTier      = Permission{staff: []Role{Officer, Risk}}
	ManagePartner    = Permission{staff: officer, pics: []PICRole{ProjectManagerPIC}}
	FundPartner      = Permission{staff: []Role{Finance}}
	SettleTopup      = FundPartner
	ReactivateWallet = Permission{staff: []Role{Officer, Risk}}
	SetWalletCaps    = Permission{staff: []Role{Risk}}
	Administer       = Permission{staff: []Role{Admin}}
)

// What one person may do alone.
var (
	SuspendPartner = Permission{staff: []Role{Supervisor}}
	LockOutStaff   = Permission{staff: []Role{Admin, Supervisor}}

	// ReinviteStaff includes a supervisor, or nobody could help a sole admin
	// whose link has expired.
	ReinviteStaff = LockOutStaff

	LockOutPIC = Permission{
		staff: []Role{Officer, Supervisor},
		pics:  []PICRole{ProjectManagerPIC},
	}
	ReceivePackage = Permission{pics: []PICRole{PublicKeyPIC}}
	RevealSecret   = Permission{pics: []PICRole{KeyPasswordPIC}}
	ProveKey       = Permission{pics: []PICRole{PublicKeyPIC, PrivateKeyPIC}}
	EndCredential  = Permission{
		staff: []Role{Supervisor},
		pics:  []PICRole{PublicKeyPIC, PrivateKeyPIC, KeyPasswordPIC},
	}
	UseSandbox = Permission{pics: []PICRole{ProjectManagerPIC, PublicKeyPIC, IntegrationPIC}}

	// ManageSandbox covers all that leads to no key and no secret.
	ManageSandbox = Permission{staff: officer, pics: UseSandbox.pics}

	UploadDocuments   = editCompany
	ConfirmDossier    = editCompany
	Review            = Permission{staff: officer}
	Decline           = Permission{staff: []Role{Officer, Supervisor}}
	WriteNotes        = Permission{staff: []Role{Officer, Supervisor, Finance, Risk}}
	RecordLetters     = Permission{staff: []Role{Officer, Supervisor}}
	ManageForm        = supervisor // whose officers' work it shapes
	ManagePlans       = Permission{staff: []Role{Officer, Supervisor}}
	CloseApplications = Permission{staff: []Role{Officer, Supervisor}}
	Terminate         = SuspendPartner
	SendCallbacks     = EditNetwork
	SetLowBalance     = Permission{staff: []Role{Finance}, pics: ViewMoney.pics}

	RevokeServiceAccount = LockOutStaff

	// ReopenTraffic is for after a restore.
	ReopenTraffic = Permission{staff: []Role{Admin, Supervisor}}

	// OperateUpstreams covers testing and pausing them.
	OperateUpstreams = Permission{staff: []Role{Admin, Supervisor}}

	// OperateBackends covers testing and pausing them.
	OperateBackends = OperateUpstreams

	// Reconcile covers closing breaks and alarms too.
	Reconcile = FundPartner

	OpenWallet          = Permission{staff: officer}
	RestrictWallet      = Permission{staff: []Role{Officer, Supervisor, Risk}}
	SignAccessReview    = supervisor
	KeepRegister        = Permission{staff: []Role{Admin, Supervisor, Risk}}
	KeepPartnerRegister = Permission{staff: officer, pics: []PICRole{AdministrationPIC}}
)
