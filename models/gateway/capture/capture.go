// Package capture reads requests that were recorded at another gateway, as HAR or as lines
// of JSON, one at a time. No error of its own quotes the file, which holds tokens.
package capture

import (
	"bufio"
	"errors"
	"io"
	"iter"
	"net/netip"
	"net/url"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/gerbang-snap/gerbang/models"
)

// maxEntryBytes has room for the largest body that Gerbang takes, and for its answer.
const maxEntryBytes = 16 << 20

// Request is one that was captured.
type Request struct {
	Number int // of its line, or of its entry in a HAR file

	// Unreadable says why the line is no request. The rest is then not to be used.
	Unreadable error

	Method  string
	Origin  string // the scheme and the host, if they were captured
	Target  string // the path and the query
	Headers [][2]string
	Body    []byte
	Address netip.Addr // the caller's, if it was captured

	// Certificate is the fingerprint of the caller's, or blank if it showed none. It is nil
	// if the capture does not say.
	Certificate *string
}

// Format is the kind of file that a capture is.
type Format string

// The formats.
const (
	HAR       Format = "har"
	JSONLines Format = "jsonl"
)

// Requests yields a capture's requests once. An error is its last.
type Requests = iter.Seq2[Request, error]

var harOpening = regexp.MustCompile(`^\s*\{\s*"log"\s*:\s*\{`)

// Open judges a capture by its first bytes, and returns its requests.
func Open(file io.Reader) (Format, Requests) {
	text := bufio.NewReader(transform.NewReader(file, unicode.BOMOverride(transform.Nop)))
	opening, _ := text.Peek(256) // a failure comes again when the text is read
	if harOpening.Match(opening) {
		return HAR, harRequests(text)
	}
	return JSONLines, lineRequests(text)
}

// Why a line or an entry is no request.
var (
	errNotRequest  = errors.New("it is not one JSON object with a method, a URL and headers")
	errAddress     = errors.New("its address is not an IP address")
	errCertificate = errors.New("its certificate is neither PEM nor a SHA-256 fingerprint")
	errNoBody      = errors.New("it had a body, which was not captured")
	errTooLong     = errors.New("it is over 16 MiB")
)

// recorded is what both formats say of a request, as text.
type recorded struct {
	method, url, address string
	headers              [][2]string
	body                 []byte
	certificate          *string
}

var absoluteURL = regexp.MustCompile(`^[A-Za-z]+://[^/?]*`)

func (r recorded) request() (Request, error) {
	// The URL is not parsed, since its exact spelling is what was signed.
	origin := absoluteURL.FindString(r.url)
	request := Request{
		Method:  r.method,
		Origin:  origin,
		Target:  r.url[len(origin):],
		Headers: r.headers,
		Body:    r.body,
	}
	if r.method == "" || r.url == "" || len(r.headers) == 0 {
		return Request{}, errNotRequest
	}
	length := request.Header("Content-Length")
	if len(r.body) == 0 && length != "" && length != "0" {
		return Request{}, errNoBody
	}
	var err error
	request.Address, err = parseAddress(r.address)
	if err != nil {
		return Request{}, err
	}
	if r.certificate == nil {
		return request, nil
	}
	fingerprint, err := parseCertificate(*r.certificate)
	if err != nil {
		return Request{}, err
	}
	request.Certificate = &fingerprint
	return request, nil
}

// Header returns the first header of that name.
func (r Request) Header(name string) string {
	for _, header := range r.Headers {
		if strings.EqualFold(header[0], name) {
			return header[1]
		}
	}
	return ""
}

// AddressIn returns the last address in a header such as X-Forwarded-For, which is the one
// that the nearest proxy saw. It is not valid if there is none.
func (r Request) AddressIn(name string) netip.Addr {
	var last string
	for _, header := range r.Headers {
		if strings.EqualFold(header[0], name) {
			last = header[1][strings.LastIndex(header[1], ",")+1:]
		}
	}
	address, _ := parseAddress(last)
	return address
}

// parseAddress reads an address, with or without its port. Logs write none as a dash.
func parseAddress(text string) (netip.Addr, error) {
	text = strings.TrimSpace(text)
	if text == "" || text == "-" {
		return netip.Addr{}, nil
	}
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		return withPort.Addr().Unmap(), nil
	}
	address, err := netip.ParseAddr(text)
	if err != nil {
		return netip.Addr{}, errAddress
	}
	return address.Unmap(), nil
}

// parseCertificate returns the fingerprint of the first certificate of a chain, which may
// be escaped as a proxy passes it on.
func parseCertificate(text string) (string, error) {
	unescaped, err := url.PathUnescape(text)
	if err != nil {
		return "", errCertificate
	}
	chain, err := models.ParseCertificates(unescaped)
	if err != nil {
		return "", errCertificate
	}
	if len(chain) == 0 {
		return "", nil
	}
	return chain[0], nil
}

// numbered returns a request, or what stands for one that could not be read.
func numbered(number int, request Request, unreadable error) Request {
	request.Number = number
	request.Unreadable = unreadable
	return request
}
