package snap

import (
	"bytes"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

// Mistake is a way to get a signature wrong, with the texts that would have
// been signed by someone who made it.
type Mistake struct {
	Name  string
	Texts []string
}

// Mistakes returns the usual mistakes, for a request that was sent to any of
// origins, such as https://snap.bank.example.
func (r Request) Mistakes(origins ...string) []Mistake {
	var mistakes []Mistake
	add := func(name string, texts ...string) {
		mistakes = append(mistakes, Mistake{Name: name, Texts: texts})
	}
	minified := Minify(r.Body)
	hash := BodyHash(minified) // once, since a body can have 1 MiB
	// with returns the signed text of the request, had one part of it been each
	// of values.
	with := func(part func(*Request) *string, values ...string) (texts []string) {
		for _, value := range values {
			altered := r
			*part(&altered) = value
			text := altered.TextWithHash(hash)
			if r.Service.GivesToken() {
				text = altered.SignedText()
			}
			texts = append(texts, text)
		}
		return texts
	}
	timestamp := func(r *Request) *string { return &r.Timestamp }
	add("timestamp_spelling", with(timestamp, spellings(r.SentAt)...)...)
	seconds := strconv.FormatInt(r.SentAt.Unix(), 10)
	milliseconds := strconv.FormatInt(r.SentAt.UnixMilli(), 10)
	add("unix_time", with(timestamp, seconds, milliseconds)...)
	if r.Service.GivesToken() {
		add("space_for_bar", r.ClientID+" "+r.Timestamp, r.ClientID+" | "+r.Timestamp)
		add("other_separator", r.ClientID+":"+r.Timestamp, r.ClientID+r.Timestamp)
		add("transaction_formula", r.TextWithHash(hash))
		return mistakes
	}

	target := func(r *Request) *string { return &r.Target }
	token := func(r *Request) *string { return &r.Token }
	for _, origin := range origins {
		add("full_url", with(target, origin+r.Target)...)
	}
	add("short_path", with(target, shortenings(r.Target)...)...)
	add("token_formula", r.ClientID+"|"+r.Timestamp)
	if r.Token != "" {
		add("bearer", with(token, "Bearer "+r.Token)...)
		add("token_left_out", with(token, "")...)
	}
	method := func(r *Request) *string { return &r.Method }
	add("other_method", with(method, "POST", "GET", "PUT", "DELETE", strings.ToLower(r.Method))...)
	if len(r.Body) == 0 {
		add("empty_body", r.TextWithHash(""), r.transactionText([]byte("{}")),
			r.transactionText([]byte("null")), r.transactionText([]byte(`""`)))
	}
	short := sha256.Sum256(minified)
	long := sha512.Sum512(minified)
	add("hash_base64", r.TextWithHash(base64.StdEncoding.EncodeToString(short[:])))
	add("hash_upper_case", r.TextWithHash(strings.ToUpper(hash)))
	add("hash_sha512", r.TextWithHash(hex.EncodeToString(long[:])))
	add("not_minified", r.transactionText(r.Body), r.transactionText(bytes.TrimSpace(r.Body)))
	add("spaces_stripped", r.transactionText(bytes.Join(bytes.Fields(minified), nil)))
	return mistakes
}

// spellings returns the ways that programs write one moment.
func spellings(at time.Time) []string {
	clocks := []string{"T15:04:05", "T15:04:05.000", "T15:04:05.000000", " 15:04:05"}
	var texts []string
	for _, zone := range []*time.Location{at.Location(), time.UTC, models.WIB} {
		for _, clock := range clocks {
			for _, offset := range []string{"Z07:00", "-07:00", "-0700", ""} {
				texts = append(texts, at.In(zone).Format("2006-01-02"+clock+offset))
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(texts)))
}

var prefixAndVersion = regexp.MustCompile(`^[^?]*?(/[vV]\d+(?:\.\d+)?)/`)

// shortenings returns a target without any of its query, its prefix, its version, its
// suffix and its first slash.
func shortenings(target string) []string {
	texts := []string{target}
	for _, shorten := range []func(string) string{
		func(text string) string { path, _, _ := strings.Cut(text, "?"); return path },
		func(text string) string { return prefixAndVersion.ReplaceAllString(text, "$1/") },
		func(text string) string { return prefixAndVersion.ReplaceAllString(text, "/") },
		func(text string) string { return strings.Replace(text, ".htm", "", 1) },
		func(text string) string { return strings.TrimPrefix(text, "/") },
	} {
		for _, text := range texts {
			texts = append(texts, shorten(text))
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(texts)))
}
