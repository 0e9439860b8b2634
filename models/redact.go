package models

import (
	"slices"
	"strings"
)

// Redacted stands for a value that is never stored.
const Redacted = "[redacted]"

// secretEndings is how the names of fields that are never stored end, in lower case and
// with only their letters. So "token" stands for bankCardToken and refresh_token, and
// "cvv" for CVV2.
var secretEndings = indexByLastLetter(`
	card cardno cardnum cardnumber carddata cardinfo carddetails cardpan customerpan
	credentialno track trackdata cvv cvc cvn securitycode
	expiry expirydate expirymonth expiryyear expmonth expyear cardexp
	otp otpcode otpno otpnumber otpvalue verificationcode
	pin pincode pinno pinnumber pinblock password passcode secret apikey
	token tokens tokenid authcode authorizationcode authorizationcustomer
	ott userresources qrcontent qrurl`)

func indexByLastLetter(list string) (index [26][]string) {
	for name := range strings.FieldsSeq(list) {
		last := name[len(name)-1] - 'a'
		index[last] = append(index[last], name)
	}
	return index
}

// merchantQR is how a QRIS code that a merchant shows begins. Such a code is public,
// while one that a customer shows can be paid with.
const merchantQR = "000201"

// Redact returns text without card data, OTPs, PINs and tokens. It finds them by the
// names of their fields, and card numbers also by their shape, leaving the last four digits.
//
// Text may be JSON, a form, XML or a URL, and may be broken, cut short or encoded more
// than once. So Redact parses nothing: it reads once from left to right, and looks at
// what follows each name. Every logged request and answer passes through it.
func Redact(text string) string {
	r := redaction{text: text}
	var name fieldName
	var previous byte
	announced := false // the last value was a secret's name, as in {"key":"otp","value":…}
	for at := 0; at < len(text); {
		c := charAt(text, at)
		next := c.end
		switch {
		case isLetter(c.value):
			name.add(c.value)
		case isDigit(c.value):
			if !isDigit(previous) {
				next = max(next, r.hideCard(at, isLetter(previous)))
			}
		case c.value != '_' && c.value != '-' && name.length > 0:
			secret := name.isSecret()
			if secret || announced && name.is("value") {
				next = max(next, r.hideValue(at, name.endsWith("qrcontent")))
			}
			announced = secret && next == c.end
			name.length = 0
		}
		previous = c.value
		at = next
	}
	return r.result()
}

// NamesSecret reports whether Redact hides the value of a field or header with that name.
func NamesSecret(name string) bool {
	var letters fieldName
	for i := range len(name) {
		if isLetter(name[i]) {
			letters.add(name[i])
		}
	}
	return letters.length > 0 && letters.isSecret()
}

// fieldName is the last letters of a word, in lower case.
type fieldName struct {
	letters [64]byte
	length  int
}

func (n *fieldName) add(letter byte) {
	if n.length == len(n.letters) {
		n.length = copy(n.letters[:], n.letters[len(n.letters)/2:])
	}
	n.letters[n.length] = letter | 0x20
	n.length++
}

func (n *fieldName) is(name string) bool { return string(n.letters[:n.length]) == name }

func (n *fieldName) endsWith(ending string) bool {
	return n.length >= len(ending) && string(n.letters[n.length-len(ending):n.length]) == ending
}

func (n *fieldName) isSecret() bool {
	if slices.ContainsFunc(secretEndings[n.letters[n.length-1]-'a'], n.endsWith) {
		return true
	}
	return n.is("pan") // too many words end so
}

// redaction is a text, and as much of its redacted copy as has been made.
type redaction struct {
	text   string
	out    strings.Builder
	copied int // bytes of text
}

func (r *redaction) replace(start, end int, with string) {
	if r.copied == 0 {
		r.out.Grow(len(r.text) + len(with))
	}
	r.out.WriteString(r.text[r.copied:start])
	r.out.WriteString(with)
	r.copied = end
}

func (r *redaction) result() string {
	if r.copied == 0 {
		return r.text
	}
	r.out.WriteString(r.text[r.copied:])
	return r.out.String()
}

// hideValue hides the value of the name that ends at nameEnd. It returns where to read
// on, or zero if it has hidden nothing.
func (r *redaction) hideValue(nameEnd int, isQR bool) int {
	v := valueAfter(r.text, nameEnd)
	sent := r.text[v.start:v.end]
	if sent == "" || sent == "null" || sent == "true" || sent == "false" {
		return 0
	}
	if isQR && strings.HasPrefix(sent, merchantQR) {
		return 0
	}
	r.replace(v.start, v.end, v.quote+Redacted+v.quote)
	return v.end
}

// hideCard hides a card number that begins at start. It returns where to read on, or
// zero if there is none.
func (r *redaction) hideCard(start int, afterLetter bool) int {
	isFraction := start > 1 && r.text[start-1] == '.' && isDigit(r.text[start-2])
	if isFraction {
		return 0
	}
	end, lastFour := cardAt(r.text, start)
	// Digits with letters on both sides are part of a hash, a key or a QRIS code.
	if end == 0 || afterLetter && isLetter(charAt(r.text, end).value) {
		return 0
	}
	r.replace(start, end, "****"+lastFour)
	return end
}
