package models

import (
	"slices"
	"strings"
	"time"
)

// Topic is something that the standard wants the provider, and each partner, to
// have in writing.
type Topic string

// The topics.
const (
	KeyAccessProcedure    Topic = "key_access"
	KeyLifeCycleProcedure Topic = "key_life_cycle"
	UserPolicy            Topic = "user_management"
	CyberPolicy           Topic = "cyber_management"
	DataPolicy            Topic = "data_protection"
	DevelopmentPolicy     Topic = "secure_development"
	ChangePolicy          Topic = "change_management"
	GovernancePolicy      Topic = "governance"
	Certification         Topic = "certification"
	FraudProcedure        Topic = "fraud_procedure"
	IndependentAudit      Topic = "independent_audit"
	FirewallProcedure     Topic = "firewall_procedure"
	FirewallTest          Topic = "firewall_test"
)

// The controls that the provider may run outside Gerbang. None needs a document, and only
// the provider's register takes one.
const (
	ExternalBackups     Topic = "external_backups"
	ExternalFraudSystem Topic = "external_fraud_system"
	ExternalFirewall    Topic = "external_firewall"
)

// ExternalTopics lists those, in the standard's order.
var ExternalTopics = []Topic{ExternalBackups, ExternalFraudSystem, ExternalFirewall}

// TopicsOf returns the topics that a partner's register takes, or with no partner
// the provider's.
func TopicsOf(partnerID int64) []Topic {
	if partnerID == 0 {
		return slices.Concat(Topics, ExternalTopics)
	}
	return Topics
}

// Policies is the six of §2.1.13 a, and Topics is all, in the standard's order.
var (
	Policies = []Topic{
		UserPolicy,
		CyberPolicy,
		DataPolicy,
		DevelopmentPolicy,
		ChangePolicy,
		GovernancePolicy,
	}
	Topics = slices.Concat([]Topic{KeyAccessProcedure, KeyLifeCycleProcedure}, Policies,
		[]Topic{Certification, FraudProcedure, IndependentAudit, FirewallProcedure, FirewallTest})
)

// Key names the message that says what the topic is.
func (t Topic) Key() string { return "topic." + string(t) }

// Clause returns where the standard asks for it.
func (t Topic) Clause() string {
	switch t {
	case KeyAccessProcedure:
		return "1.8 (1)"
	case KeyLifeCycleProcedure:
		return "1.8 (3)"
	case Certification:
		return "2.1.13 b"
	case ExternalBackups:
		return "2.1.12 (3)"
	case FraudProcedure, ExternalFraudSystem:
		return "2.1.13 c"
	case IndependentAudit:
		return "2.1.13 d"
	case FirewallProcedure, FirewallTest, ExternalFirewall:
		return "2.1.13 e"
	default:
		return "2.1.13 a"
	}
}

// EntryStatus is where an entry of a register stands. It is worked out, never stored.
type EntryStatus string

// Only a current entry is evidence.
const (
	EntryCurrent    EntryStatus = "current"
	EntryOverdue    EntryStatus = "review_overdue"
	EntryMissing    EntryStatus = "missing"
	EntrySuperseded EntryStatus = "replaced"
	EntryWithdrawn  EntryStatus = "withdrawn"
)

// EntryStatuses lists them all.
var EntryStatuses = []EntryStatus{
	EntryCurrent,
	EntryOverdue,
	EntryMissing,
	EntrySuperseded,
	EntryWithdrawn,
}

// RegisterEntry is one document in a register. It is never edited: a later one
// for its topic replaces it.
type RegisterEntry struct {
	ID         int64
	PartnerID  int64 `gorm:"default:null"` // zero for the provider's own
	Topic      Topic
	Title      string
	ReviewBy   string // the last day on which it counts
	File       string // its name where the content is kept
	FileName   string
	MediaType  string
	Size       int64
	Digest     string // SHA-256, in hex
	UploadedBy string
	CreatedAt  time.Time
	Seal       string

	PartnerName string      `gorm:"->"`
	Withdrawal  string      `gorm:"->"` // why it was withdrawn
	Status      EntryStatus `gorm:"->"`
}

// Extension returns the end of a file name that goes with the entry's content.
func (e RegisterEntry) Extension() string {
	_, subtype, _ := strings.Cut(e.MediaType, "/")
	return "." + subtype
}

// Object names the entry in the audit log.
func (e RegisterEntry) Object() Object {
	return Object{Kind: ObjectRegisterEntry, ID: formatID(e.ID), Name: e.Title}
}

// Stands reports whether the entry is the one that answers for its topic, in time or not.
func (e RegisterEntry) Stands() bool { return e.Status == EntryCurrent || e.Status == EntryOverdue }

// RegisterRights returns who may see and who may keep a partner's register, or
// with no partner the provider's.
func RegisterRights(partnerID int64) (view, keep Permission) {
	if partnerID == 0 {
		return ViewRegister, KeepRegister
	}
	return ViewDocuments, KeepPartnerRegister
}

// Register is what one party has put in writing.
type Register struct {
	Owner   Partner         // the zero value for the provider
	Entries []RegisterEntry // the newest first
}

// On returns the entry that answers for a topic, which is a missing one if none does.
func (r Register) On(topic Topic) RegisterEntry {
	for _, entry := range r.Entries {
		if entry.Topic == topic && entry.Stands() {
			return entry
		}
	}
	return RegisterEntry{
		PartnerID:   r.Owner.ID,
		PartnerName: r.Owner.Name,
		Topic:       topic,
		Status:      EntryMissing,
	}
}

// Lines returns the entry of each topic, and of each external one that has any.
func (r Register) Lines() []RegisterEntry {
	var lines []RegisterEntry
	for _, topic := range Topics {
		lines = append(lines, r.On(topic))
	}
	for _, topic := range ExternalTopics {
		if entry := r.On(topic); entry.Stands() {
			lines = append(lines, entry)
		}
	}
	return lines
}

// Having returns those of topics whose entry has that status.
func (r Register) Having(status EntryStatus, topics ...Topic) []Topic {
	return slices.DeleteFunc(slices.Clone(topics), func(topic Topic) bool {
		return r.On(topic).Status != status
	})
}

// NextReview returns the earliest review date among topics, or nothing if none
// has an entry.
func (r Register) NextReview(topics ...Topic) string {
	var day string
	for _, topic := range topics {
		if by := r.On(topic).ReviewBy; by != "" && (day == "" || by < day) {
			day = by
		}
	}
	return day
}

// Past returns the entries that have been replaced or withdrawn.
func (r Register) Past() []RegisterEntry {
	return slices.DeleteFunc(slices.Clone(r.Entries), RegisterEntry.Stands)
}

// Open reports whether the register takes entries. A partner's does while the
// partner is in business.
func (r Register) Open() bool { return r.Owner.ID == 0 || r.Owner.Approved() && !r.Owner.Ended() }
