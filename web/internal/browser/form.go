package browser

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"mime/multipart"
	"net/url"
	"strings"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/web/internal/request"
)

// MaxInputs is the most inputs that ReadForm accepts.
const MaxInputs = 1000

// The refusals of a form that cannot be read.
var (
	ErrFormTooLarge = models.Refuse(models.Invalid, "error.form_too_large")
	ErrFormBroken   = models.Refuse(models.Invalid, "error.form_broken")
)

// ReadForm returns the body of a POST, or else the query. The body may be
// multipart, and has at most limit bytes.
func (r *Request) ReadForm(limit int) (url.Values, error) {
	content, whole := request.Body(r.http, limit)
	if !r.Posted() {
		content = r.http.Request().URI().QueryString()
	}
	if !whole {
		return nil, incompleteForm(content, limit)
	}
	boundary := r.http.Request().Header.MultipartFormBoundary()
	if r.Posted() && len(boundary) > 0 {
		return readParts(multipart.NewReader(bytes.NewReader(content), string(boundary)))
	}
	if bytes.Count(content, []byte("&")) > MaxInputs {
		return nil, ErrFormTooLarge
	}
	return parseValues(content), nil
}

// ReadSmallForm is ReadForm for a POST that is never multipart, and whose limit
// is so low that its inputs need no counting.
func (r *Request) ReadSmallForm(limit int) (url.Values, error) {
	content, whole := request.Body(r.http, limit)
	if !whole {
		return nil, incompleteForm(content, limit)
	}
	return parseValues(content), nil
}

// incompleteForm says why only a part of a form was read.
func incompleteForm(content []byte, limit int) error {
	if len(content) > limit {
		return ErrFormTooLarge
	}
	return ErrFormBroken
}

// parseValues leaves out a pair that cannot be read.
func parseValues(encoded []byte) url.Values {
	values, _ := url.ParseQuery(string(encoded))
	return values
}

// readParts reads a form that may have files. The only files are keys: one
// named KEY_file stands in for the field KEY.
func readParts(parts *multipart.Reader) (url.Values, error) {
	values := url.Values{}
	files := url.Values{}
	for range MaxInputs {
		part, err := parts.NextPart()
		if errors.Is(err, io.EOF) {
			maps.Copy(values, files)
			return values, nil
		}
		if err != nil {
			return nil, ErrFormBroken
		}
		content, err := io.ReadAll(part)
		if err != nil {
			return nil, ErrFormBroken
		}
		field, isFile := strings.CutSuffix(part.FormName(), "_file")
		if !isFile {
			values.Add(field, string(content))
		} else if len(content) > 0 {
			files.Set(field, keys.AsText(content))
		}
	}
	return nil, ErrFormTooLarge
}

// Storable returns a copy of text without what PostgreSQL refuses.
func Storable(text string) string {
	text = strings.ReplaceAll(text, "\x00", "")
	return strings.Clone(strings.ToValidUTF8(text, "\uFFFD"))
}
