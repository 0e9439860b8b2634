package paths

// The pages of partners that come from another gateway.
const (
	MoveIn    = "/move-in"
	MovedIn   = "/moved-in"
	InviteAll = MovedIn + "/invite"
)
