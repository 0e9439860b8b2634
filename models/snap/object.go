package snap

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gerbang-snap/gerbang/models"
)

// object is a JSON object whose keys each mean one thing. Its values are
// strings, json.Numbers, objects, arrays or other. Null and empty values are left out,
// since they mean absent.
type object map[string]any

// array is the objects in a JSON array. Any other element is nil, and a run of
// them is one, so that a long array of numbers takes no memory.
type array []object

// other stands for a boolean, which no field of ours is.
type other struct{}

var errNotJSON = unreadable("The body is not a JSON object")

// parse reads a body that has passed CheckSize.
func parse(body []byte) (object, error) {
	if !utf8.Valid(body) || !json.Valid(body) || bytes.TrimSpace(body)[0] != '{' {
		return nil, errNotJSON
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.UseNumber()
	value, err := parseValue(decoder)
	parsed, _ := value.(object)
	return parsed, err
}

func parseValue(decoder *json.Decoder) (any, error) {
	token, err := decoder.Token()
	if err != nil {
		return nil, errNotJSON
	}
	switch token := token.(type) {
	case json.Delim:
		if token == '{' {
			return parseObject(decoder)
		}
		return parseArray(decoder)
	case string:
		if strings.TrimSpace(token) == "" {
			return nil, nil
		}
	case bool:
		return other{}, nil
	}
	return token, nil
}

func parseObject(decoder *json.Decoder) (any, error) {
	parsed := object{}
	seen := map[string]bool{}
	for decoder.More() {
		token, _ := decoder.Token() // the text is valid, so this is a key
		key, _ := token.(string)
		folded := strings.Map(fold, key)
		if seen[folded] {
			return nil, unreadable("A key is repeated, or differs from another only in case")
		}
		seen[folded] = true
		value, err := parseValue(decoder)
		if err != nil {
			return nil, err
		}
		if value != nil {
			parsed[key] = value
		}
	}
	if _, err := decoder.Token(); err != nil || len(parsed) == 0 {
		return nil, err
	}
	return parsed, nil
}

func parseArray(decoder *json.Decoder) (any, error) {
	var elements array
	for decoder.More() {
		value, err := parseValue(decoder)
		if err != nil {
			return nil, err
		}
		element, isObject := value.(object)
		if isObject || len(elements) == 0 || elements[len(elements)-1] != nil {
			elements = append(elements, element)
		}
	}
	if _, err := decoder.Token(); err != nil || len(elements) == 0 {
		return nil, err // PHP writes an empty object as []
	}
	return elements, nil
}

// lookUp returns the value of a key in any case, since a backend may read it in any.
func (o object) lookUp(key string) any {
	if value, found := o[key]; found {
		return value
	}
	for name, value := range o {
		if strings.EqualFold(name, key) {
			return value
		}
	}
	return nil
}

// at returns the value at a path such as additionalInfo.amount, or nil.
func (o object) at(path string) any {
	outer, inner, nested := strings.Cut(path, ".")
	if !nested {
		return o.lookUp(outer)
	}
	child, _ := o.lookUp(outer).(object)
	return child.at(inner)
}

func fold(r rune) rune { return unicode.ToLower(unicode.ToUpper(r)) }

// fields reads the values of a body, and remembers the first that is missing or
// malformed.
type fields struct {
	firstRefusal
	body object
}

func fieldsOf(body []byte) *fields {
	parsed, err := parse(body)
	f := &fields{body: parsed}
	f.refuse(err)
	return f
}

// firstRefusal keeps the first thing wrong with a request, since an answer
// names only one.
type firstRefusal struct{ err error }

func (f *firstRefusal) refuse(err error) {
	if f.err == nil {
		f.err = err
	}
}

// find returns the value at a path such as amount.value, or nil.
func (f *fields) find(path string) any {
	outer, inner, nested := strings.Cut(path, ".")
	if !nested {
		return f.body[outer]
	}
	parent, isObject := f.body[outer].(object)
	freeForm := outer == "additionalInfo" // the sender may put anything there
	if !isObject && f.body[outer] != nil && !freeForm {
		f.refuse(malformed(outer, "Send an object"))
	}
	return parent[inner]
}

func (f *fields) require(paths ...string) {
	for _, path := range paths {
		if f.find(path) == nil {
			f.refuse(models.ErrMissingField.At(path))
		}
	}
}

func (f *fields) text(path string, limit int) string {
	value := f.find(path)
	text, isString := value.(string)
	text = strings.TrimSpace(text)
	if value != nil && (!isString || !isText(text, limit)) {
		f.refuse(malformed(path, fmt.Sprintf("Send a string of up to %d characters", limit)))
	}
	return text
}

// code is text that SDKs also send as a number.
func (f *fields) code(path string, limit int) string {
	if number, isNumber := f.find(path).(json.Number); isNumber && len(number) <= limit {
		return number.String()
	}
	return f.text(path, limit)
}

const amountHint = `Send a string with two decimals, as in "10000.00"`

func (f *fields) amount(name string) models.Money {
	f.require(name, name+".value", name+".currency")
	value, _ := f.find(name + ".value").(string)
	amount, ok := models.ParseDecimal(value)
	if !ok {
		f.refuse(malformed(name+".value", amountHint))
	}
	if f.find(name+".currency") != Currency {
		f.refuse(malformed(name+".currency", "Send IDR"))
	}
	return amount
}

// private is text that a client with a cipher must send encrypted.
func (f *fields) private(name string, limit int, cipher models.FieldCipher) string {
	if encrypted, sent := f.body[name].(string); cipher != nil && sent {
		plain, ok := cipher.Decrypt(strings.TrimSpace(encrypted))
		f.body[name] = plain
		if !ok {
			f.refuse(malformed(name, "Encrypt it under your client secret"))
		}
	}
	return f.text(name, limit)
}

// customer returns the number in the body, or with none the one that a customer
// token stands for.
func (f *fields) customer(cipher models.FieldCipher, linked string) string {
	if linked != "" && f.find("customerNumber") == nil {
		return linked
	}
	number, err := models.ParseCustomerNumber(f.private("customerNumber", 32, cipher))
	if err != nil {
		f.refuse(malformed("customerNumber", "Send a phone number, as in 6281234567890"))
	}
	return number
}
