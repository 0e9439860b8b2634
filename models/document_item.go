package models

import "strings"

// DocumentItem is a paper that a dossier holds. It may have several files.
type DocumentItem struct {
	Name   string
	Proves []string // the facts that its reviewer sees beside it
	needed func(Form, Channel) bool
}

func always(Form, Channel) bool { return true }

func never(Form, Channel) bool { return false }

func withNIB(f Form, _ Channel) bool {
	return strings.TrimSpace(f["nib"]) != "" || strings.TrimSpace(f["siup"]) == ""
}

func withoutNIB(f Form, c Channel) bool { return !withNIB(f, c) }

func onPaper(_ Form, channel Channel) bool { return channel == OnPaper }

// DocumentItems is §1.4's legal documents a to p, in order, and then the other
// papers that §1.1 to §1.6 name.
var DocumentItems = []DocumentItem{
	{Name: "doc_deed", Proves: []string{"company_address"}, needed: always},
	{Name: "doc_licences", Proves: []string{"business"}, needed: always},
	{
		Name: "doc_agreement",
		Proves: []string{
			"agreement_number",
			"agreement_signed",
			"agreement_ends",
			"agreement_stamped",
			"signatory",
		},
		needed: always,
	},
	{
		Name:   "doc_appointment",
		Proves: append([]string{"signatory"}, Strings(PICRoles)...),
		needed: always,
	},
	{Name: "doc_npwp", Proves: []string{"npwp"}, needed: always},
	{Name: "doc_siup", Proves: []string{"siup", "business"}, needed: withoutNIB},
	{Name: "doc_nib", Proves: []string{"nib", "company_address", "criteria"}, needed: withNIB},
	{
		Name:   "doc_domicile",
		Proves: []string{"company_address", "operating_address"},
		needed: always,
	},
	{Name: "doc_tdp", Proves: []string{"company_address"}, needed: withoutNIB},
	{Name: "doc_pkp", Proves: []string{"npwp"}, needed: always},
	{
		Name:   "doc_bank_statement",
		Proves: []string{"bank_name", "bank_account", "account_holder"},
		needed: always,
	},
	{
		Name:   "doc_debit_mandate",
		Proves: []string{"bank_name", "bank_account", "account_holder", "signatory"},
		needed: always,
	},
	{Name: "doc_owner_id", Proves: []string{"signatory"}, needed: always},
	{Name: "doc_management_id", Proves: []string{"signatory"}, needed: always},
	{
		Name:   "doc_photos",
		Proves: []string{"company_address", "operating_address"},
		needed: never,
	},
	{Name: "doc_aspi_test", Proves: []string{"services"}, needed: always},
	{
		Name:   "doc_signatory_id",
		Proves: []string{"signatory", "signatory_phone"},
		needed: always,
	},
	{
		Name:   "doc_underlying",
		Proves: []string{"min_amount", "max_amount", "daily_limit", "monthly_limit", "service_limits"},
		needed: always,
	},
	{
		Name:   "doc_paper_form",
		Proves: []string{"npwp", "bank_account", "whitelist", "callback_url"},
		needed: onPaper,
	},
	{Name: "doc_logo", Proves: []string{"brand"}, needed: never},
	{Name: SandboxEvidence, Proves: []string{"services"}, needed: never},
	{Name: "doc_change_letter", Proves: []string{"signatory"}, needed: never},
}

// SandboxEvidence is the item that only Gerbang itself fills, from the go-live
// checklist.
const SandboxEvidence = "doc_sandbox_test"

// DocumentItemNamed returns the item with that name. Only the catalogue knows whether one
// of the provider's own is needed.
func DocumentItemNamed(name string) (DocumentItem, bool) {
	for _, item := range DocumentItems {
		if item.Name == name {
			return item, true
		}
	}
	return DocumentItem{Name: name, needed: never}, kindOfQuestion(name) == DocumentQuestion
}

// Needed reports whether an application with that form cannot do without the item.
func (item DocumentItem) Needed(form Form, channel Channel) bool {
	return item.needed(form, channel) && !isWaived(form, item.Name)
}
