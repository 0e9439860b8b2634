package capture_test

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/gerbang-snap/gerbang/models/gateway/capture"
)

// read describes each request of a capture on a line, and ends with any error.
func read(file string) string {
	var lines []string
	_, requests := capture.Open(strings.NewReader(file))
	for r, err := range requests {
		switch {
		case err != nil:
			lines = append(lines, err.Error())
		case r.Unreadable != nil:
			lines = append(lines, fmt.Sprint(r.Number, ": ", r.Unreadable))
		default:
			lines = append(lines, fmt.Sprintf("%d: %s %s %s %s %s",
				r.Number, r.Method, r.Target, r.Header("channel-id"), r.Body, r.Address))
		}
	}
	return strings.Join(lines, "\n")
}

const (
	line = `{"method":"POST","path":"/v1.0/a%2fb?c=%7E","headers":{"CHANNEL-ID":"95221"},` +
		`"body":"{\"b\": 1,\"a\":\"\\/\"}","address":"::ffff:203.0.113.7"}`
	entry = `{"_address":"203.0.113.7:443","response":{"status":200},"request":{"method":"POST",
		"url":"https://lama.example:8443/v1.0/a%2fb?c=%7E",
		"headers":[{"name":"Channel-Id","value":"95221"}],
		"postData":{"text":"{\"b\": 1,\"a\":\"\\/\"}"}}}`
	harOpening = `{"log": {"version":"1.2","pages":[{"entries":[]}],"entries":[`
	described  = `1: POST /v1.0/a%2fb?c=%7E 95221 {"b": 1,"a":"\/"} 203.0.113.7`
)

func TestEverySpellingOfACaptureGivesTheBytesThatWereSigned(t *testing.T) {
	inUTF16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(line)
	if err != nil {
		t.Fatal(err)
	}
	const quotedBody = `"{\"b\": 1,\"a\":\"\\/\"}"`
	inBase64 := `"eyJiIjogMSwiYSI6IlwvIn0=","encoding":"base64"`
	for name, file := range map[string]string{
		"a line":             line,
		"Windows":            "\ufeff" + line + "\r\n\r\n",
		"UTF-16":             inUTF16,
		"a body that is raw": strings.Replace(line, quotedBody, `{"b": 1,"a":"\/"}`, 1),
		"a header's list":    strings.Replace(line, `"95221"`, `["95221"]`, 1),
		"a header's number":  strings.Replace(line, `"95221"`, `95221`, 1),
		"HAR":                "\ufeff" + harOpening + entry + "]}}",
		"HAR with base64":    harOpening + strings.Replace(entry, quotedBody, inBase64, 1) + "]}}",
	} {
		if got := read(file); got != described {
			t.Errorf("%s: got %q, want %q", name, got, described)
		}
	}
}

func TestWhatCannotBeReadIsNamedAndNeverQuoted(t *testing.T) {
	const bodiless = `{"method":"POST","url":"/","headers":{"Content-Length":"9"}}`
	elsewhere := strings.Replace(line, "::ffff:203.0.113.7", "rahasia", 1)
	for _, test := range []struct{ file, want string }{
		{line + "\n\nrahasia", "3: it is not one JSON object"},
		{line + "\n" + bodiless, "2: it had a body, which was not captured"},
		{line + "\n" + elsewhere, "2: its address is not an IP address"},
		{line + "\n" + strings.Repeat("x", 17<<20), "line 2 cannot be read: it is over 16 MiB"},
		{harOpening + entry + `,{"request":7}]}}`, "2: it is not one JSON object"},
		{harOpening + entry + ",rahasia", "entry 2 cannot be read: its JSON is broken"},
		{harOpening + entry, "the HAR file cannot be read to its end"},
	} {
		got := read(test.file)
		if !strings.HasPrefix(got, described+"\n"+test.want) || strings.Contains(got, "rahasia") {
			t.Errorf("got %q, want %q", got, test.want)
		}
	}
}
