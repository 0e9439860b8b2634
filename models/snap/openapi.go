package snap

import _ "embed" // for the description

// OpenAPI has the shape of every service that can be built in. Tests check real requests
// and answers against it.
//
//go:embed openapi.yaml
var OpenAPI []byte
