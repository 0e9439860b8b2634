package capture

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
)

// harEntry is what is needed of one. HAR has no field for the caller, and lets a program
// add its own, whose names begin with an underscore.
type harEntry struct {
	Request struct {
		Method   string  `json:"method"`
		URL      string  `json:"url"`
		Headers  headers `json:"headers"`
		BodySize int64   `json:"bodySize"`
		PostData struct {
			Text     string `json:"text"`
			Encoding string `json:"encoding"`
		} `json:"postData"`
	} `json:"request"`
	Address     string  `json:"_address"`
	Certificate *string `json:"_certificate"`
}

var (
	errNoEntries = errors.New("it has no log.entries")
	errBrokenHAR = errors.New("its JSON is broken, or has been cut short")
)

// harReader decodes one value at a time, and none that is over maxEntryBytes.
type harReader struct {
	text    io.Reader
	left    int
	decoder *json.Decoder
}

func (h *harReader) Read(into []byte) (int, error) {
	if h.left <= 0 {
		return 0, errTooLong
	}
	n, err := h.text.Read(into[:min(len(into), h.left)])
	h.left -= n
	return n, err
}

func (h *harReader) token() (json.Token, error) {
	h.left = maxEntryBytes
	token, err := h.decoder.Token()
	return token, withoutContent(err)
}

func (h *harReader) value() (json.RawMessage, error) {
	h.left = maxEntryBytes
	var value json.RawMessage
	err := h.decoder.Decode(&value)
	return value, withoutContent(err)
}

// withoutContent replaces an error of package json, which quotes what it has met.
func withoutContent(err error) error {
	_, isSyntax := errors.AsType[*json.SyntaxError](err)
	if isSyntax || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errBrokenHAR
	}
	return err
}

// expect reads a bracket.
func (h *harReader) expect(bracket json.Delim) error {
	token, err := h.token()
	if err != nil {
		return err
	}
	if token != bracket {
		return errBrokenHAR
	}
	return nil
}

// enter reads into an object, up to the value of one of its keys.
func (h *harReader) enter(key string) error {
	if err := h.expect('{'); err != nil {
		return err
	}
	for h.decoder.More() {
		name, err := h.token()
		if err != nil || name == key {
			return err
		}
		if _, err := h.value(); err != nil {
			return err
		}
	}
	return errNoEntries
}

func (h *harReader) findEntries() error {
	if err := h.enter("log"); err != nil {
		return err
	}
	if err := h.enter("entries"); err != nil {
		return err
	}
	return h.expect('[')
}

func harRequests(text io.Reader) Requests {
	return func(yield func(Request, error) bool) {
		h := &harReader{text: text}
		h.decoder = json.NewDecoder(h)
		if err := h.findEntries(); err != nil {
			yield(Request{}, fmt.Errorf("the HAR file cannot be read: %w", err))
			return
		}
		for number := 1; h.decoder.More(); number++ {
			entry, err := h.value()
			if err != nil {
				yield(Request{}, fmt.Errorf("entry %d cannot be read: %w", number, err))
				return
			}
			request, unreadable := readEntry(entry)
			if !yield(numbered(number, request, unreadable), nil) {
				return
			}
		}
		if err := h.expect(']'); err != nil {
			yield(Request{}, fmt.Errorf("the HAR file cannot be read to its end: %w", err))
		}
	}
}

func readEntry(text []byte) (Request, error) {
	var entry harEntry
	if json.Unmarshal(text, &entry) != nil {
		return Request{}, errNotRequest
	}
	sent := entry.Request
	body := []byte(sent.PostData.Text)
	if sent.PostData.Encoding == "base64" {
		var err error
		body, err = base64.StdEncoding.DecodeString(sent.PostData.Text)
		if err != nil {
			return Request{}, errNoBody
		}
	}
	if len(body) == 0 && sent.BodySize > 0 {
		return Request{}, errNoBody
	}
	return recorded{
		method:      sent.Method,
		url:         sent.URL,
		address:     entry.Address,
		headers:     sent.Headers,
		body:        body,
		certificate: entry.Certificate,
	}.request()
}
