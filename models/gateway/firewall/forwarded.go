package firewall

import (
	"bytes"
	"encoding/json"
	"regexp"
	"strings"
	"unicode"

	"github.com/gerbang-snap/gerbang/models"
)

// A forwarded body can have 1 MiB and tens of thousands of values, which is more than the
// rules can be given. So its values are read here. A small body is inspected whole, and of
// a large one only the values that could hold an attack.
const (
	maxWholeBytes = 8 << 10
	maxValues     = 900 // the engine takes a thousand, with the query's
)

// The kinds of value, as rules.conf has them at the start of an argument's name.
const (
	proseValue = "prose."
	placeValue = "place."
	otherValue = "json."
)

// Gerbang does not know a backend's fields, so it goes by how their names end.
var (
	proseKey = regexp.MustCompile(`(?i)(name|remarks?|desc|description|title|notes?|reason|` +
		`message|address|location|city|category|label|info|agent|english|indonesia)\d*$`)
	placeKey = regexp.MustCompile(`(?i)(urls?|uri|link)$`)
)

// tokenShape is base64, which can hold no markup and matches the rules for it by chance.
var tokenShape = regexp.MustCompile(`^[\w+/.-]+={1,2}$`)

// argument is one value of a body, named by its kind and its own key.
type argument struct{ name, value string }

// bodyReader gathers the arguments of one body, each only once.
type bodyReader struct {
	decoder   *json.Decoder
	whole     bool
	kinds     map[string]string // by key
	seen      map[argument]bool
	arguments []argument
}

// argumentsOf returns what there is to inspect in a forwarded body. It stops once that is
// more than maxValues. A body that is not JSON has nothing, since the gateway refuses it.
func argumentsOf(body []byte) []argument {
	r := bodyReader{
		decoder: json.NewDecoder(bytes.NewReader(body)),
		whole:   len(body) <= maxWholeBytes,
		kinds:   map[string]string{},
		seen:    map[argument]bool{},
	}
	r.decoder.UseNumber()
	if json.Valid(body) { // which also bounds how deep it is
		r.readValue("", false)
	}
	return r.arguments
}

// readValue reads the value of a key. Free says that it is somewhere in additionalInfo.
func (r *bodyReader) readValue(key string, free bool) {
	token, _ := r.decoder.Token() // the body is valid
	if text, isText := token.(string); isText {
		r.add(r.kindOf(key, free), key, text)
	}
	opening, isContainer := token.(json.Delim)
	if !isContainer {
		return
	}
	free = free || strings.EqualFold(key, "additionalInfo")
	for len(r.arguments) <= maxValues && r.decoder.More() {
		if opening == '{' {
			token, _ = r.decoder.Token()
			key, _ = token.(string)
			r.addKey(key)
		}
		r.readValue(key, free)
	}
	_, _ = r.decoder.Token() // the closing bracket
}

func (r *bodyReader) kindOf(key string, free bool) string {
	if free {
		return proseValue
	}
	if kind, known := r.kinds[key]; known {
		return kind
	}
	kind := otherValue
	switch {
	case placeKey.MatchString(key):
		kind = placeValue
	case proseKey.MatchString(key), models.NamesSecret(key):
		kind = proseValue
	}
	r.kinds[key] = kind
	return kind
}

// addKey has a key that is more than a word inspected as a value.
func (r *bodyReader) addKey(key string) {
	if !isPlain(key, false) || strings.Contains(key, "__") {
		r.add(otherValue, "", key)
	}
}

func (r *bodyReader) add(kind, key, value string) {
	if !r.whole && isPlain(value, kind == proseValue) {
		return
	}
	if kind == proseValue && tokenShape.MatchString(value) {
		return
	}
	if len(value) >= minArmoured {
		value = armoured.ReplaceAllString(value, "")
	}
	found := argument{name: kind + key, value: value}
	pattern := found
	if !r.whole {
		pattern.value = withoutNumbers(value)
	}
	if value != "" && !r.seen[pattern] {
		r.seen[pattern] = true
		r.arguments = append(r.arguments, found)
	}
}

// withoutNumbers makes the items of a list that differ only in their numbers the same.
// A number after %, &# or a backslash spells a character, so such a text is left alone.
func withoutNumbers(text string) string {
	if strings.ContainsAny(text, `%\`) || strings.Contains(text, "&#") {
		return text
	}
	isDigit := func(r rune) bool { return '0' <= r && r <= '9' }
	return strings.Join(strings.FieldsFunc(text, isDigit), "0")
}

// attackWords can make an attack out of a text that is otherwise plain.
var attackWords = []string{"select", "sleep", "benchmark", "script", "..", "--", ":/", "&#"}

// isPlain reports whether a text is only words, numbers, and the punctuation of references,
// dates and e-mail addresses. Prose may also have that of names.
func isPlain(text string, isProse bool) bool {
	punctuation := " .,:_@+/-"
	if isProse {
		punctuation += "'()&#"
	}
	isOdd := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune(punctuation, r)
	}
	if strings.HasPrefix(text, "/") || strings.ContainsFunc(text, isOdd) {
		return false
	}
	text = strings.ToLower(text)
	for _, word := range attackWords {
		if strings.Contains(text, word) {
			return false
		}
	}
	return true
}
