package models

import (
	"strconv"
	"time"
)

// ImportLine is one row of a file of partners, and what importing would do with it.
type ImportLine struct {
	Row      int // as the spreadsheet numbers it
	Form     Form
	Problems []*Error // with any of which it is not imported
	Warnings []*Error
	Existing int64 // the partner that already has its NPWP
}

// Import is a file of partners that has been read.
type Import struct {
	ID        int64
	UserID    int64
	FileName  string
	FileID    int64        // of the ImportFile, for as long as that is held
	Live      bool         // its rows are clients, which are to move in
	SecretsID int64        // of the ImportFile that holds their secrets, if they have any
	Encrypted bool         `gorm:"-"`
	Layout    ImportLayout `gorm:"serializer:json"`
	Lines     []ImportLine `gorm:"-"`
	Skipped   []string     `gorm:"serializer:json"` // the headings that name no field
	TotalRows []int        `gorm:"serializer:json"` // the rows that were left out as sums
	CreatedAt time.Time
}

// ImportPage is an Import with one page of its lines, and the counts of them all.
type ImportPage struct {
	Import

	Counts         ImportCounts
	Previous, Next string // the neighbouring pages, or empty
}

// ImportCounts is what would become of a file's lines.
type ImportCounts struct {
	New, Existing, Faulty int
	Warned                int // of the new ones
}

// ImportFile is a file of partners that is held, encrypted, so that its uploader can
// say how to read it.
type ImportFile struct {
	ID        int64
	UserID    int64
	FileName  string
	Live      bool
	StoredAs  string
	Size      int64
	CreatedAt time.Time
}

// ImportLayout says how to read a file of partners.
type ImportLayout struct {
	Headings  []string  `json:"headings,omitempty"`
	Inputs    []string  `json:"inputs,omitempty"`     // for each column; empty leaves it out
	DateOrder DateOrder `json:"date_order,omitempty"` // for dates that the file does not settle
}

// ImportColumnInput names the input that says what a file's column holds.
func ImportColumnInput(column int) string { return "column_" + strconv.Itoa(column) }

// DateQuestion is a date that can be read both ways, in a file that does not settle which.
type DateQuestion struct {
	Heading, Typed       string
	Row                  int
	DayFirst, MonthFirst string // as Day writes them
}

// ImportQuestions is what the uploader of an ImportFile is asked.
type ImportQuestions struct {
	FileName    string
	Sample      FileSample
	Inputs      []string      // that a column can hold
	Encrypted   bool          // so that it has no sample, and its columns are as they are headed
	OwnHeadings bool          // so that its columns were guessed
	Date        *DateQuestion // or nil
}

// FileSample is a table's headings and its first rows.
type FileSample struct {
	Headings []string
	Rows     [][]string
}
