// Package samples writes a sandbox request as a whole program, in each language
// that partners use.
package samples

import (
	"cmp"
	"embed"
	"encoding/json"
	"strings"
	"text/template"
)

//go:embed *.tmpl
var files embed.FS

var templates = template.Must(template.New("").Funcs(template.FuncMap{
	"quoted": quoted,
	"shell":  shellQuoted,
	"php":    phpQuoted,
}).ParseFS(files, "*.tmpl"))

func shellQuoted(text string) string {
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

func phpQuoted(text string) string {
	return "'" + strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(text) + "'"
}

// quoted writes a JSON string, which Go, JavaScript, Python and Java all read
// as one of their own.
func quoted(text string) string {
	encoded, _ := json.Marshal(text) // a string always can be
	return string(encoded)
}

// Signing is how a sample signs its request.
type Signing int

// The ways of signing.
const (
	WithToken Signing = iota // ask for a token, and then sign with the client secret
	ForToken                 // the request itself asks for a token
	WithKey                  // the asymmetric signature, with no token
)

// Request is what a sample sends. The program takes the secret and the private
// key from its environment.
type Request struct {
	BaseURL, ClientID string
	Method            string // POST, unless it is set
	Path              string // with any query
	Body              string // minified; a GET has none
	CustomerToken     string
	Signing           Signing
}

// UsesToken reports whether the sample makes two requests, the first for a token.
func (r Request) UsesToken() bool { return r.Signing == WithToken }

// AsksForToken reports whether the sample signs the client id in place of the request.
func (r Request) AsksForToken() bool { return r.Signing == ForToken }

// IDHeader returns the header in which the request has the client id.
func (r Request) IDHeader() string {
	if r.AsksForToken() {
		return "X-CLIENT-KEY"
	}
	return "X-PARTNER-ID"
}

// Sample is one program.
type Sample struct{ Language, File, Command, Code string }

// For returns the request in every language.
func For(request Request) []Sample {
	request.Method = cmp.Or(request.Method, "POST")
	all := []Sample{
		{Language: "curl", File: "snap.sh", Command: "sh snap.sh"},
		{Language: "Go", File: "snap.go", Command: "go run snap.go"},
		{Language: "Node", File: "snap.mjs", Command: "node snap.mjs"},
		{Language: "PHP", File: "snap.php", Command: "php snap.php"},
		{Language: "Python", File: "snap.py", Command: "python3 snap.py"},
		{Language: "Java", File: "Snap.java", Command: "java Snap.java"},
	}
	for i, sample := range all {
		var code strings.Builder
		if err := templates.ExecuteTemplate(&code, sample.File+".tmpl", request); err != nil {
			panic(err) // the templates are part of the program
		}
		all[i].Code = code.String()
	}
	return all
}
