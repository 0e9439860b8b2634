package paths

// The pages of fraud detection.
const (
	Cases           = "/cases"
	Rules           = "/rules"
	NewRule         = "/rules/new"
	Watchlist       = "/watchlist"
	NewListing      = "/watchlist/new"
	WatchlistImport = "/watchlist/import"
)

// Case is a case's page, or an action on it.
func Case(id int64, below ...string) string { return item(Cases, id, below) }

// Rule is a rule's page, or one below it.
func Rule(number int64, below ...string) string { return item(Rules, number, below) }

// Unlist is where an entry's removal from the watch list is proposed.
func Unlist(id int64) string { return item(Watchlist, id, []string{"remove"}) }
