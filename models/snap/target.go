package snap

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// plainInTarget is what no HTTP library escapes, or reads as a pattern, in a URL.
const plainInTarget = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789" +
	"-._~/?&=:@,;+!$()*%"

var errTarget = models.Refuse(models.Invalid, "error.target")

// ParseTarget reads a path with any query. A target is signed, so it is returned in a
// spelling that every HTTP library sends as it is.
func ParseTarget(typed string) (string, error) {
	text, err := models.Paragraph(2000)(typed)
	if err != nil {
		return "", err
	}
	var escaped strings.Builder
	for _, c := range []byte("/" + strings.TrimPrefix(text, "/")) {
		if strings.IndexByte(plainInTarget, c) < 0 {
			fmt.Fprintf(&escaped, "%%%02X", c)
			continue
		}
		escaped.WriteByte(c)
	}
	target := strings.TrimSuffix(escaped.String(), "?")
	decoded, err := url.PathUnescape(target)
	if err != nil {
		return "", errTarget
	}
	path, _, _ := strings.Cut(decoded, "?")
	for _, shortened := range []string{"//", "/./", "/../"} {
		if strings.Contains(strings.TrimSuffix(path, "/")+"/", shortened) {
			return "", errTarget
		}
	}
	return target, nil
}
