package snap_test

import (
	"bytes"
	"encoding/json"
	"reflect"
	"testing"

	"github.com/gerbang-snap/gerbang/models/snap"
)

func FuzzMinify(f *testing.F) {
	f.Add([]byte("{ \"a b\" : [ 1 , \"\\\\\" ,\n\"\\\" \\/ \\u00e9 \\ud83d\\ude00 \\u0022\" ] }"))
	f.Add(
		[]byte(
			`{"partnerReferenceNo":"r","customerNumber":"0812345","amount":{"value":"1.00","currency":"IDR"}}`,
		),
	)
	f.Add([]byte(`"\ud83d\u`))
	f.Fuzz(func(t *testing.T, body []byte) {
		minified := snap.Minify(body)
		plain := snap.Unescape(minified)
		if _, err := (snap.Request{Body: body}).Order(); snap.CheckSize(body) != nil || !json.Valid(body) {
			if err == nil && !json.Valid(body) {
				t.Fatalf("%q is not JSON, and made an order", body)
			}
			return
		}
		var compact bytes.Buffer
		if _ = json.Compact(&compact, body); !bytes.Equal(minified, compact.Bytes()) {
			t.Fatalf("%q minifies to %q", body, minified)
		}
		var sent, hashed any
		if _, _ = json.Unmarshal(
			body,
			&sent,
		), json.Unmarshal(
			plain,
			&hashed,
		); !reflect.DeepEqual(
			sent,
			hashed,
		) {
			t.Fatalf("%q is hashed as %q", body, plain)
		}
	})
}
