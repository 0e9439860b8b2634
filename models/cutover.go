package models

// PaidReferencesSetting is the subject of every import of paid references.
var PaidReferencesSetting = Object{Kind: ObjectSetting, ID: "paid_references"}

// cutoverFacts describe the keys and the references that come from an old system.
var cutoverFacts = []Fact{
	{"pgp_user_id", ShapeLine},
	{"starts_signing", ShapeTerms},
	{"references_total", ShapeMoney},
	{"references_file", ShapeLine},
	{"file_digest", ShapeCode},
}

// ReferenceImport describes a file of the top-ups that an old system has paid.
type ReferenceImport struct {
	ID     int64  `json:"id"`
	Digest string `json:"digest"` // of the rows as they were stored

	Clients []ClientReferences `json:"clients"`
	Skipped []SkippedRows      `json:"skipped,omitzero"`
	Columns []ReferenceColumn  `json:"columns"`

	// Warnings is what was found as the file was read.
	Warnings []*Error `json:"warnings,omitzero"`
}

// Total adds up the clients' references.
func (i ReferenceImport) Total() ClientReferences {
	var total ClientReferences
	for _, client := range i.Clients {
		total.Rows += client.Rows
		total.Amount += client.Amount
	}
	return total
}

// ClientReferences is what an import has for one client.
type ClientReferences struct {
	ClientID    string `json:"client_id"`
	PartnerName string `json:"partner_name"`
	Rows        int64  `json:"rows"`
	Amount      Money  `json:"amount"` // of the rows that give one
}

// SkippedRows is the rows that an import leaves out for one cause.
type SkippedRows struct {
	Cause string   `json:"cause"`          // a message's key
	Value string   `json:"value,omitzero"` // that they all have, such as a status
	Count int64    `json:"count"`
	First []string `json:"first"` // their numbers
}

// ReferenceColumn is a heading of the file, and the field that it was read as, if any.
type ReferenceColumn struct {
	Heading string `json:"heading"`
	Field   string `json:"field,omitzero"`
}
