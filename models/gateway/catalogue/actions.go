package catalogue

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionServicesRouted = models.NewAction("services_routed")
	actionServiceDefined = models.NewAction("service_defined")
)
