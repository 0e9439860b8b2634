package console

import (
	"maps"
	"strings"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/ui"
	"github.com/gerbang-snap/gerbang/web/internal/browser"
	edge "github.com/gerbang-snap/gerbang/web/internal/request"
)

// MaxForm is the largest form, with its files. A dossier with sixteen people
// and two large keys takes a tenth of that.
const MaxForm = 1 << 20

const (
	// smallForm is what fasthttp has read before any handler runs. It takes
	// nothing from a quota.
	smallForm = 8 << 10

	// formCopies is how many times its size a form can take while it is parsed,
	// checked and shown again.
	formCopies = 8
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
			// Let the form arrive, so that its sender can read the refusal.
			edge.Body(r.http, 0)
			return err
		}
	}
	values, err := r.browser.ReadForm(MaxForm)
	if err != nil {
		return err
	}
	r.typed = models.Form{}
	for name, list := range values {
		text := browser.Storable(strings.Join(list, ","))
		if !isVerbatim(name) {
			text = models.WithoutInvisible(text)
		}
		r.typed[name] = text
	}
	return nil
}

// isVerbatim reports whether each character of an input counts, even one that cannot be
// seen: it is compared with a stored secret, or is signed.
func isVerbatim(name string) bool {
	return strings.HasSuffix(name, "password") || name == "request_body"
}

// withoutPrivateKeys is for showing a form again: a private key that was pasted
// by mistake goes no further.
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
	maps.DeleteFunc(kept, func(name, _ string) bool { return isSecretInput(name) })
	return kept
}

func isSecretInput(name string) bool {
	return strings.HasSuffix(name, "password") ||
		strings.HasSuffix(name, "_secret") ||
		name == "code" ||
		name == ui.CSRFField
}
