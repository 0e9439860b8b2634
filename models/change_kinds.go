package models

// ChangeKind is what a change would do.
type ChangeKind string

// The kinds of change.
const (
	ChangeRegistration  ChangeKind = "registration"
	ChangeSandbox       ChangeKind = "early_sandbox"
	ChangeDossier       ChangeKind = "dossier"
	ChangeKey           ChangeKind = "key"
	ChangeSecret        ChangeKind = "secret"
	ChangeKeyPolicy     ChangeKind = "key_policy"
	ChangeProviderKey   ChangeKind = "provider_key"
	ChangeReinstatement ChangeKind = "reinstatement"
	ChangePICReset      ChangeKind = "pic_reset"
	ChangeFunding       ChangeKind = "funding"
	ChangeWithdrawal    ChangeKind = "withdrawal"
	ChangeCorrection    ChangeKind = "correction"
	ChangeSettlement    ChangeKind = "settlement"
	ChangeUpstream      ChangeKind = "upstream"
	ChangeRanges        ChangeKind = "allowed_ranges"
	ChangeStaff         ChangeKind = "staff"
	ChangeStaffRole     ChangeKind = "staff_role"
	ChangeStaffReset    ChangeKind = "staff_reset"
	ChangeMailServer    ChangeKind = "mail_server"
	ChangeSMSGateway    ChangeKind = "sms_gateway"
	ChangePINReset      ChangeKind = "pin_reset"
	ChangeWallet        ChangeKind = "wallet"
	ChangeWalletCaps    ChangeKind = "wallet_caps"
	ChangeApplications  ChangeKind = "applications"
	ChangeLooserRule    ChangeKind = "rule"
	ChangeUnlisting     ChangeKind = "unlisting"
	ChangeReopening     ChangeKind = "reopening"
)

// Key names the message that says what kind of change it is.
func (k ChangeKind) Key() string { return "change." + string(k) }

// ChangeRule says who sees a kind of change, and who can be its second person.
type ChangeRule struct{ View, Decide Permission }

var (
	supervisor = Permission{staff: []Role{Supervisor}}
	treasury   = Permission{staff: []Role{Finance, Supervisor}}
	rotation   = ChangeRule{
		ViewPartner,
		Permission{supervisor.staff, []PICRole{PublicKeyPIC, PrivateKeyPIC, KeyPasswordPIC}},
	}
	administration = ChangeRule{ViewSettings, Permission{staff: []Role{Admin, Supervisor}}}
)

// secondPersons has a row for each kind of change. What each kind does is in models/partner/approvals/effects.go.
var secondPersons = []struct {
	kind ChangeKind
	rule ChangeRule
}{
	{ChangeRegistration, ChangeRule{Permission{staff: business}, supervisor}},
	{ChangeSandbox, ChangeRule{ViewQueues, supervisor}},
	{ChangeDossier, ChangeRule{ViewPartner, supervisor}},
	{ChangeKey, rotation},
	{ChangeSecret, rotation},
	{ChangeKeyPolicy, administration},
	{ChangeProviderKey, administration},
	{ChangeReinstatement, ChangeRule{ViewPartner, supervisor}},
	{ChangePICReset, ChangeRule{ViewPartner, supervisor}},
	{ChangeFunding, ChangeRule{ViewMoney, treasury}},
	{ChangeWithdrawal, ChangeRule{ViewMoney, treasury}},
	{ChangeCorrection, ChangeRule{ViewMoney, treasury}},
	{ChangeSettlement, ChangeRule{ViewBooks, treasury}},
	{ChangeUpstream, administration},
	{ChangeRanges, administration},
	{ChangeReopening, administration},
	{ChangeStaff, administration},
	{ChangeStaffRole, administration},
	{ChangeStaffReset, administration},
	{ChangeMailServer, administration},
	{ChangeSMSGateway, administration},
	{ChangePINReset, ChangeRule{ViewWallets, supervisor}},
	{ChangeApplications, ChangeRule{ViewQueues, supervisor}},
	{ChangeWallet, ChangeRule{ViewWallets, supervisor}},
	{ChangeWalletCaps, ChangeRule{ViewWallets, Permission{staff: []Role{Risk, Supervisor}}}},
	{ChangeLooserRule, ChangeRule{ViewFraud, WorkCases}},
	{ChangeUnlisting, ChangeRule{ViewFraud, WorkCases}},
}

// ChangeKinds lists them all.
var ChangeKinds = func() (kinds []ChangeKind) {
	for _, row := range secondPersons {
		kinds = append(kinds, row.kind)
	}
	return kinds
}()

// ChangeRules gives each its rule.
var ChangeRules = func() map[ChangeKind]ChangeRule {
	rules := map[ChangeKind]ChangeRule{}
	for _, row := range secondPersons {
		rules[row.kind] = row.rule
	}
	return rules
}()
