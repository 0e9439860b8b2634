package snap

import _ "embed"

// OpenAPI describes the services. Tests check real requests and answers against it.
//
//go:embed openapi.yaml
var OpenAPI []byte
