package mail

import (
	"bytes"
	_ "embed" // for the layout
	"fmt"
	"html/template"
	"strings"

	gomail "github.com/wneessen/go-mail"

	"github.com/gerbang-snap/gerbang/models"
)

//go:embed templates/layout.html
var layoutText string

var layout = template.Must(template.New("").Parse(layoutText))

var supportLabels = map[models.Language]string{
	models.English:    "Support",
	models.Indonesian: "Bantuan",
	"":                "Bantuan / Support",
}

// setBody gives a message its text and the support contact. With a logo or a colour, the
// same text goes as HTML too. The logo is in the message, so reading it fetches nothing.
func (o *Outbox) setBody(envelope *gomail.Msg, written message, branding models.Branding) error {
	text := written.Text
	if contact := branding.Contact(); contact != "" {
		const signature = "%s\n\n-- \n%s\n%s: %s\n"
		label := supportLabels[written.Language]
		text = strings.TrimRight(text, "\n")
		text = fmt.Sprintf(signature, text, o.letterhead.Provider, label, contact)
	}
	envelope.SetBodyString(gomail.TypeTextPlain, text)
	if branding.Logo == "" && branding.Colour == "" {
		return nil
	}

	page := struct {
		models.Branding
		Provider string
		Lines    []line
	}{Branding: branding, Provider: o.letterhead.Provider, Lines: o.linesOf(text)}
	var html strings.Builder
	if err := layout.Execute(&html, page); err != nil {
		return fmt.Errorf("laying out a mail: %w", err)
	}
	envelope.AddAlternativeString(gomail.TypeTextHTML, html.String())
	if branding.Logo == "" {
		return nil
	}
	logo := bytes.NewReader(branding.LogoPNG)
	return envelope.EmbedReader("logo.png", logo, gomail.WithFileContentID("<logo@gerbang>"))
}

// line is one of a message, around its link if it has one.
type line struct{ Before, Link, After string }

// linesOf makes links only of the console's own addresses, since a message may quote
// what anyone has typed.
func (o *Outbox) linesOf(text string) []line {
	var lines []line
	for whole := range strings.SplitSeq(text, "\n") {
		start := strings.Index(whole, o.letterhead.URL+"/")
		if start < 0 {
			lines = append(lines, line{Before: whole})
			continue
		}
		link := strings.TrimRight(strings.Fields(whole[start:])[0], ".,;:)")
		after := whole[start+len(link):]
		lines = append(lines, line{Before: whole[:start], Link: link, After: after})
	}
	return lines
}
