package store

import (
	"bytes"
	"cmp"
	"context"
	"crypto/hmac"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"gorm.io/gorm/schema"

	"github.com/gerbang-snap/gerbang/keys"
)

// A seal is STATE.PASSING.HINTS. The first two are MACs over the values that Go
// holds, never over what the database says of them, so no trigger or view can
// have one made. The log records each new STATE. HINTS only help to say what
// was edited.

// value is a non-zero value of a row. Its path is its column's name, followed
// by its place in any JSON. With zeros left out, a new column breaks no seal.
type value struct{ path, text string }

func valuesOf(fields []*schema.Field, row reflect.Value) []value {
	var values []value
	for _, field := range fields {
		cell := field.ReflectValueOf(context.Background(), row)
		switch {
		case cell.IsZero():
		case field.Serializer != nil:
			values = appendJSON(values, field.DBName, cell)
		default:
			if text := textOf(cell); text != "" {
				values = append(values, value{path: field.DBName, text: text})
			}
		}
	}
	return values
}

func textOf(cell reflect.Value) string {
	switch {
	case cell.Kind() == reflect.String:
		return cell.String()
	case cell.CanInt():
		return strconv.FormatInt(cell.Int(), 10)
	case cell.Kind() == reflect.Bool:
		return strconv.FormatBool(cell.Bool())
	case cell.Kind() == reflect.Slice:
		return hex.EncodeToString(cell.Bytes())
	}
	if at := cell.Interface().(time.Time); !at.IsZero() {
		return strconv.FormatInt(at.UnixMicro(), 10)
	}
	return ""
}

func appendJSON(values []value, column string, cell reflect.Value) []value {
	if cell.Kind() == reflect.Pointer { // which is not nil, even if all that it points to is zero
		values = append(values, value{path: column, text: "*"})
	}
	encoded, _ := json.Marshal(cell.Interface()) // it is stored as JSON
	decoder := json.NewDecoder(bytes.NewReader(encoded))
	decoder.UseNumber()
	var tree any
	_ = decoder.Decode(&tree)
	return flatten(values, column, tree)
}

func flatten(values []value, path string, tree any) []value {
	switch node := tree.(type) {
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(node)) {
			values = flatten(values, path+"."+name, node[name])
		}
	case []any:
		for i, item := range node {
			place := fmt.Sprintf("%s[%d]", path, i)
			values = append(values, value{path: place, text: "*"})
			values = flatten(values, place, item)
		}
	case nil:
	default:
		if node != "" && node != false && node != json.Number("0") {
			values = append(values, value{path: path, text: fmt.Sprintf("%T %[1]v", node)})
		}
	}
	return values
}

var sealText = base64.RawURLEncoding

func macOf(key *keys.MACKey, name string, values []value) string {
	message := make([]byte, 0, 256)
	for _, v := range append([]value{{path: "row", text: name}}, values...) {
		for _, part := range [2]string{v.path, v.text} {
			message = binary.AppendUvarint(message, uint64(len(part)))
			message = append(message, part...)
		}
	}
	sum := key.Sum(message)
	return sealText.EncodeToString(sum[:16])
}

// content is all that a row's seal covers.
type content struct {
	name             string
	lasting, passing []value
}

func (c content) macs(key *keys.MACKey) string {
	state := macOf(key, c.name, c.lasting)
	if len(c.passing) == 0 {
		return state + ".."
	}
	return state + "." + macOf(key, state, c.passing) + "."
}

func (c content) seal(key *keys.MACKey) string {
	var hints []byte
	for _, v := range slices.Concat(c.lasting, c.passing) {
		hints = append(hints, v.hint()...)
	}
	return c.macs(key) + sealText.EncodeToString(hints)
}

func (c content) matches(key *keys.MACKey, seal string) bool {
	macs, _ := splitSeal(seal)
	return hmac.Equal([]byte(macs), []byte(c.macs(key)))
}

// splitSeal cuts a seal after its last dot.
func splitSeal(seal string) (macs, hints string) {
	end := strings.LastIndexByte(seal, '.') + 1
	return seal[:end], seal[end:]
}

// sealedBy returns the key that made the seal, or nil if none that is trusted did.
func (c content) sealedBy(signing *SigningKeys, seal string) *SigningKey {
	for _, key := range signing.Trusted() {
		if c.matches(key.Row, seal) {
			return key
		}
	}
	return nil
}

const hintSize = 3

func (v value) hint() []byte {
	checksum := crc32.ChecksumIEEE([]byte(v.path + "=" + v.text))
	return binary.BigEndian.AppendUint32(nil, checksum)[:hintSize]
}

// edited names the values that a seal was not made with. It names none if one
// was only emptied, or the seal is not one.
func (c content) edited(seal string) []string {
	const maxPaths = 8
	_, encoded := splitSeal(seal)
	packed, _ := sealText.DecodeString(encoded)
	if len(packed) == 0 {
		return nil
	}
	hints := map[string]bool{}
	for hint := range slices.Chunk(packed, hintSize) {
		hints[string(hint)] = true
	}
	var paths []string
	for _, v := range slices.Concat(c.lasting, c.passing) {
		if !hints[string(v.hint())] {
			path, _, _ := strings.Cut(v.path, "[")
			paths = append(paths, path)
		}
	}
	paths = slices.Compact(paths)
	return paths[:min(len(paths), maxPaths)]
}

func stateOf(seal string) string {
	state, _, _ := strings.Cut(seal, ".")
	return state
}

func byColumn(a, b *schema.Field) int { return cmp.Compare(a.DBName, b.DBName) }
