package keys

import (
	"errors"
	"fmt"
	"log/slog"
)

const redacted = "[secret]"

var errMarshalSecret = errors.New("keys: a secret cannot be marshalled")

// unprintable is embedded in every type that holds a secret.
//
// Its methods are not enough: fmt cannot call them on an unexported field, and
// walks the value by reflection instead, even through a pointer to a struct or
// slice. So the secret itself must sit behind a *string or a func, of which fmt
// only ever shows the address.
type unprintable struct {
	_ [0]func() // forbids ==, which would compare those addresses
}

// Format prints a placeholder, whatever the verb.
func (unprintable) Format(f fmt.State, _ rune) { fmt.Fprint(f, redacted) }

// LogValue gives slog a placeholder.
func (unprintable) LogValue() slog.Value { return slog.StringValue(redacted) }

// MarshalText always fails, which stops JSON and XML too.
func (unprintable) MarshalText() ([]byte, error) { return nil, errMarshalSecret }

// MarshalBinary always fails, which stops gob too.
func (unprintable) MarshalBinary() ([]byte, error) { return nil, errMarshalSecret }
