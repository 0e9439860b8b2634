package sheet

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/gerbang-snap/gerbang/models"
)

// ReadChoices respells each choice in a line as the form sends it. Labels
// returns the words by which a term is shown, in every language.
func ReadChoices(line *models.ImportLine, labels func(term string) []string) {
	for _, input := range slices.Sorted(maps.Keys(line.Form)) {
		choices, several := choicesOf(input)
		if choices == nil {
			continue
		}
		terms := map[string]string{}
		for _, term := range choices {
			for _, label := range append(labels(term), term) {
				terms[Heading(label)] = term
			}
		}
		entries := []string{line.Form[input]}
		if several {
			entries = strings.FieldsFunc(line.Form[input], func(r rune) bool {
				return strings.ContainsRune(",;/\n", r)
			})
		}
		chosen, unknown := choose(terms, entries, several)
		if unknown != nil && len(line.Problems) <= MaxProblems {
			shown, _ := models.ParseName(*unknown)
			problem := models.Refuse(models.Invalid, "error.terms").At(input)
			line.Problems = append(
				line.Problems,
				problem.With("Word", cmp.Or(shown, "…")).With("Terms", models.Join(choices)),
			)
		}
		line.Form[input] = models.Join(chosen)
	}
}

// choose returns the terms that entries name, and the first entry that names none.
func choose(
	terms map[string]string,
	entries []string,
	several bool,
) (chosen []string, unknown *string) {
	for i, entry := range entries {
		words := []string{entry}
		if several && terms[Heading(entry)] == "" { // such as terms between spaces
			words = strings.FieldsFunc(entry, unicode.IsSpace)
		}
		isUnknown := func(word string) bool { return terms[Heading(word)] == "" }
		if slices.ContainsFunc(words, isUnknown) {
			unknown = cmp.Or(unknown, &entries[i])
			continue
		}
		for _, word := range words {
			if term := terms[Heading(word)]; !slices.Contains(chosen, term) {
				chosen = append(chosen, term)
			}
		}
	}
	return chosen, unknown
}

// choicesOf returns what may be chosen for an input, or nil if it is not a choice.
func choicesOf(input string) (choices []string, several bool) {
	if _, part, isPIC := models.ParsePICInput(input); isPIC && part == "roles" {
		return models.Strings(models.PICRoles), true
	}
	field, _ := models.FieldOf(input)
	return field.Choices, false
}
