package console

import (
	"bytes"
	"context"
	"errors"
	"io"
	"iter"
	"mime/multipart"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/web/internal/browser"
)

// MaxUpload is the most that one form may carry in files.
const MaxUpload = 200 << 20

// The limits on what a form with files has beside them, and the memory that
// this can take.
const (
	maxUploadInputs = 10
	maxUploadInput  = 8 << 10
	maxPartHeaders  = 16 << 10
	uploadMemory    = maxUploadInputs * (maxUploadInput + maxPartHeaders)
)

var (
	errFormBroken     = browser.ErrFormBroken
	errUploadTooLarge = models.Refuse(models.Invalid, "error.upload_too_large")
	errNoFile         = models.Refuse(models.Invalid, "error.no_file")
)

// upload is a form that has been read as far as its first file, so that
// nobody's files are taken before they have signed in.
type upload struct {
	body  io.Reader
	parts *multipart.Reader // reads body through Read
	part  *multipart.Part   // the current one
	left  int               // how much more Read will give
}

func (u *upload) Read(into []byte) (int, error) {
	if u.left <= 0 {
		return 0, errFormBroken
	}
	n, err := u.body.Read(into)
	u.left -= n
	return n, err
}

// next moves on to the next part, or leaves none at the end of the form.
// It limits the part's headers, of which package multipart would hold 10 MB.
func (u *upload) next() error {
	if u.part != nil {
		if _, err := io.Copy(io.Discard, u.part); err != nil {
			return errFormBroken
		}
	}
	u.left = maxPartHeaders
	part, err := u.parts.NextPart()
	u.left = MaxUpload
	u.part = part
	if err != nil && err != io.EOF { // a wrapped EOF is a form that was cut short
		return errFormBroken
	}
	return nil
}

// file is a file that was chosen for an input. It is read as it arrives.
type file struct {
	input, name string
	part        *multipart.Part
}

func (f file) Read(into []byte) (int, error) {
	n, err := f.part.Read(into)
	if err != nil && !errors.Is(err, io.EOF) {
		return n, errFormBroken
	}
	return n, err
}

// readUpToFiles is readForm for a route that takes files. The form's other
// inputs must come before them.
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
	if err := r.allowance.work.Reserve(r.ctx, uploadMemory); err != nil {
		return err
	}
	r.files.body = r.bodyReader()
	r.files.parts = multipart.NewReader(&r.files, boundary)
	for range maxUploadInputs {
		if err := r.files.next(); err != nil {
			return err
		}
		part := r.files.part
		if part == nil || strings.Contains(part.Header.Get("Content-Disposition"), "filename") {
			return nil
		}
		value, err := io.ReadAll(io.LimitReader(part, maxUploadInput))
		if err != nil {
			return errFormBroken
		}
		r.typed[part.FormName()] = browser.Storable(string(value))
	}
	return browser.ErrFormTooLarge
}

func (r *request) bodyReader() io.Reader {
	if !r.http.Request().IsBodyStream() {
		return bytes.NewReader(r.http.Request().Body())
	}
	// A MultiReader reads nothing after its end, where fasthttp's chunked
	// stream would wait for another chunk.
	stream := r.http.Context().RequestBodyStream()
	return io.MultiReader(io.LimitReader(stream, MaxUpload))
}

// Files yields each file as it begins. It ends with an error if the form is cut
// short, or if no file was chosen.
func (r *request) Files() iter.Seq2[file, error] {
	return func(yield func(file, error) bool) {
		// If the connection is dead, the next read fails too.
		conn := r.http.Context().Conn()
		_ = conn.SetReadDeadline(time.Now().Add(longRequestTimeout))

		chosen := false
		for count := 0; r.files.part != nil; count++ {
			if r.files.part.FileName() != "" {
				chosen = true
				if !yield(fileIn(r.files.part), nil) {
					return
				}
			}
			err := r.files.next()
			if err != nil || count > browser.MaxInputs {
				yield(file{}, errFormBroken)
				return
			}
		}
		if !chosen {
			yield(file{}, errNoFile)
		}
	}
}

func fileIn(part *multipart.Part) file {
	return file{
		input: part.FormName(),
		name:  browser.Storable(part.FileName()),
		part:  part,
	}
}

// File is Files for a form that takes one.
func (r *request) File() (file, error) {
	for first, err := range r.Files() {
		return first, err
	}
	return file{}, errNoFile
}

// WholeFile is File for work that needs all of it in memory, which it reserves
// in ctx. It returns the file's name and content. The content is cut one byte
// past the limit, so the caller can see that it is too large.
func (r *request) WholeFile(ctx context.Context, limit int) (string, []byte, error) {
	chosen, err := r.File()
	if err != nil {
		return "", nil, err
	}
	size := limit + 1
	if announced := r.http.Request().Header.ContentLength(); announced >= 0 {
		size = min(size, announced)
	}
	if err := models.Reserve(ctx, size); err != nil {
		return "", nil, err
	}
	content := make([]byte, size)
	size, err = io.ReadFull(chosen, content)
	if errors.Is(err, errFormBroken) {
		return "", nil, err
	}
	return chosen.name, content[:size], nil
}

// drainFiles lets a refused upload arrive. A browser that is still sending
// would otherwise show a broken connection, not our answer.
func (r *request) drainFiles() {
	if r.files.body != nil && (r.sentFromOurPage() || r.sentFromAnOldPage()) {
		_, _ = io.Copy(io.Discard, r.files.body)
	}
}
