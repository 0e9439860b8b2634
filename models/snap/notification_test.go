package snap_test

import (
	"testing"

	"github.com/gerbang-snap/gerbang/models/snap"
)

func TestStringifySpellsABodyAsJavaScriptDoesAndChangesNoValue(t *testing.T) {
	for given, want := range map[string]string{
		"\t" + `{ "b" : [ 1 , true , null , { } ] , "a" : "x y" }` + "\n": `{"b":[1,true,null,{}],"a":"x y"}`,
		`{"a":"\u0026\/\u00e9\u2028\ud83d\ude00"}`:                        "{\"a\":\"&/é\u2028😀\"}",
		`{"a":"\u0022\\\u000A\u001F"}`:                                    `{"a":"\"\\\n\u001f"}`,
		`{"a":[10000.00,1.50,1E3,-0,1e21,0.0000001]}`:                     `{"a":[10000,1.5,1000,0,1e+21,1e-7]}`,
		`{"a":[12345678901234567891,1e999,1e-999]}`:                       `{"a":[12345678901234567891,1e999,1e-999]}`,
		`{"b":0,"10":0,"01":0,"2":0}`:                                     `{"2":0,"10":0,"b":0,"01":0}`,
	} {
		got, err := snap.Stringify([]byte(given))
		if err != nil || string(got) != want {
			t.Errorf("%s: got %s and %v, want %s", given, got, err, want)
		}
	}
}
