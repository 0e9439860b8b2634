package exports

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var actionExported = models.NewAction("exported")
