package models

import (
	"slices"
	"strings"
	"time"
)

// DocumentStatus is where a file, or a whole item, stands.
type DocumentStatus string

// Missing and expired are worked out, not stored. A file that is removed is
// kept, since an old version may name it.
const (
	DocumentMissing  DocumentStatus = "missing"
	DocumentReceived DocumentStatus = "received"
	DocumentAccepted DocumentStatus = "accepted"
	DocumentRejected DocumentStatus = "rejected"
	DocumentExpired  DocumentStatus = "expired"
	DocumentRemoved  DocumentStatus = "removed"
)

// DocumentStatuses lists every status. An item has the first that any of its
// files has.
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
	return slices.DeleteFunc(slices.Clone(all), func(d Document) bool {
		return d.Status != DocumentReceived
	})
}

// Status returns the file that decides the status of an item, which is a
// missing one if it has none.
func (all Documents) Status(item string) Document {
	files := append(all.Of(item), Document{Status: DocumentMissing})
	rank := func(d Document) int { return slices.Index(DocumentStatuses, d.Status) }
	return slices.MinFunc(files, func(a, b Document) int { return rank(a) - rank(b) })
}

// Following returns what the version after last would name: the accepted files,
// and those of its own that have only expired. A needed item is never left
// empty: it keeps what it had until another file is accepted.
func (all Documents) Following(
	items []DocumentItem,
	last Dossier,
	form Form,
	channel Channel,
) []DocumentRef {
	var refs []DocumentRef
	for _, item := range items {
		had := len(refs)
		for _, d := range all.Of(item.Name) {
			onlyExpired := d.Status == DocumentExpired && last.Names(d.ID)
			if d.Status == DocumentAccepted || onlyExpired {
				refs = append(refs, d.DocumentRef)
			}
		}
		if len(refs) > had || !item.Needed(form, channel) {
			continue
		}
		for _, ref := range last.Documents {
			if ref.Item == item.Name {
				refs = append(refs, ref)
			}
		}
	}
	return refs
}

// ErrUnreviewed is the one problem of an application that is the provider's to
// mend.
var ErrUnreviewed = Refuse(Invalid, "error.document_unreviewed")

// Problems returns what keeps an application's papers from being complete.
func (all Documents) Problems(items []DocumentItem, form Form, channel Channel) Problems {
	var problems Problems
	for _, item := range items {
		d := all.Status(item.Name)
		switch {
		case d.Status == DocumentRejected:
			refusal := Refuse(Invalid, "error.document_rejected")
			problems.Add(item.Name, refusal.With("Reason", d.Reason))
		case d.Status == DocumentReceived:
			problems.Add(item.Name, ErrUnreviewed)
		case d.Status == DocumentExpired:
			refusal := Refuse(Invalid, "error.document_expired")
			problems.Add(item.Name, refusal.With("Day", d.ExpiresOn))
		case d.Status == DocumentMissing && item.Needed(form, channel):
			problems.Add(item.Name, Refuse(Invalid, "error.document_missing"))
		}
	}
	return problems
}

func documentFacts(refs []DocumentRef) Facts {
	facts := Facts{}
	for _, ref := range refs {
		line := ref.FileName + " · " + ref.Digest[:8]
		facts[ref.Item] = strings.TrimSpace(facts[ref.Item] + "\n" + line)
	}
	return facts
}
