package snap_test

import (
	"bytes"
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// document draws JSON as it might be spelled: spaced anyhow, with every kind of
// escape next to every other.
func document(t *rapid.T, depth int) string {
	space := func() string {
		return rapid.SampledFrom([]string{"", "", " ", "\n\t", "\r\n"}).Draw(t, "space")
	}
	text := func() string {
		pieces := rapid.SliceOfN(rapid.SampledFrom([]string{
			"a",
			" ",
			"/",
			`\/`,
			`\\`,
			`\"`,
			`\n`,
			"u00e9",
			"é",
			`\u00e9`,
			`\u00E9`,
			`\u0022`,
			`\u005c`,
			`\u002f`,
			`\u0020`,
			`\ud83d\ude00`,
			"😀",
			`\ud83d`,
			`\ude00`,
			`\ufffd`,
			`\u2028`,
			"{",
			"]",
			",",
			":",
		}), 0, 6).Draw(t, "pieces")
		return `"` + strings.Join(pieces, "") + `"`
	}
	if depth == 0 {
		return space() + rapid.SampledFrom([]string{text(), text(), "null", "-1.5e3", "true"}).
			Draw(t, "leaf") +
			space()
	}
	var members []string
	isObject := rapid.Bool().Draw(t, "object")
	for range rapid.IntRange(0, 3).Draw(t, "size") {
		member := document(t, depth-1)
		if isObject {
			member = space() + text() + space() + ":" + member
		}
		members = append(members, member)
	}
	if isObject {
		return space() + "{" + strings.Join(members, ",") + space() + "}"
	}
	return "[" + strings.Join(members, ",") + "]" + space()
}

func TestTheTextThatIsHashedMeansWhatIsParsed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for range 20 {
			body := []byte(document(t, rapid.IntRange(0, 3).Draw(t, "depth")))
			var compact bytes.Buffer
			if err := json.Compact(
				&compact,
				body,
			); err != nil ||
				!bytes.Equal(compact.Bytes(), snap.Minify(body)) {
				t.Fatalf("%s minifies to %s, not %s (%v)", body, snap.Minify(body), &compact, err)
			}
			var sent, hashed any
			plain := snap.Unescape(snap.Minify(body))
			if json.Unmarshal(body, &sent) != nil || json.Unmarshal(plain, &hashed) != nil ||
				!reflect.DeepEqual(sent, hashed) {
				t.Fatalf("%s is hashed as %s", body, plain)
			}
		}
	})
}

func TestOnlySlashesAndNonASCIIAreUnescaped(t *testing.T) {
	got := snap.Unescape([]byte(`"\/ \u00e9 \ud83d\ude00 \u0022 \u003c \\/ \\u00e9 \ud83d \u+0e9"`))
	Equal(t, "text", string(got), `"/ é 😀 \u0022 \u003c \\/ \\u00e9 \ud83d \u+0e9"`)
}

func TestAnyBodyGetsAnOrderOrARefusal(t *testing.T) {
	good := `{"partnerReferenceNo":"r","customerNumber":"0812345","amount":{"value":"1.00","currency":"IDR"},"feeAmount":{},"categoryId":6}`
	rapid.Check(t, func(t *rapid.T) {
		for range 20 {
			start := rapid.IntRange(0, len(good)).Draw(t, "start")
			end := rapid.IntRange(start, len(good)).Draw(t, "end")
			body := good[:start] + rapid.SampledFrom([]string{"", document(t, 1), "\xff", `"`}).
				Draw(t, "patch") +
				good[end:]
			order, err := snap.Request{Body: []byte(body)}.Order()
			if err != nil && snap.CaseOf(err).Status != 400 ||
				err == nil &&
					(order.PartnerReference == "" || order.Customer == "" || !json.Valid([]byte(body))) {
				t.Fatalf("%s gives %+v, %v", body, order, err)
			}
		}
	})
}

func TestTheLimitsOnABodyAreExact(t *testing.T) {
	Must(t, snap.CheckSize([]byte(strings.Repeat("[", 32)+`"`+strings.Repeat("{", 99)+`"`)))
	Must(t, snap.CheckSize(make([]byte, 64<<10)))
	Refused(t, snap.CheckSize([]byte(strings.Repeat("[", 33))), models.ErrUnreadable.Key)
	Refused(t, snap.CheckSize(make([]byte, 64<<10+1)), models.ErrUnreadable.Key)
}

func TestPHPsSpellingOfABodyWithASlashAndALineSeparatorIsSigned(t *testing.T) {
	sent := snap.Request{Service: models.ServiceTopup, Body: []byte(`{"notes":"a\/b\u2028\u00e9"}`)}
	signed := sent
	signed.Body = []byte(`{"notes":"a/b\u2028é"}`)
	Equal(t, "accepted", slices.Contains(slices.Collect(sent.SignedTexts()), signed.SignedText()), true)
}

func TestService09LeavesOutALinkIDThatSDKsWouldThrowOn(t *testing.T) {
	for length, want := range map[int]bool{24: true, 26: false} {
		body, err := json.Marshal(snap.UnbindingAnswer(snap.Unbinding{LinkID: strings.Repeat("A", length)}).Body)
		Must(t, err)
		Equal(t, string(body), strings.Contains(string(body), "linkId"), want)
	}
}
