package models

import (
	"bytes"
	"slices"
	"strings"
	"time"
)

// DocumentItem is a paper that a dossier holds. It may have several files.
type DocumentItem struct {
	Name   string
	Proves []string // the facts that its reviewer sees beside it
	needed func(Form, Channel) bool
}

func always(Form, Channel) bool { return true }
func never(Form, Channel) bool  { return false }
func withNIB(f Form, _ Channel) bool {
	return strings.TrimSpace(f["nib"]) != "" || strings.TrimSpace(f["siup"]) == ""
}
func withoutNIB(f Form, c Channel) bool    { return !withNIB(f, c) }
func onPaper(_ Form, channel Channel) bool { return channel == OnPaper }

// DocumentItems is §1.4's legal documents a to p, in order, and then the other papers that §1.1 to §1.6 name.
var DocumentItems = []DocumentItem{
	{"doc_deed", []string{"company_address"}, always},
	{"doc_licences", []string{"business"}, always},
	{
		"doc_agreement",
		[]string{
			"agreement_number",
			"agreement_signed",
			"agreement_ends",
			"agreement_stamped",
			"signatory",
		},
		always,
	},
	{"doc_appointment", append([]string{"signatory"}, Strings(PICRoles)...), always},
	{"doc_npwp", []string{"npwp"}, always},
	{"doc_siup", []string{"siup", "business"}, withoutNIB},
	{"doc_nib", []string{"nib", "company_address", "criteria"}, withNIB},
	{"doc_domicile", []string{"company_address", "operating_address"}, always},
	{"doc_tdp", []string{"company_address"}, withoutNIB},
	{"doc_pkp", []string{"npwp"}, always},
	{"doc_bank_statement", []string{"bank_name", "bank_account", "account_holder"}, always},
	{
		"doc_debit_mandate",
		[]string{"bank_name", "bank_account", "account_holder", "signatory"},
		always,
	},
	{"doc_owner_id", []string{"signatory"}, always},
	{"doc_management_id", []string{"signatory"}, always},
	{"doc_photos", []string{"company_address", "operating_address"}, never},
	{"doc_aspi_test", []string{"services"}, always},
	{"doc_signatory_id", []string{"signatory", "signatory_phone"}, always},
	{
		"doc_underlying",
		[]string{"min_amount", "max_amount", "daily_limit", "monthly_limit"},
		always,
	},
	{"doc_paper_form", []string{"npwp", "bank_account", "whitelist", "callback_url"}, onPaper},
	{"doc_logo", []string{"brand"}, never},
	{SandboxEvidence, []string{"services"}, never},
	{"doc_change_letter", []string{"signatory"}, never},
}

// SandboxEvidence is the item that only Gerbang itself fills, from the go-live checklist.
const SandboxEvidence = "doc_sandbox_test"

// DocumentItemNamed returns the item with that name.
func DocumentItemNamed(name string) (DocumentItem, bool) {
	if at := slices.IndexFunc(
		DocumentItems,
		func(item DocumentItem) bool { return item.Name == name },
	); at >= 0 {
		return DocumentItems[at], true
	}
	return DocumentItem{}, false
}

// Needed reports whether an application with that form cannot do without the item.
func (item DocumentItem) Needed(
	form Form,
	channel Channel,
) bool {
	return item.needed(form, channel)
}

// DocumentStatus is where a file, or a whole item, stands.
type DocumentStatus string

// Missing and expired are worked out, not stored. A file that is removed is kept, since an old version may name it.
const (
	DocumentMissing  DocumentStatus = "missing"
	DocumentReceived DocumentStatus = "received"
	DocumentAccepted DocumentStatus = "accepted"
	DocumentRejected DocumentStatus = "rejected"
	DocumentExpired  DocumentStatus = "expired"
	DocumentRemoved  DocumentStatus = "removed"
)

// DocumentStatuses lists them all. An item has the first that any of its files has.
var DocumentStatuses = []DocumentStatus{
	DocumentRejected,
	DocumentReceived,
	DocumentExpired,
	DocumentAccepted,
	DocumentMissing,
	DocumentRemoved,
}

// DocumentRef is a file as a version of a dossier names it.
type DocumentRef struct {
	ID        int64  `json:"id"`
	Item      string `json:"item"`
	FileName  string `json:"file_name"`
	Digest    string `json:"digest"`               // SHA-256, in hex
	ExpiresOn string `json:"expires_on,omitempty"` // its last day
}

// ExpiredAt reports whether the file's last day has passed.
func (d DocumentRef) ExpiredAt(now time.Time) bool {
	return d.ExpiresOn != "" && d.ExpiresOn < Day(now)
}

// Document is one uploaded file.
type Document struct {
	DocumentRef
	File        string // its name where the content is kept
	PartnerID   int64
	PartnerName string `gorm:"->"`
	MediaType   string
	Size        int64
	Status      DocumentStatus
	Reason      string // why it was rejected; the partner sees it
	UploadedBy  string
	CreatedAt   time.Time
	Seal        string
}

// AsOf returns the document with the status that it has at that time.
func (d Document) AsOf(now time.Time) Document {
	if d.Status == DocumentAccepted && d.ExpiredAt(now) {
		d.Status = DocumentExpired
	}
	return d
}

// Extension returns the end of a file name that goes with the document's content.
func (d Document) Extension() string {
	_, subtype, _ := strings.Cut(d.MediaType, "/")
	return "." + subtype
}

// Object names the document in the audit log.
func (d Document) Object() Object {
	return Object{Kind: ObjectDocument, ID: formatID(d.ID), Name: d.FileName}
}

// Documents is the files of one partner.
type Documents []Document

// Of returns the files of one item.
func (all Documents) Of(item string) Documents {
	return slices.DeleteFunc(slices.Clone(all), func(d Document) bool { return d.Item != item })
}

// Unchecked returns the files that wait for an officer.
func (all Documents) Unchecked() Documents {
	return slices.DeleteFunc(
		slices.Clone(all),
		func(d Document) bool { return d.Status != DocumentReceived },
	)
}

// Status returns the file that decides the status of an item, which is a missing one if it has none.
func (all Documents) Status(item string) Document {
	return slices.MinFunc(
		append(all.Of(item), Document{Status: DocumentMissing}),
		func(a, b Document) int {
			return slices.Index(
				DocumentStatuses,
				a.Status,
			) - slices.Index(
				DocumentStatuses,
				b.Status,
			)
		},
	)
}

// Following returns what the version after last would name: the accepted files, and those of its own that have only expired.
// A needed item is never left empty: it keeps what it had until another file is accepted.
func (all Documents) Following(last Dossier, form Form, channel Channel) (refs []DocumentRef) {
	for _, item := range DocumentItems {
		had := len(refs)
		for _, d := range all.Of(item.Name) {
			if d.Status == DocumentAccepted || d.Status == DocumentExpired && last.Names(d.ID) {
				refs = append(refs, d.DocumentRef)
			}
		}
		if len(refs) == had && item.Needed(form, channel) {
			refs = append(
				refs,
				slices.DeleteFunc(
					slices.Clone(last.Documents),
					func(d DocumentRef) bool { return d.Item != item.Name },
				)...)
		}
	}
	return refs
}

// ErrUnreviewed is the one problem of an application that is the provider's to mend.
var ErrUnreviewed = Refuse(Invalid, "error.document_unreviewed")

// Problems returns what keeps an application's papers from being complete.
func (all Documents) Problems(form Form, channel Channel) (problems Problems) {
	for _, item := range DocumentItems {
		switch d := all.Status(item.Name); {
		case d.Status == DocumentRejected:
			problems.Add(
				item.Name,
				Refuse(Invalid, "error.document_rejected").With("Reason", d.Reason),
			)
		case d.Status == DocumentReceived:
			problems.Add(item.Name, ErrUnreviewed)
		case d.Status == DocumentExpired:
			problems.Add(
				item.Name,
				Refuse(Invalid, "error.document_expired").With("Day", d.ExpiresOn),
			)
		case d.Status == DocumentMissing && item.Needed(form, channel):
			problems.Add(item.Name, Refuse(Invalid, "error.document_missing"))
		}
	}
	return problems
}

func documentFacts(refs []DocumentRef) Facts {
	facts := Facts{}
	for _, ref := range refs {
		facts[ref.Item] = strings.TrimSpace(
			facts[ref.Item] + "\n" + ref.FileName + " · " + ref.Digest[:8],
		)
	}
	return facts
}

// MaxDocument is the size of the largest file.
const MaxDocument = 25 << 20

// JudgeDocument returns the media type that a file's content has, whatever it is called.
func JudgeDocument(content []byte) (string, error) {
	switch {
	case len(content) > MaxDocument:
		return "", Refuse(Invalid, "error.document_large")
	case bytes.HasPrefix(bytes.TrimLeft(content, "\ufeff \t\r\n"), []byte("%PDF-")):
		return "application/pdf", nil
	case bytes.HasPrefix(content, []byte("\xff\xd8\xff")):
		return "image/jpeg", nil
	case bytes.HasPrefix(content, []byte("\x89PNG\r\n\x1a\n")):
		return "image/png", nil
	case len(content) > 12 && slices.Contains([]string{"ftypheic", "ftypheix", "ftyphevc", "ftypheim", "ftypheis", "ftypmif1", "ftypmsf1"}, string(content[4:12])):
		return "", Refuse(Invalid, "error.document_heic")
	}
	return "", Refuse(Invalid, "error.document_kind")
}
