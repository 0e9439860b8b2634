package models

import "time"

// LostOrderWindow is how long after the reopening a new order may be the repeat of
// one that a restore has lost.
const LostOrderWindow = 7 * 24 * time.Hour

// RestoreSetting is the subject of the change that reopens live traffic.
var RestoreSetting = Object{Kind: ObjectSetting, ID: "live_traffic"}

// Restore is the last time that the database was put back to an earlier state.
// The zero value means never.
type Restore struct {
	At         time.Time `json:"at"`
	By         string    `json:"by,omitzero"`     // empty if Gerbang noticed it by itself
	Backup     string    `json:"backup,omitzero"` // empty if other tools did it
	BackTo     time.Time `json:"back_to"`
	ReopenedAt time.Time `json:"reopened_at,omitzero"`
}

// Closed reports whether live traffic is refused, which it is until two people
// have reopened it.
func (r Restore) Closed() bool { return !r.At.IsZero() && r.ReopenedAt.IsZero() }

// MayHaveLost reports whether an upstream may have paid an order of that time in
// an attempt that the restore has lost.
func (r Restore) MayHaveLost(orderedAt time.Time) bool {
	return r.Closed() || !r.At.IsZero() && orderedAt.Before(r.ReopenedAt.Add(LostOrderWindow))
}

// Facts returns the restore as a change and the audit log show it.
func (r Restore) Facts() Facts {
	return Facts{"name": r.Backup, "restored_to": Moment(r.BackTo), "restored_at": Moment(r.At)}
}
