package snap

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// ForwardedBody is the body of a call that a backend is to answer. Gerbang reads
// only what its limits, its fraud rules and its records need.
type ForwardedBody struct {
	request Request
	object  object
}

// Forwarded refuses a body that is no JSON object, or that could mean two things.
func (r Request) Forwarded() (ForwardedBody, error) {
	if r.isBareGet() {
		return ForwardedBody{request: r}, nil
	}
	parsed, err := parse(r.Body)
	return ForwardedBody{request: r, object: parsed}, err
}

// maxID is the most characters of an id that Gerbang stores.
const maxID = 128

// id returns an id exactly as it was sent, since a backend may take two spellings
// for two payments. It is empty if it cannot be stored.
func (o object) id(path string) string {
	var text string
	switch value := o.at(path).(type) {
	case string:
		text = value
	case json.Number:
		text = value.String()
	}
	if !isText(text, maxID) {
		return ""
	}
	return text
}

// Reference returns the partner's own name for the call, or nothing.
func (b ForwardedBody) Reference(service models.ServiceSpec) string {
	if service.ReferenceField == "" {
		return b.object.id("partnerReferenceNo")
	}
	return b.object.id(service.ReferenceField)
}

// Payment reads a call that moves money. If the amount cannot be read, the error
// says why, and the payment is whole but for that.
func (b ForwardedBody) Payment(service models.ServiceSpec) (models.Payment, error) {
	payment := models.Payment{
		PartnerReference: b.Reference(service),
		ExternalID:       b.request.ExternalID,
		Details:          b.request.Device.describe(models.OrderDetails{}),
	}
	b.addParties(&payment, service)
	amount, err := b.amount(service.AmountFields)
	if err != nil {
		return payment, err
	}
	payment.Amount = amount
	payment.AmountRead = true
	return payment, nil
}

// maxAmount is the least that sixteen digits cannot write.
const maxAmount = 10_000_000_000_000_000 * models.Rupiah

// amount reads the first of some fields that the body has.
func (b ForwardedBody) amount(fields []string) (models.Money, error) {
	for _, field := range fields {
		list, inItem, isList := strings.Cut(field, "[].")
		value := b.object.at(list)
		if value == nil {
			continue
		}
		if !isList {
			return readAmount(field, value)
		}
		items, isArray := value.(array)
		if !isArray {
			return 0, malformed(list, "Send an array")
		}
		return sumAmounts(field, items, inItem)
	}
	return 0, models.ErrMissingField.At(fields[0])
}

func sumAmounts(field string, items array, inItem string) (models.Money, error) {
	var sum models.Money
	for _, item := range items {
		amount, err := readAmount(field, item.at(inItem))
		if err != nil {
			return 0, err
		}
		sum += amount
		if sum >= maxAmount {
			return 0, malformed(field, "Send amounts that add up to at most 16 digits")
		}
	}
	return sum, nil
}

func readAmount(field string, value any) (models.Money, error) {
	if value == nil {
		return 0, models.ErrMissingField.At(field)
	}
	sent, isObject := value.(object)
	if !isObject {
		return 0, malformed(field, "Send an object")
	}
	for _, part := range []string{"value", "currency"} {
		if sent.lookUp(part) == nil {
			return 0, models.ErrMissingField.At(field + "." + part)
		}
	}
	text, _ := sent.lookUp("value").(string)
	amount, ok := models.ParseDecimal(text)
	if !ok {
		return 0, malformed(field+".value", amountHint)
	}
	if currency, _ := sent.lookUp("currency").(string); currency != Currency {
		return 0, malformed(field+".currency", "Send IDR")
	}
	return amount, nil
}

// bulkCashIn pays into e-money accounts, whose numbers are phone numbers.
const bulkCashIn models.Service = "40"

// partyFields is where the standard's payments name people, the payee first.
var partyFields = []struct {
	name string
	kind models.ListingKind
}{
	{name: "beneficiaryAccountNo", kind: models.ListedAccount},
	{name: "beneficiaryAccountNumber", kind: models.ListedAccount},
	{name: "customerNumber", kind: models.ListedNumber},
	{name: "accountNumber", kind: models.ListedAccount},
	{name: "virtualAccountNo", kind: models.ListedAccount},
	{name: "sourceAccountNo", kind: models.ListedAccount},
	{name: "beneficiaryAccountName", kind: models.ListedName},
	{name: "accountName", kind: models.ListedName},
	{name: "customerName", kind: models.ListedName},
	{name: "virtualAccountName", kind: models.ListedName},
}

// NamesParty reports whether Gerbang reads a payment's field for whom it names.
func NamesParty(name string) bool {
	for _, field := range partyFields {
		if field.name == name {
			return true
		}
	}
	return false
}

// addParties gives a payment the people whom the body, and each of its items, name.
// A payee can be a card, whose number is only looked up on the watch list. Even the
// digest leaves it out, since there are few enough card numbers to try them all.
func (b ForwardedBody) addParties(payment *models.Payment, service models.ServiceSpec) {
	holders := array{b.object}
	if list, _, isList := strings.Cut(service.AmountFields[0], "[]."); isList {
		items, _ := b.object.at(list).(array)
		holders = slices.Concat(items, holders)
	}

	var numbers []string
	payees := 0
	for i, holder := range holders {
		before := len(numbers)
		for _, field := range partyFields {
			value := b.party(holder, field.name, field.kind)
			payment.Parties = payment.Parties.Add(field.kind, value)
			if service.Code == bulkCashIn && field.kind == models.ListedAccount {
				phone := b.party(holder, field.name, models.ListedNumber)
				payment.Parties = payment.Parties.Add(models.ListedNumber, phone)
			}
			if value == "" || field.kind == models.ListedName {
				continue
			}
			stored := scrubbed(value)
			if len(numbers) == 0 && stored == value {
				payment.CustomerKind = field.kind
			}
			numbers = append(numbers, stored)
		}
		if isItem := i < len(holders)-1; isItem && len(numbers) > before {
			payees++
		}
	}
	if len(numbers) == 0 {
		return
	}
	if payees > 1 {
		payment.CustomerKind = ""
	}
	digest := sha256.Sum256([]byte(strings.Join(numbers, "\n")))
	payment.Customer = numbers[0]
	payment.PartiesDigest = hex.EncodeToString(digest[:12])
}

// party returns one of partyFields, decrypted if need be. A phone number has its
// one spelling.
func (b ForwardedBody) party(holder object, name string, kind models.ListingKind) string {
	value := strings.TrimSpace(holder.id(name))
	if value == "" {
		return ""
	}
	if cipher := b.request.Cipher; cipher != nil {
		if plain, ok := cipher.Decrypt(value); ok {
			value = models.Storable(plain, maxID)
		}
	}
	if kind != models.ListedNumber {
		return value
	}
	number, err := models.ParseCustomerNumber(value)
	if err != nil {
		return value
	}
	return number
}
