package snap

import (
	_ "embed"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// OpenAPI describes every service that can be built in. Tests check real requests and
// answers against it.
//
//go:embed openapi.yaml
var OpenAPI []byte

// Describe returns OpenAPI with only some of its services. It drops the others' lines, to
// keep the file as it was written. So an alias may refer only to an anchor of service 73,
// or of a service that is routed together with its own.
func Describe(services []models.Service) []byte {
	var paths []string
	for _, service := range services {
		paths = append(paths, "  "+Paths[service]+":\n")
	}
	var description []byte
	keep := true
	for line := range strings.Lines(string(OpenAPI)) {
		switch {
		case strings.HasPrefix(line, "  /"):
			keep = slices.Contains(paths, line)
		case !strings.HasPrefix(line, " "):
			keep = true
		}
		if keep {
			description = append(description, line...)
		}
	}
	return description
}
