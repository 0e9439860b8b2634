package upstream

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionUpstreamPaused = models.NewAction("upstream_paused")
	actionUpstreamSet    = models.NewAction("upstream_set")
	actionUpstreamTested = models.NewAction("upstream_tested")
)
