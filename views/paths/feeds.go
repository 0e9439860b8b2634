package paths

// The pages of the destinations of events.
const (
	Feeds   = "/destinations"
	NewFeed = "/destinations/new"
)

// Feed is a page below one of them.
func Feed(code, below string) string { return Feeds + "/at/" + code + "/" + below }
