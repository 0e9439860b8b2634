package console

import (
	"errors"
	"io"
	"log/slog"
	"mime"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/onboarding"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

// documentMemory is what a document holds while it waits for its sender or its
// reader: one part, and buffers. More copies are made only with a connection to
// the database, and those are few.
const documentMemory = 2 * models.DocumentPartSize

func (c *Console) listDocuments(r *request) error { return showForm(r, c.draft, views.Documents) }

func (c *Console) exportDocuments(r *request) error {
	return sendPartnerList(r, views.DocumentsTable, c.Onboarding.Documents)
}

// uploadDocuments keeps every file that it can, so that only those refused have
// to be chosen again.
func (c *Console) uploadDocuments(r *request) error {
	if err := models.Reserve(r.ctx, documentMemory); err != nil {
		return r.Retry(err, c.listDocuments)
	}
	err := c.storeDocuments(r)
	noneRefused := err == nil || errors.Is(err, errNoFile)
	if noneRefused && r.http.Query("then") == "check" {
		return r.Redirect(paths.Partner(r.ID("partner"), "check"))
	}
	if err != nil {
		return r.Retry(err, c.listDocuments)
	}
	return r.Done("done.uploaded", paths.Partner(r.ID("partner"), "documents"))
}

// storeDocuments stores each file of the form, and gathers the problems of
// those that are refused. Any other error stops it.
func (c *Console) storeDocuments(r *request) error {
	var problems models.Problems
	for file, err := range r.Files() {
		if err != nil { // the form was cut short or had no file, and ends here
			problems.Add("", err)
			break
		}
		err := r.whileConnected(func() error {
			return c.Onboarding.Upload(r.ctx, r.Actor, r.ID("partner"), onboarding.Upload{
				Item:     file.input,
				FileName: file.name,
				Stream:   file,
				Checked:  r.typed["checked"] != "",
			})
		})
		if err == nil || errors.Is(err, errFormBroken) { // Files reports a broken form next
			continue
		}
		if kind := models.KindOf(err); kind != models.Invalid && kind != models.Unavailable {
			return err
		}
		problems.Add("", err)
	}
	return problems.Err()
}

// document returns the file in the path, and the draft that it belongs to.
func (c *Console) document(r *request) (models.Document, models.Draft, error) {
	document, err := c.Onboarding.Document(r.ctx, r.Actor, r.ID("document"))
	if err != nil {
		return models.Document{}, models.Draft{}, err
	}
	draft, err := c.Onboarding.Draft(r.ctx, r.Actor, document.PartnerID)
	if err != nil {
		return models.Document{}, models.Draft{}, err
	}
	return document, draft, nil
}

func (c *Console) showDocument(r *request) error {
	document, draft, err := c.document(r)
	if err != nil {
		return err
	}
	initial := models.Form{"expires_on": document.ExpiresOn, "reason": document.Reason}
	return r.Render(views.Document(document, draft, r.Form(initial)))
}

func (c *Console) openDocument(r *request) error {
	if err := r.allowance.answer.Reserve(r.ctx, documentMemory); err != nil {
		return err
	}
	document, content, err := c.Onboarding.Open(r.ctx, r.Actor, r.ID("document"))
	if err != nil {
		return err
	}
	item := strings.TrimPrefix(document.Item, "doc_")
	name := item + "-" + document.Object().ID + document.Extension()
	return r.showFile(name, document.MediaType, document.Size, content)
}

// showFile sends an upload as the type that its content was judged to be,
// whatever it is called, into a sandbox that has no script and no access to the
// console.
func (r *request) showFile(name, mediaType string, size int64, content io.Reader) error {
	disposition := mime.FormatMediaType("inline", map[string]string{"filename": name})
	r.http.Set(fiber.HeaderContentType, mediaType)
	r.http.Set(fiber.HeaderContentDisposition, disposition)
	r.http.Set(fiber.HeaderContentSecurityPolicy, filePolicy)
	r.http.Set(fiber.HeaderCrossOriginResourcePolicy, "same-origin")
	log := r.console.Config.Logger.With("request", r.Actor.RequestID)
	return r.http.SendStream(loggedReader{content: content, log: log}, int(size))
}

// filePolicy is the Content-Security-Policy of an uploaded file.
const filePolicy = "sandbox; default-src 'none'; style-src 'unsafe-inline'; " +
	"frame-ancestors 'self'"

// loggedReader logs why a document broke off. Its reader sees only that the
// connection was cut.
type loggedReader struct {
	content io.Reader
	log     *slog.Logger
}

func (l loggedReader) Read(into []byte) (int, error) {
	n, err := l.content.Read(into)
	if err != nil && !errors.Is(err, io.EOF) {
		l.log.Error("a download was cut short", "cause", err.Error())
	}
	return n, err
}

// decideDocument goes on to the next file that waits, so that checking twenty
// takes twenty clicks.
func (c *Console) decideDocument(r *request) error {
	input := forms.DocumentDecision(r.typed)
	if err := c.Onboarding.Decide(r.ctx, r.Actor, r.ID("document"), input); err != nil {
		return r.Retry(err, c.showDocument)
	}
	_, draft, err := c.document(r)
	if err != nil {
		return err
	}
	if waiting := draft.Documents.Unchecked(); len(waiting) > 0 {
		return r.Done("done.document_next", paths.Document(waiting[0].ID))
	}
	return r.Done("done.document_last", paths.Partner(draft.Partner.ID, "documents"))
}

func (c *Console) removeDocument(r *request) error {
	document, err := c.Onboarding.Document(r.ctx, r.Actor, r.ID("document"))
	if err != nil {
		return r.Retry(err, c.showDocument)
	}
	if err := c.Onboarding.Remove(r.ctx, r.Actor, document.ID); err != nil {
		return r.Retry(err, c.showDocument)
	}
	return r.Done("done.document_removed", paths.Partner(document.PartnerID, "documents"))
}
