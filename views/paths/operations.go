package paths

// The pages of how Gerbang is being run.
const (
	Continuity = "/continuity"
	Firewall   = "/firewall"
)
