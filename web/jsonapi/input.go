package jsonapi

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/web/internal/request"
)

const (
	maxFilter = 400
	maxInput  = 128 << 10 // which has room for a PGP key
)

var cursorShape = regexp.MustCompile(`^o\d{1,17}_\d{1,18}(\.\d)?$`)

// readFilters refuses what the console would pass over. A script that misspells a filter
// or a cursor would otherwise get the wrong rows, and not know.
func readFilters(c *fiber.Ctx, known []string) (models.Form, error) {
	query, err := url.ParseQuery(string(c.Request().URI().QueryString()))
	if err != nil {
		return nil, errFilterValue
	}
	filters := models.Form{}
	for name, values := range query {
		value := values[0]
		switch {
		case !slices.Contains(known, name):
			return nil, errFilter.At(name).With("Choices", strings.Join(known, ", "))
		case len(values) > 1, models.Storable(value, maxFilter) != value:
			return nil, errFilterValue.At(name)
		case name == "page" && value != "" && !cursorShape.MatchString(value):
			return nil, errCursor.At(name)
		}
		filters[name] = value
	}
	return filters, nil
}

var byteOrderMark = []byte("\uFEFF") // which PowerShell writes

// readInput reads a body that has only the fields of T.
func readInput[T any](c *call) (T, error) {
	var input T
	text, whole := request.Body(c.http, maxInput)
	if len(text) > maxInput {
		return input, errInputSize
	}
	text = bytes.TrimPrefix(text, byteOrderMark)
	if !whole || !snap.IsObject(text) {
		return input, errInput
	}
	return decodeFields[T](text, errInput)
}

// decodeFields reads an object that has only the fields of T, or returns the refusal
// at the field that is unknown or mistyped.
func decodeFields[T any](text []byte, refusal *models.Error) (T, error) {
	var fields T
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&fields); err != nil {
		return fields, refusal.At(fieldAtFault(err))
	}
	return fields, nil
}

func fieldAtFault(err error) string {
	if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return mistyped.Field
	}
	_, unknown, _ := strings.Cut(err.Error(), "unknown field ") // which has no type of its own
	return strings.Trim(unknown, `"`)
}

// idempotencyKey reads the header. Its draft standard puts the key in quotes, and most
// clients do not.
func idempotencyKey(c *fiber.Ctx) string {
	return strings.Clone(strings.Trim(c.Get("Idempotency-Key"), `"`))
}
