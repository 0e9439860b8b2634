package console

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
	"github.com/gerbang-snap/gerbang/views/ui"
	"github.com/gerbang-snap/gerbang/web/internal/browser"
	edge "github.com/gerbang-snap/gerbang/web/internal/request"
)

// MaxForm is the largest form, with its files. A dossier with sixteen people and two large keys is a tenth of it.
const MaxForm = 1 << 20

const (
	maxInputs = 1000

	// smallForm is what fasthttp has read before any handler runs. It takes nothing from a quota.
	smallForm = 8 << 10

	// formCopies is how many times its size a form can take while it is parsed, checked and shown again.
	formCopies = 8
)

var (
	errFormTooLarge = models.Refuse(models.Invalid, "error.form_too_large")
	errFormBroken   = models.Refuse(models.Invalid, "error.form_broken")
)

// formSize returns the most that readForm can have to hold.
func (r *request) formSize() int {
	const chunked = -1
	announced := r.http.Request().Header.ContentLength()
	if announced == chunked {
		return MaxForm
	}
	return min(announced, MaxForm)
}

// readForm fills in what was typed.
func (r *request) readForm() error {
	if size := r.formSize(); size > smallForm {
		if err := r.allowance.work.Reserve(r.ctx, formCopies*size); err != nil {
			edge.Body(r.http, 0) // lets it arrive, so that its sender can read the refusal
			return err
		}
	}
	body, whole := edge.Body(r.http, MaxForm)
	if !r.posted() {
		body = r.http.Request().URI().QueryString()
	}
	var values url.Values
	var err error
	switch boundary := r.http.Request().Header.MultipartFormBoundary(); {
	case !whole && len(body) <= MaxForm:
		return errFormBroken
	case !whole:
		return errFormTooLarge
	case r.posted() && len(boundary) > 0:
		values, err = readParts(multipart.NewReader(bytes.NewReader(body), string(boundary)))
	case bytes.Count(body, []byte("&")) > maxInputs:
		return errFormTooLarge
	default:
		values, _ = url.ParseQuery(string(body)) // a pair that cannot be read is left out
	}
	r.typed = models.Form{}
	for name, list := range values {
		r.typed[name] = browser.Storable(strings.Join(list, ","))
	}
	return err
}

// readParts reads a form that may have files. The only files are keys: one named KEY_file stands in for the field KEY.
func readParts(parts *multipart.Reader) (url.Values, error) {
	values, files := url.Values{}, url.Values{}
	for range maxInputs {
		part, err := parts.NextPart()
		if errors.Is(err, io.EOF) {
			maps.Copy(values, files)
			return values, nil
		}
		if err != nil {
			return nil, errFormBroken
		}
		content, err := io.ReadAll(part)
		if err != nil {
			return nil, errFormBroken
		}
		if field, isFile := strings.CutSuffix(part.FormName(), "_file"); !isFile {
			values.Add(field, string(content))
		} else if len(content) > 0 {
			files.Set(field, keys.AsText(content))
		}
	}
	return nil, errFormTooLarge
}

// withoutPrivateKeys is for showing a form again: a private key that was pasted by mistake goes no further.
func withoutPrivateKeys(typed models.Form) models.Form {
	kept := maps.Clone(typed)
	maps.DeleteFunc(kept, func(_, value string) bool { return keys.HoldsPrivateKey(value) })
	return kept
}

func hasPassword(typed models.Form) bool {
	for name := range typed {
		if strings.HasSuffix(name, "password") {
			return true
		}
	}
	return false
}

func withoutSecrets(typed models.Form) models.Form {
	kept := withoutPrivateKeys(typed)
	maps.DeleteFunc(kept, func(name, _ string) bool {
		return strings.HasSuffix(name, "password") || strings.HasSuffix(name, "_secret") ||
			name == "code" ||
			name == ui.CSRFField
	})
	return kept
}
