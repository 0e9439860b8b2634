package models

import (
	"strings"
	"time"
)

// ErrTampered refuses to act on a row that does not match its seal.
var ErrTampered = Refuse(Conflict, "error.tampered")

// FaultKind is a way in which the database is not as Gerbang left it.
type FaultKind string

// The kinds.
const (
	FaultRowEdited     FaultKind = "row_edited"
	FaultRowForged     FaultKind = "row_forged"
	FaultRowOld        FaultKind = "row_old"
	FaultRowUnlogged   FaultKind = "row_unlogged"
	FaultRowRemoved    FaultKind = "row_removed"
	FaultEventEdited   FaultKind = "event_edited"
	FaultEventForged   FaultKind = "event_forged"
	FaultEventRemoved  FaultKind = "event_removed"
	FaultEventStray    FaultKind = "event_stray"
	FaultTree          FaultKind = "tree"
	FaultUnsigned      FaultKind = "unsigned"
	FaultLogShort      FaultKind = "log_short"
	FaultLogRewritten  FaultKind = "log_rewritten"
	FaultTopupEdited   FaultKind = "topup_edited"
	FaultTopupRemoved  FaultKind = "topup_removed"
	FaultTopupUnlogged FaultKind = "topup_unlogged"
	FaultTransaction   FaultKind = "transaction"
	FaultBooks         FaultKind = "books"
	FaultUnapproved    FaultKind = "unapproved"
	FaultRetiredKey    FaultKind = "retired_key"
)

// FaultTexts words each kind for a terminal.
var FaultTexts = map[FaultKind]string{
	FaultRowEdited: "the row RECORD does not match its seal, in: DETAIL",
	FaultRowForged: "the row RECORD does not match its seal: " +
		"Gerbang did not write it, or a value was emptied",
	FaultRowOld: "the row RECORD is not as event DETAIL left it: an older one was put back",
	FaultRowUnlogged: "the row RECORD should not exist by the log: " +
		"it was put back, or the log was cut",
	FaultRowRemoved:   "the row RECORD, which event DETAIL wrote, was removed",
	FaultEventEdited:  "event RECORD does not match its seal, in: DETAIL",
	FaultEventForged:  "event RECORD does not match its seal: Gerbang did not write it",
	FaultEventRemoved: "event RECORD was removed",
	FaultEventStray: "event RECORD has no place in the tree, or has two: " +
		"it was inserted, or the tree was cut",
	FaultTree: "the tree from position RECORD on is not made of its events: " +
		"some were removed, added or reordered",
	FaultUnsigned: "the checkpoint at RECORD events is not signed by this log's key",
	FaultLogShort: "a checkpoint has RECORD events and the log only DETAIL: " +
		"its tail was cut off, or an old database was restored",
	FaultLogRewritten: "the first RECORD events are not those of the checkpoint of DETAIL: " +
		"the log was rewritten, or an old database was restored",
	FaultTopupEdited:   "top-up RECORD differs from the log, in: DETAIL",
	FaultTopupRemoved:  "top-up RECORD, which event DETAIL made, was removed",
	FaultTopupUnlogged: "top-up RECORD is not in the log",
	FaultTransaction:   "the forwarded transaction RECORD differs from the log, in: DETAIL",
	FaultBooks:         "DETAIL",
	FaultUnapproved:    "RECORD is not what two people approved, in: DETAIL",
	FaultRetiredKey: "RECORD is from before the last rotation of the keys: " +
		"it was put back, or made with a retired key",
}

// Fault names a record that is wrong, and how.
type Fault struct {
	Kind           FaultKind
	Record, Detail string
}

// NewFault describes a record that failed verification.
func NewFault(kind FaultKind, record, detail string) *Fault {
	return &Fault{Kind: kind, Record: record, Detail: detail}
}

func (f *Fault) Error() string {
	return strings.NewReplacer("RECORD", f.Record, "DETAIL", f.Detail).Replace(FaultTexts[f.Kind])
}

// Facts returns the fault as the log keeps it. Whoever made it chose some of its text.
func (f *Fault) Facts() Facts {
	return Facts{
		"fault":  string(f.Kind),
		"record": Storable(f.Record, 200),
		"detail": Storable(f.Detail, 500),
	}
}

// Fault returns the fault that an event records, or nil.
func (e Event) Fault() *Fault {
	if e.After["fault"] == "" {
		return nil
	}
	return NewFault(FaultKind(e.After["fault"]), e.After["record"], e.After["detail"])
}

// Checkpoint is the provider's signed statement of what its log held at one moment.
type Checkpoint struct {
	Size int64 // in events
	Root string
	At   time.Time
	Text string // the whole note, with its signature
}

// FileName is the checkpoint's name as a download.
func (c Checkpoint) FileName() string { return "checkpoint-" + formatID(c.Size) + ".txt" }

// EventSeal is how far one event can be trusted.
type EventSeal struct {
	Sealed   bool // it is in the tree
	Position int64
	Fault    *Fault
}

// VerifyEvery is how often Gerbang verifies its own database.
const VerifyEvery = 24 * time.Hour

// Integrity is the status of the audit log.
type Integrity struct {
	Key       string // that signs its checkpoints
	Retired   []RetiredKey
	Head      Checkpoint
	Unsealed  int64
	Last      Event   // the last verification; it has no id if there has been none
	Verifying bool    // another has been asked for
	Alarms    []Event // the latest
}

// Troubled reports whether the last verification failed, or an alarm has been
// raised since it.
func (i Integrity) Troubled() bool {
	return i.Last.Fault() != nil || len(i.Alarms) > 0 && i.Alarms[0].ID > i.Last.ID
}
