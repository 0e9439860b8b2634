package models

// The lengths of card numbers.
const (
	minCardDigits = 13
	maxCardDigits = 19
)

// cardAt returns the end and the last four digits of the card number that begins at
// start, or zero. The number may be written in groups, with a space or a dash between.
func cardAt(text string, start int) (end int, lastFour string) {
	const minFirstGroup = 4
	digits := make([]byte, 0, maxCardDigits)
	for at := start; ; {
		c := charAt(text, at)
		if isDigit(c.value) {
			if len(digits) == maxCardDigits {
				return end, lastFour
			}
			digits = append(digits, c.value)
			at = c.end
			continue
		}
		if len(digits) >= minCardDigits && hasIssuer(digits) && passesLuhn(digits) {
			end = at
			lastFour = string(digits[len(digits)-4:])
		}
		if len(digits) < minFirstGroup || !c.isAny(" -+") || !isDigit(charAt(text, c.end).value) {
			return end, lastFour
		}
		at = c.end
	}
}

// hasIssuer reports whether some card network has numbers of that beginning and length.
// No phone number passes, since those that begin with 62 have at most 15 digits, and
// nor does an id that begins with the date or the Unix time.
func hasIssuer(digits []byte) bool {
	prefix := 0
	for _, digit := range digits[:4] {
		prefix = prefix*10 + int(digit-'0')
	}
	within := func(least, most int) bool { return least <= prefix && prefix <= most }
	length := len(digits)
	switch {
	case within(4000, 4999): // Visa
		return length == 13 || length == 16 || length == 19
	case within(5000, 6999), within(3528, 3589): // Mastercard, Maestro, GPN, UnionPay and JCB
		return length >= 16
	case within(2200, 2720), prefix == 1946: // Mir, Mastercard, and BNI's GPN cards
		return length == 16
	case within(3400, 3499), within(3700, 3799): // American Express
		return length == 15
	case within(3000, 3059), within(3600, 3699), within(3800, 3899): // Diners Club
		return length == 14
	}
	return false
}

func passesLuhn(digits []byte) bool {
	sum := 0
	for i, digit := range digits {
		value := int(digit - '0')
		if (len(digits)-i)%2 == 0 {
			value = value*2%10 + value*2/10
		}
		sum += value
	}
	return sum%10 == 0
}
