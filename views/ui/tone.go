package ui

// Tone is a colour with a meaning, and the icon that says the same without colour.
type Tone struct{ name, icon string }

// The tones.
var (
	Neutral = Tone{name: "neutral", icon: "info"}
	Info    = Tone{name: "info", icon: "info"}
	Good    = Tone{name: "good", icon: "circle-check"}
	Caution = Tone{name: "caution", icon: "triangle-alert"}
	Bad     = Tone{name: "bad", icon: "circle-alert"}
	Sandbox = Tone{name: "sandbox", icon: "flask-conical"}
)

// With returns the tone with another icon.
func (tone Tone) With(icon string) Tone { return Tone{name: tone.name, icon: icon} }

func (tone Tone) class() string { return "tone-" + tone.name }

// ToneOf returns the tone of a status. The same word looks the same, whatever
// it is the status of.
func ToneOf[S ~string](status S) Tone {
	switch status {
	case "active", "approved", "succeeded", "sent", "accepted", "complete",
		"passed", "collected", "delivered", "current":
		return Good.With("check")
	case "awaiting", "pending", "invited", "queued", "submitted",
		"received", "overlapping", "upcoming", "retrying":
		return Caution.With("clock")
	case "answering", "built_in":
		return Good.With("check")
	case "failing":
		return Bad
	case "unsteady":
		return Caution
	case "no_calls":
		return Neutral.With("moon")
	case "enforced":
		return Good.With("shield-check")
	case "evidenced":
		return Info.With("file-text")
	case "beyond_reach":
		return Neutral
	case "grant_added":
		return Info.With("plus")
	case "from_outside", "owes_papers":
		return Caution
	case "past_due":
		return Bad
	case "grant_ended", "unlinked":
		return Neutral.With("ban")
	case "review_due":
		return Caution.With("calendar-clock")
	case "review_unsigned":
		return Info.With("clock")
	case "review_later":
		return Neutral.With("check")
	case "review_overdue", "review_late":
		return Bad.With("clock")
	case "failed", "rejected", "not_met":
		return Bad.With("x")
	case "suspended", "deactivated", "terminated", "revoked", "ownerless", "paused", "stopped":
		return Bad.With("ban")
	case "incomplete", "expired", "uncollected", "open", "unknown":
		return Caution
	case "returned":
		return Caution.With("undo-2")
	case "draft":
		return Neutral.With("pencil")
	case "edited", "grant_altered":
		return Info.With("pencil")
	case "in_review":
		return Info.With("eye")
	case "scheduled":
		return Info.With("calendar-clock")
	case "not_started", "missing", "unchanged", "not_yet", "unmapped":
		return Neutral.With("circle-dashed")
	case "alert":
		return Info.With("bell")
	case "hold":
		return Caution.With("circle-pause")
	case "detected":
		return Info.With("eye")
	case "block", "blocked", "disconnected":
		return Bad.With("ban")
	case "off":
		return Neutral.With("circle-dashed")
	case "fraud":
		return Bad.With("shield-alert")
	case "false_alarm":
		return Neutral.With("check")
	case "frozen":
		return Info.With("snowflake")
	case "dormant":
		return Neutral.With("moon")
	case "closed":
		return Neutral.With("lock")
	case "live":
		return Info.With("banknote")
	case "sandbox":
		return Sandbox
	}
	return Neutral.With("undo-2")
}
