package models

import (
	"regexp"
	"slices"
	"strings"
)

// QuestionKind is what one of the provider's own questions asks for.
type QuestionKind string

// The kinds.
const (
	TextQuestion     QuestionKind = "text"
	ChoiceQuestion   QuestionKind = "choice"
	DayQuestion      QuestionKind = "date"
	NumberQuestion   QuestionKind = "number"
	YesNoQuestion    QuestionKind = "yesno"
	DocumentQuestion QuestionKind = "document"
)

// QuestionKinds lists them all.
var QuestionKinds = []QuestionKind{TextQuestion, ChoiceQuestion, DayQuestion, NumberQuestion, YesNoQuestion, DocumentQuestion}

// The limits on the provider's own form. Retired questions count.
const (
	MaxQuestions = 100
	MaxOptions   = 30
)

// QuestionsSetting names the provider's own questions in the audit log.
var QuestionsSetting = Object{Kind: ObjectSetting, ID: "own_questions"}

// Words is one text in both languages.
type Words struct {
	Indonesian string `json:"id"`
	English    string `json:"en"`
}

// In returns the text in one language.
func (w Words) In(language Language) string {
	if language == English {
		return w.English
	}
	return w.Indonesian
}

// Is reports whether a text is either of the two, in any letter case.
func (w Words) Is(text string) bool {
	text = strings.Join(strings.Fields(text), " ")
	return strings.EqualFold(w.Indonesian, text) || strings.EqualFold(w.English, text)
}

// Question is a field or a document item that the provider has added to the dossier. It is
// retired and never deleted, since old versions and events name it.
type Question struct {
	// Name never changes, and holds the kind. So an answer can be read, compared and
	// verified without its question.
	Name string `json:"name"`

	Label    Words     `json:"label"`
	Options  []Words   `json:"options,omitzero"` // an answer is stored as the Indonesian of one
	Required bool      `json:"required,omitzero"`
	Services []Service `json:"services,omitzero"` // none means every partner
	Retired  bool      `json:"retired,omitzero"`
}

const ownDocumentPrefix = "doc_own_"

var (
	questionName = regexp.MustCompile(`^(?:own_(text|choice|date|number|yesno)|doc_own)_\w{1,44}$`)
	notInName    = regexp.MustCompile(`[^a-z0-9]+`)
)

// QuestionName makes a name from a label. It heads the question's column in exports.
func QuestionName(kind QuestionKind, label string) string {
	slug := notInName.ReplaceAllString(strings.ToLower(label), "_")
	slug = strings.Trim(slug[:min(len(slug), 40)], "_")
	if slug == "" {
		slug = "item"
	}
	if kind == DocumentQuestion {
		return ownDocumentPrefix + slug
	}
	return "own_" + string(kind) + "_" + slug
}

// kindOfQuestion returns the kind that a name holds, or nothing if it is no question's.
func kindOfQuestion(name string) QuestionKind {
	if !strings.Contains(name, "own_") { // as is true of nearly every name that is asked about
		return ""
	}
	match := questionName.FindStringSubmatch(name)
	switch {
	case match == nil:
		return ""
	case match[1] == "":
		return DocumentQuestion
	}
	return QuestionKind(match[1])
}

// Kind returns what the question asks for.
func (q Question) Kind() QuestionKind { return kindOfQuestion(q.Name) }

// AskedOf reports whether the question is put to the dossier that a form describes.
func (q Question) AskedOf(form Form) bool {
	if q.Retired {
		return false
	}
	granted := Connection{Services: ServicesIn(form["services"])}
	return len(q.Services) == 0 || slices.ContainsFunc(q.Services, granted.Grants)
}

func (q Question) requiredOf(form Form, _ Channel) bool { return q.Required && q.AskedOf(form) }

// Option returns the option that a text names, in either language.
func (q Question) Option(text string) (Words, bool) {
	at := slices.IndexFunc(q.Options, func(option Words) bool { return option.Is(text) })
	if at < 0 {
		return Words{}, false
	}
	return q.Options[at], true
}

// Facts returns the question as it is shown and audited, and as its form has it.
func (q Question) Facts() Facts {
	var indonesian, english []string
	for _, option := range q.Options {
		indonesian = append(indonesian, option.Indonesian)
		english = append(english, option.English)
	}
	return Facts{
		"question_id":       q.Label.Indonesian,
		"question_en":       q.Label.English,
		"question_kind":     "ask_" + string(q.Kind()),
		"options_id":        lines(indonesian),
		"options_en":        lines(english),
		"question_required": YesNo(q.Required),
		"question_services": Join(q.Services),
		"question_retired":  YesNo(q.Retired),
	}
}

var questionFacts = []Fact{
	{"question_id", ShapeLine},
	{"question_en", ShapeLine},
	{"question_kind", ShapeTerms},
	{"options_id", ShapeParagraph},
	{"options_en", ShapeParagraph},
	{"question_required", ShapeTick},
	{"question_services", ShapeServices},
	{"question_retired", ShapeTick},
}
