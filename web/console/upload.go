package console

import (
	"bytes"
	"errors"
	"io"
	"iter"
	"mime/multipart"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/web/internal/browser"
)

// MaxUpload is the most that one form may carry in files. Only one of them is in memory at a time.
const MaxUpload = 200 << 20

var (
	errUploadTooLarge = models.Refuse(models.Invalid, "error.upload_too_large")
	errNoFile         = models.Refuse(models.Invalid, "error.no_file")
)

// upload is a form that has been read as far as its first file, so that nobody's files are taken before they have signed in.
type upload struct {
	body  io.Reader
	parts *multipart.Reader
	first *multipart.Part
}

// file is one that was chosen for an input. Its content is cut one byte past the limit, which tells that it is over.
type file struct {
	input, name string
	content     []byte
}

// readUpToFiles is readForm for a route that takes files. The form's other inputs must come before them.
func (r *request) readUpToFiles() error {
	sent := r.http.Request()
	boundary := string(sent.Header.MultipartFormBoundary())
	if boundary == "" {
		return r.readForm()
	}
	r.typed = models.Form{}
	if sent.Header.ContentLength() > MaxUpload {
		return errUploadTooLarge
	}
	if sent.IsBodyStream() {
		// A MultiReader reads nothing after its end, where fasthttp's chunked stream would wait for another chunk.
		r.files.body = io.MultiReader(io.LimitReader(r.http.Context().RequestBodyStream(), MaxUpload))
	} else {
		r.files.body = bytes.NewReader(sent.Body())
	}
	r.files.parts = multipart.NewReader(r.files.body, boundary)
	for range 10 {
		part, err := r.files.parts.NextPart()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return errFormBroken
		}
		if strings.Contains(part.Header.Get("Content-Disposition"), "filename") {
			r.files.first = part
			return nil
		}
		value, err := io.ReadAll(io.LimitReader(part, 8<<10))
		if err != nil {
			return errFormBroken
		}
		r.typed[part.FormName()] = browser.Storable(string(value))
	}
	return errFormTooLarge
}

// Files yields each file as it arrives. It ends with an error if the form is cut short, or if no file was chosen.
func (r *request) Files(limit int64) iter.Seq2[file, error] {
	return func(yield func(file, error) bool) {
		_ = r.http.Context().Conn().SetReadDeadline(time.Now().Add(longDeadline)) // a dead connection fails the read too
		ending := error(errNoFile)
		part := r.files.first
		for count := 0; part != nil; count++ {
			content, err := io.ReadAll(io.LimitReader(part, limit+1))
			if err == nil && part.FileName() != "" {
				if ending = nil; !yield(file{part.FormName(), browser.Storable(part.FileName()), content}, nil) {
					return
				}
			}
			if err == nil {
				part, err = r.files.parts.NextPart()
			}
			if err != nil && err != io.EOF || count > maxInputs { //nolint:errorlint // a wrapped EOF is a form that was cut short
				part, ending = nil, errFormBroken
			}
		}
		if ending != nil {
			yield(file{}, ending)
		}
	}
}

// File is Files for a form that takes one.
func (r *request) File(limit int64) (file, error) {
	for first, err := range r.Files(limit) {
		return first, err
	}
	return file{}, errNoFile
}

// drainFiles lets a refused upload arrive. A browser that is still sending would otherwise show a broken connection, not our answer.
func (r *request) drainFiles() {
	if r.files.body != nil && (r.sentFromOurPage() || r.sentFromAnOldPage()) {
		_, _ = io.Copy(io.Discard, r.files.body)
	}
}
