package snap

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gerbang-snap/gerbang/models"
)

// Why a notification's body cannot be signed.
var (
	ErrNotAnObject  = models.Refuse(models.Invalid, "problem.body_not_object")
	ErrTooDeep      = models.Refuse(models.Invalid, "problem.body_too_deep")
	ErrDuplicateKey = models.Refuse(models.Invalid, "problem.body_duplicate_key")
)

// NewNotification returns the request that carries a notification, whose body has been
// through Stringify. It has no target and no signature yet.
func NewNotification(service models.Service, clientID string, body []byte, now time.Time) Request {
	request := NewRequest(service, clientID, models.Order{}, now)
	request.Body = body
	return request
}

// NotifiedReference returns the partner's own name for what a notification is about,
// if the body has one.
func NotifiedReference(service models.ServiceSpec, body []byte) string {
	said, err := parse(body)
	if err != nil {
		return ""
	}
	return cmp.Or(said.id(service.ReferenceField), said.id("trxId"))
}

// IsObject reports whether text is one JSON object, in UTF-8.
func IsObject(text []byte) bool {
	return bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) && utf8.Valid(text) && json.Valid(text)
}

// Stringify spells a JSON object as JavaScript's JSON.stringify does, and changes no
// value. Verifiers such as midtrans-client's parse a body and encode it again before
// they hash it, so no other spelling has a signature that they accept.
func Stringify(body []byte) ([]byte, error) {
	if !IsObject(body) {
		return nil, ErrNotAnObject
	}
	if checkDepth(body) != nil {
		return nil, ErrTooDeep
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.UseNumber()
	return appendValue(make([]byte, 0, len(body)), decoder)
}

func appendValue(text []byte, decoder *json.Decoder) ([]byte, error) {
	token, err := decoder.Token()
	if err != nil {
		return nil, ErrNotAnObject
	}
	switch value := token.(type) {
	case json.Delim:
		if value == '{' {
			return appendObject(text, decoder)
		}
		return appendArray(text, decoder)
	case string:
		return appendString(text, value), nil
	case json.Number:
		return append(text, shortestNumber(value.String())...), nil
	case bool:
		return strconv.AppendBool(text, value), nil
	}
	return append(text, "null"...), nil
}

func appendArray(text []byte, decoder *json.Decoder) ([]byte, error) {
	text = append(text, '[')
	for first := true; decoder.More(); first = false {
		if !first {
			text = append(text, ',')
		}
		var err error
		text, err = appendValue(text, decoder)
		if err != nil {
			return nil, err
		}
	}
	_, err := decoder.Token()
	return append(text, ']'), err
}

type spelledMember struct {
	rank uint64
	text []byte
}

func appendObject(text []byte, decoder *json.Decoder) ([]byte, error) {
	var members []spelledMember
	seen := map[string]bool{}
	for decoder.More() {
		token, err := decoder.Token()
		if err != nil {
			return nil, ErrNotAnObject
		}
		name, _ := token.(string)
		if seen[name] {
			return nil, ErrDuplicateKey.With("Word", models.Storable(name, 64))
		}
		seen[name] = true
		member, err := appendValue(append(appendString(nil, name), ':'), decoder)
		if err != nil {
			return nil, err
		}
		members = append(members, spelledMember{rank: rankOf(name), text: member})
	}
	slices.SortStableFunc(members, func(a, b spelledMember) int { return cmp.Compare(a.rank, b.rank) })

	text = append(text, '{')
	for i, member := range members {
		if i > 0 {
			text = append(text, ',')
		}
		text = append(text, member.text...)
	}
	_, err := decoder.Token()
	return append(text, '}'), err
}

// rankOf orders names as JavaScript does: those that could index an array come first,
// by their number, and the others keep their order.
func rankOf(name string) uint64 {
	index, err := strconv.ParseUint(name, 10, 32)
	if err != nil || strconv.FormatUint(index, 10) != name {
		return math.MaxUint32
	}
	return index
}

var shortEscapes = map[byte]string{
	'"':  `\"`,
	'\\': `\\`,
	'\b': `\b`,
	'\f': `\f`,
	'\n': `\n`,
	'\r': `\r`,
	'\t': `\t`,
}

// appendString escapes only what JSON requires. Go's encoder escapes U+2028 too.
func appendString(text []byte, value string) []byte {
	text = append(text, '"')
	for _, c := range []byte(value) {
		if c >= ' ' && c != '"' && c != '\\' {
			text = append(text, c)
		} else if escape, has := shortEscapes[c]; has {
			text = append(text, escape...)
		} else {
			text = fmt.Appendf(text, `\u%04x`, c)
		}
	}
	return append(text, '"')
}

// shortestNumber writes 1.50 as 1.5. A number that JavaScript would round stays as it is.
func shortestNumber(number string) string {
	const maxLength = 40 // with the checks below, this bounds the exponent that big.Rat expands
	value, err := strconv.ParseFloat(number, 64)
	if err != nil || len(number) > maxLength {
		return number
	}
	if value == 0 {
		if strings.ContainsAny(number, "123456789") {
			return number
		}
		return "0"
	}
	encoded, _ := json.Marshal(value) // any finite number can be, and as JavaScript writes it
	shortest := string(encoded)
	if shortest == number {
		return number
	}
	given, _ := new(big.Rat).SetString(number)
	written, _ := new(big.Rat).SetString(shortest)
	if given.Cmp(written) != 0 {
		return number
	}
	return shortest
}
