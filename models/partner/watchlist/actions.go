package watchlist

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionListed   = models.NewAction("listed")
	actionUnlisted = models.NewAction("unlisted")
)
