// Package locale holds, in Indonesian and English, every word of the console,
// and how numbers and times are written.
package locale

import (
	"context"
	"embed"
	"fmt"
	"io/fs"
	"strconv"
	"strings"
	"sync"

	"github.com/BurntSushi/toml"
	"github.com/nicksnyder/go-i18n/v2/i18n"
	"golang.org/x/text/language"

	"github.com/gerbang-snap/gerbang/models"
)

//go:embed *.toml
var files embed.FS

// Messages returns a language's messages by key: the name of a table in one of
// its files, a point, and a name in that table. A key that ends in _one is the
// singular of the key without it.
func Messages(lang models.Language) map[string]string {
	messages := map[string]string{}
	names, _ := fs.Glob(files, "*"+string(lang)+".toml")
	for _, file := range names {
		var tables map[string]map[string]string
		if _, err := toml.DecodeFS(files, file, &tables); err != nil {
			panic(err) // the files are part of the program
		}
		for table, texts := range tables {
			for name, text := range texts {
				key := table + "." + name
				if messages[key] != "" {
					panic(fmt.Sprintf("%s has %s, which another file has too", file, key))
				}
				messages[key] = text
			}
		}
	}
	return messages
}

var localizers, known = load()

func load() (map[models.Language]*i18n.Localizer, map[string]bool) {
	localizers := map[models.Language]*i18n.Localizer{}
	known := map[string]bool{}
	for _, lang := range models.Languages {
		// Each language has a bundle of its own, so that a gap shows, and is
		// not filled from the other.
		tag := language.Make(string(lang))
		bundle := i18n.NewBundle(tag)
		for key, text := range Messages(lang) {
			bundle.MustAddMessages(tag, &i18n.Message{ID: key, Other: text})
			known[key] = true
		}
		localizers[lang] = i18n.NewLocalizer(bundle, string(lang))
	}
	return localizers, known
}

type languageKey struct{}

// With returns a context whose pages are in that language.
func With(ctx context.Context, lang models.Language) context.Context {
	return context.WithValue(ctx, languageKey{}, lang)
}

// Of returns the language of a context.
func Of(ctx context.Context) models.Language {
	if lang, ok := ctx.Value(languageKey{}).(models.Language); ok {
		return lang
	}
	return models.Indonesian
}

// Negotiate returns the first of Gerbang's languages that an Accept-Language
// header asks for, or else Indonesian.
func Negotiate(accept string) models.Language {
	tags, _, _ := language.ParseAcceptLanguage(accept[:min(len(accept), 256)])
	for _, tag := range tags {
		base, _ := tag.Base()
		if lang := models.Language(base.String()); localizers[lang] != nil {
			return lang
		}
	}
	return models.Indonesian
}

// Missing begins what stands in for a message that does not exist. Tests look
// for it on every page.
const Missing = "⟦"

// Has reports whether key names a message.
func Has(key string) bool { return known[key] }

// T returns a message. The values that it mentions follow as pairs of a name
// and a text.
func T(ctx context.Context, key string, pairs ...string) string {
	if !Has(key) {
		return ownMessage(ctx, key)
	}
	if len(pairs) > 0 {
		return localize(ctx, key, pairs)
	}
	cacheKey := [2]string{string(Of(ctx)), key}
	text, cached := cache.Load(cacheKey)
	if !cached {
		text, _ = cache.LoadOrStore(cacheKey, localize(ctx, key, nil))
	}
	return text.(string)
}

// cache holds the messages that mention no values. A page has hundreds, and
// go-i18n matches languages anew for each.
var cache sync.Map

func localize(ctx context.Context, key string, pairs []string) string {
	values := make(map[string]string, len(pairs)/2)
	for i := 0; i+1 < len(pairs); i += 2 {
		values[pairs[i]] = pairs[i+1]
	}
	if values["Count"] == "1" && Has(key+"_one") {
		key += "_one"
	}
	config := &i18n.LocalizeConfig{MessageID: key, TemplateData: values}
	text, err := localizers[Of(ctx)].Localize(config)
	if err != nil {
		return fmt.Sprintf("%s%s⟧", Missing, key)
	}
	return text
}

// Term returns the word for one of Gerbang's own values, such as a role or a
// status.
func Term[V ~string](ctx context.Context, value V) string {
	return T(ctx, "term."+string(value))
}

// Terms returns the words for several.
func Terms[V ~string](ctx context.Context, values []V) string {
	words := make([]string, len(values))
	for i, value := range values {
		words[i] = Term(ctx, value)
	}
	return strings.Join(words, ", ")
}

// Error returns the message of a refusal. Its values named Terms, Fields, Codes, Day,
// Less and More are written as terms, labels, services, a day and amounts, and Minutes
// also as a Window. A FileRow is named before the message.
func Error(ctx context.Context, refusal *models.Error) string {
	var pairs []string
	for name, value := range refusal.Args {
		switch name {
		case "Terms":
			value = Terms(ctx, strings.Split(value, ","))
		case "Fields":
			value = Fields(ctx, value)
		case "Codes":
			value = ServicesByGroup(ctx, models.ServicesIn(value))
		case "Less", "More":
			amount, _ := models.ParseDecimal(value)
			value = Amount(ctx, amount)
		case "Day":
			value = Day(ctx, value)
		case "Minutes":
			minutes, _ := strconv.Atoi(value)
			pairs = append(pairs, "Window", Window(ctx, minutes))
		}
		pairs = append(pairs, name, value)
	}
	message := T(ctx, refusal.Key, pairs...)
	if row := refusal.Args["FileRow"]; row != "" {
		return T(ctx, "text.in_file_row", "Row", row, "Text", message)
	}
	return message
}
