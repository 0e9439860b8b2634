package paths

import "strconv"

// Staff's pages about ASPI's test.
const (
	GoingLive = "/go-live"
	NewLetter = GoingLive + "/letters/new"

	Scenarios      = GoingLive + "/scenarios"
	ScenariosFile  = Scenarios + "/file"
	ResetScenarios = Scenarios + "/reset"
)

// GoLive is a partner's own test, or a file of it.
func GoLive(partnerID int64, below ...string) string {
	return Partner(partnerID, append([]string{"sandbox", "go-live"}, below...)...)
}

// RemoveLetter takes a recommendation letter back.
func RemoveLetter(id int64) string {
	return GoingLive + "/letters/" + strconv.FormatInt(id, 10) + "/remove"
}
