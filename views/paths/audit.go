package paths

// The pages of the log's integrity.
const (
	Integrity  = "/integrity"
	Verify     = "/integrity/verify"
	Checkpoint = "/integrity/checkpoint"
	Bundle     = "/integrity/bundle"
	AuditKey   = "/audit-key.txt"
)

// Authority says what let a top-up through.
func Authority(reference string) string { return Topup(reference) + "/authority" }

// Inclusion is the file that proves one event.
func Inclusion(eventID int64) string { return Event(eventID) + "/proof" }
