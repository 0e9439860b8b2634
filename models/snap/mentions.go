package snap

import (
	"cmp"
	"encoding/json"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// Mentions returns the partner's reference and the customer's number in the body of a
// refused request, or nothing for either. The body may be broken or cut short: that may be
// why it was refused. The cipher may be nil.
func Mentions(
	body, referenceField string,
	cipher models.FieldCipher,
) (reference, customer string) {
	path := cmp.Or(referenceField, "partnerReferenceNo")
	reference = firstValue(body, path[strings.LastIndex(path, ".")+1:])
	for _, field := range partyFields {
		if customer == "" && field.kind != models.ListedName {
			customer = firstValue(body, field.name)
		}
	}
	if cipher != nil && customer != "" {
		if plain, ok := cipher.Decrypt(customer); ok {
			customer = scrubbed(plain)
		}
	}
	return reference, customer
}

// firstValue returns the string or the number after the first key of that name.
func firstValue(body, name string) string {
	_, rest, _ := strings.Cut(body, `"`+name+`"`)
	rest, isKey := strings.CutPrefix(strings.TrimSpace(rest), ":")
	if !isKey {
		return ""
	}
	decoder := json.NewDecoder(strings.NewReader(rest))
	decoder.UseNumber()
	token, _ := decoder.Token() // nil if there is no value
	switch value := token.(type) {
	case string:
		return value
	case json.Number:
		return value.String()
	}
	return ""
}
