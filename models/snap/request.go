package snap

import (
	"crypto/sha256"
	"encoding/hex"
	"iter"
	"mime"
	"net/http"
	"regexp"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gerbang-snap/gerbang/models"
)

// Request is a SNAP request whose headers are all there and well formed.
// Nothing in it is trusted yet.
type Request struct {
	Service models.Service
	Method  string
	Target  string // the path and the query, as they were received
	Body    []byte

	ClientID      string
	Timestamp     string // as it was spelled, since that is what was signed
	SentAt        time.Time
	Signature     string
	Token         string
	CustomerToken string
	ExternalID    string
	Channel       string
	Device        Device
	// DeviceErr counts only beside a customer token: B2B clients send whatever
	// their SDK had.
	DeviceErr error

	// Cipher is set once the client is known to encrypt fields.
	Cipher models.FieldCipher
	// Linked is the consumer's number, set once the customer token is known to be good.
	Linked string
}

var (
	clientIDShape   = regexp.MustCompile(`^[!-~]{1,64}$`)
	externalIDShape = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)
)

// ReadHeaders fills in the request from its headers. It names the first that is
// missing or malformed.
func (r *Request) ReadHeaders(header func(name string) string) error {
	var first firstRefusal
	read := func(name string, wellFormed func(string) bool, hint string) string {
		value := strings.TrimSpace(header(name))
		if value == "" {
			first.refuse(models.ErrMissingField.At(name))
			return ""
		}
		if !wellFormed(value) {
			first.refuse(malformed(name, hint))
			return ""
		}
		return value
	}
	if !r.isBareGet() {
		read("Content-Type", isJSON, "Send application/json")
	}
	r.Timestamp = read("X-TIMESTAMP", func(value string) (ok bool) {
		r.SentAt, ok = parseTimestamp(value)
		return ok
	}, "Send ISO 8601 with an offset, as in 2026-01-31T14:05:00+07:00")
	r.Signature = read("X-SIGNATURE", isSignature, "Send base64 or hex")
	if r.Service.GivesToken() {
		r.ClientID = read("X-CLIENT-KEY", clientIDShape.MatchString, "Send the client id")
		return first.err
	}
	r.ClientID = read("X-PARTNER-ID", clientIDShape.MatchString, "Send the client id")
	if !r.Service.Transacts() {
		return first.err
	}
	const externalIDHint = "Send up to 64 letters, digits, - and _"
	r.ExternalID = read("X-EXTERNAL-ID", externalIDShape.MatchString, externalIDHint)
	if r.Service.NeedsChannel() {
		r.Channel = read("CHANNEL-ID", isChannel, "Send up to 64 characters")
	}
	r.Token = Bearer(header("Authorization"))
	r.CustomerToken = Bearer(header("Authorization-Customer"))
	r.Device, r.DeviceErr = readDevice(header)
	return first.err
}

// Path returns the target without its query, and without the scheme and the host that
// a request to a proxy has.
func (r Request) Path() string {
	path, _, _ := strings.Cut(r.Target, "?")
	if _, below, absolute := strings.Cut(path, "://"); absolute && !strings.HasPrefix(path, "/") {
		_, path, _ = strings.Cut(below, "/")
		return "/" + path
	}
	return path
}

// Query returns the target's query with its ?, or nothing.
func (r Request) Query() string {
	if mark := strings.IndexByte(r.Target, '?'); mark >= 0 {
		return r.Target[mark:]
	}
	return ""
}

// isBareGet reports whether the request is a GET with no body, which needs none.
func (r Request) isBareGet() bool { return r.Method == http.MethodGet && len(r.Body) == 0 }

func isSignature(value string) bool { return len(value) <= 2048 }

func isChannel(value string) bool { return isText(value, 64) }

func isJSON(contentType string) bool {
	mediaType, _, _ := mime.ParseMediaType(contentType)
	return mediaType == "application/json"
}

// isText reports whether PostgreSQL can store text, and it has at most limit
// characters.
func isText(text string, limit int) bool {
	return utf8.ValidString(text) && !strings.Contains(text, "\x00") &&
		utf8.RuneCountInString(text) <= limit
}

func parseTimestamp(text string) (time.Time, bool) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700"} {
		if at, err := time.Parse(layout, text); err == nil {
			return at, true
		}
	}
	return time.Time{}, false
}

// Timestamp writes a time as SNAP does.
func Timestamp(at time.Time) string { return at.In(models.WIB).Format(time.RFC3339) }

// Bearer returns the token in an Authorization header.
func Bearer(header string) string {
	header = strings.TrimSpace(header)
	if scheme, token, _ := strings.Cut(header, " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(token)
	}
	return header
}

// SignedTexts yields what the request's signature may be over, the usual text first.
func (r Request) SignedTexts() iter.Seq[string] {
	return func(yield func(string) bool) {
		if r.Service.GivesToken() {
			yield(r.SignedText())
			return
		}
		minified := Minify(r.Body)
		if !yield(r.transactionText(minified)) {
			return
		}
		// DANA's PHP SDK signs one spelling of the body and sends the other.
		plain := Unescape(minified)
		if len(plain) == len(minified) || !yield(r.transactionText(plain)) {
			return
		}
		if asPHP := escapeLineEnds.Replace(string(plain)); len(asPHP) != len(plain) {
			yield(r.transactionText([]byte(asPHP)))
		}
	}
}

// escapeLineEnds gives the two characters that PHP escapes, even when told to escape none.
var escapeLineEnds = strings.NewReplacer("\u2028", `\u2028`, "\u2029", `\u2029`)

// SignedText returns what a client signs.
func (r Request) SignedText() string {
	if r.Service.GivesToken() {
		return r.ClientID + "|" + r.Timestamp
	}
	return r.transactionText(Minify(r.Body))
}

func (r Request) transactionText(body []byte) string { return r.TextWithHash(BodyHash(body)) }

// TextWithHash is the symmetric formula, or with no token the asymmetric one.
func (r Request) TextWithHash(bodyHash string) string {
	token := ""
	if r.Token != "" {
		token = r.Token + ":"
	}
	return r.Method + ":" + r.Target + ":" + token + bodyHash + ":" + r.Timestamp
}

// BodyHash returns how a body, which must have been minified, stands in a signed text.
func BodyHash(body []byte) string {
	digest := sha256.Sum256(body)
	return hex.EncodeToString(digest[:])
}
