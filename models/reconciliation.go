package models

import (
	"slices"
	"time"
)

// Reconciliation is a partner's or an upstream's file, held against the books.
type Reconciliation struct {
	ID                int64
	PartnerID         int64  // whose file it is
	PartnerName       string `gorm:"->"`
	Wallet            string // or else the upstream whose it is
	FileName, Digest  string
	Layout            *Layout `gorm:"serializer:json"` // nil until its columns are mapped
	FirstDay, LastDay string
	Rows, Matched     int64
	CreatedBy         string
	CreatedAt         time.Time
	OpenBreaks        int64 `gorm:"->"`

	Headings []string      `gorm:"serializer:json"` // all of the file's, mapped or not
	Notes    []SkippedRows `gorm:"serializer:json"` // what was left out or guessed at

	Uploads    int // how often the same file has been sent
	UploadedAt time.Time
	StoredAs   string // while the file is held, so that it can be mapped again
	Size       int64

	DiscardedBy, DiscardReason string
}

// Discarded reports whether it has been set aside, with its breaks.
func (r Reconciliation) Discarded() bool { return r.DiscardReason != "" }

// UnmappedHeadings returns the file's columns that were not read.
func (r Reconciliation) UnmappedHeadings() []string {
	return slices.DeleteFunc(slices.Clone(r.Headings), func(heading string) bool {
		return heading == "" || r.Layout.Uses(heading)
	})
}

// Source names whose file it is.
func (r Reconciliation) Source() string { return r.PartnerName + r.Wallet }

// Status is the word for how far it has come.
func (r Reconciliation) Status() string {
	switch {
	case r.Discarded():
		return "discarded"
	case r.Layout == nil:
		return "unmapped"
	case r.OpenBreaks > 0:
		return "open"
	}
	return "complete"
}

// Object names the reconciliation in the audit log.
func (r Reconciliation) Object() Object {
	return Object{Kind: ObjectReconciliation, ID: formatID(r.ID), Name: r.FileName}
}

// Layout says, by heading, which column of a file holds what.
type Layout struct {
	Reference string `json:"reference"`
	Amount    string `json:"amount"`
	Status    string `json:"status,omitempty"` // with none, every row has succeeded
	Date      string `json:"date,omitempty"`
	Customer  string `json:"customer,omitempty"`
	Gross     bool   `json:"gross,omitempty"` // the amount includes the fee
}

// LayoutFields is the fields that name a Layout's columns, in its order. The
// first two are needed.
var LayoutFields = []string{
	"reference_column",
	"amount_column",
	"status_column",
	"date_column",
	"customer_column",
}

// Columns returns the places of the layout's headings, in the order of LayoutFields.
func (l *Layout) Columns() []*string {
	return []*string{&l.Reference, &l.Amount, &l.Status, &l.Date, &l.Customer}
}

// Uses reports whether the layout reads the column with that heading.
func (l *Layout) Uses(heading string) bool {
	return slices.ContainsFunc(l.Columns(), func(column *string) bool { return *column == heading })
}

// FilePreview is the top of a file, for a person to map.
type FilePreview struct {
	FileSample

	Guess Layout
}

// BreakKind is a way in which a file and the books disagree.
type BreakKind string

// Here is the books, and there is the file.
const (
	MissingHere     BreakKind = "missing_here"
	MissingThere    BreakKind = "missing_there"
	AmountDiffers   BreakKind = "amount_differs"
	StatusDiffers   BreakKind = "status_differs"
	CustomerDiffers BreakKind = "customer_differs"
	Misdated        BreakKind = "misdated"
	Duplicate       BreakKind = "duplicate"
	Rounded         BreakKind = "rounded"
	Unreadable      BreakKind = "unreadable"
)

// BreakKinds lists them all.
var BreakKinds = []BreakKind{
	MissingHere,
	MissingThere,
	AmountDiffers,
	StatusDiffers,
	CustomerDiffers,
	Misdated,
	Duplicate,
	Rounded,
	Unreadable,
}

// BreakStatus is what a list of breaks can be narrowed to.
type BreakStatus string

// The values of BreakStatus.
const (
	BreakOpen     BreakStatus = "open"
	BreakComplete BreakStatus = "complete"
)

// BreakStatuses lists both.
var BreakStatuses = []BreakStatus{BreakOpen, BreakComplete}

// Break is one disagreement. Our side of it is as the books stood when the file was read.
type Break struct {
	ID               int64
	ReconciliationID int64
	Kind             BreakKind
	Row              int // in the file, or zero
	Reference        string
	TheirAmount      Money
	TheirStatus      TopupStatus
	TheirCustomer    string
	TopupReference   string
	OurAmount        Money
	OurStatus        TopupStatus
	OurCustomer      string `gorm:"->"`              // if that is what differs
	Problem          *Error `gorm:"serializer:json"` // what is wrong with the row itself
	Closure
}

// BreakCount is how many breaks of one kind a reconciliation has.
type BreakCount struct {
	Kind      BreakKind
	All, Open int64
}
