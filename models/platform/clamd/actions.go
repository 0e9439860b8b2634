package clamd

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var actionDocumentInfected = models.NewAction("document_infected")
