package capture

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
)

// line is a request as JSON lines have it.
type line struct {
	Method      string          `json:"method"`
	URL         string          `json:"url"`
	Path        string          `json:"path"`
	Headers     headers         `json:"headers"`
	Body        json.RawMessage `json:"body"`
	Address     string          `json:"address"`
	Certificate *string         `json:"certificate"`
}

func lineRequests(text io.Reader) Requests {
	return func(yield func(Request, error) bool) {
		lines := bufio.NewScanner(text)
		lines.Buffer(nil, maxEntryBytes)
		number := 0
		for lines.Scan() {
			number++
			if len(bytes.TrimSpace(lines.Bytes())) == 0 {
				continue
			}
			request, unreadable := readLine(lines.Bytes())
			if !yield(numbered(number, request, unreadable), nil) {
				return
			}
		}
		err := lines.Err()
		if errors.Is(err, bufio.ErrTooLong) {
			err = errTooLong
		}
		if err != nil {
			yield(Request{}, fmt.Errorf("line %d cannot be read: %w", number+1, err))
		}
	}
}

func readLine(text []byte) (Request, error) {
	var l line
	if json.Unmarshal(text, &l) != nil {
		return Request{}, errNotRequest
	}
	// A body is a string, or else the JSON that was sent.
	body := []byte(l.Body)
	var quoted string
	if json.Unmarshal(l.Body, &quoted) == nil {
		body = []byte(quoted)
	}
	return recorded{
		method:      l.Method,
		url:         cmp.Or(l.URL, l.Path),
		address:     l.Address,
		headers:     l.Headers,
		body:        body,
		certificate: l.Certificate,
	}.request()
}

// headers is an object of names and values, or HAR's list of them.
type headers [][2]string

// UnmarshalJSON reads either.
func (h *headers) UnmarshalJSON(text []byte) error {
	var listed []struct{ Name, Value string }
	if json.Unmarshal(text, &listed) == nil {
		for _, header := range listed {
			*h = append(*h, [2]string{header.Name, header.Value})
		}
		return nil
	}
	var named map[string]headerValues
	if err := json.Unmarshal(text, &named); err != nil {
		return err
	}
	for name, values := range named {
		for _, value := range values {
			*h = append(*h, [2]string{name, value})
		}
	}
	return nil
}

// headerValues is a string, a list of them, or the number that a logger has made of one.
type headerValues []string

// UnmarshalJSON reads any of those.
func (v *headerValues) UnmarshalJSON(text []byte) error {
	var one string
	if json.Unmarshal(text, &one) == nil {
		*v = headerValues{one}
		return nil
	}
	var number json.Number
	if json.Unmarshal(text, &number) == nil {
		*v = headerValues{number.String()}
		return nil
	}
	return json.Unmarshal(text, (*[]string)(v))
}
