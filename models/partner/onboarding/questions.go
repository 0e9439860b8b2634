package onboarding

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// QuestionInput is one of the provider's own questions, as it is typed.
type QuestionInput struct {
	models.Input

	Kind     models.QuestionKind // of a new one; it cannot be changed
	Label    models.Words
	Options  models.Words // of a choice, one on each line
	Required bool
	Services []models.Service
	Retired  bool

	BuiltIn []string // the wordings that the form has already, which only the views know
}

// SaveQuestion changes the question with that name, or with no name adds one. It takes
// one person, since a second still approves each dossier.
func (o *Onboarding) SaveQuestion(
	ctx context.Context,
	actor models.Actor,
	name string,
	input QuestionInput,
) error {
	if err := actor.Require(models.ManageForm); err != nil {
		return err
	}
	return o.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		catalogue, err := o.approvals.Catalogue(tx.DB)
		if err != nil {
			return err
		}
		was, known := catalogue.Question(name)
		if name != "" && !known {
			return models.ErrNotFound
		}
		q, err := input.check(catalogue, was)
		if err != nil {
			return err
		}
		all := append(slices.Clone(catalogue.Questions), q)
		event := models.Event{
			Action: actionQuestionSaved,
			Actor:  actor.Agent(),
			Object: models.QuestionsSetting,
			After:  q.Facts(),
		}
		if known {
			all = slices.Clone(catalogue.Questions)
			all[slices.IndexFunc(all, func(other models.Question) bool { return other.Name == name })] = q
			event.Before = was.Facts()
		}
		if maps.Equal(event.Before, event.After) {
			return approvals.ErrUnchanged
		}
		if len(all) > models.MaxQuestions {
			refusal := models.Refuse(models.Conflict, "error.too_many_questions")
			return refusal.With("Most", strconv.Itoa(models.MaxQuestions))
		}
		if err := partners.OwnQuestions.Set(tx, all); err != nil {
			return fmt.Errorf("storing the provider's own questions: %w", err)
		}
		return audit.Record(tx, event)
	})
}

// check returns what the input makes of a question, which is zero if it is a new one.
func (in QuestionInput) check(
	catalogue *models.Catalogue,
	q models.Question,
) (models.Question, error) {
	problems := in.Problems()
	q.Label = models.Words{
		Indonesian: models.Read(&problems, "question_id", in.Label.Indonesian, models.ParseName),
		English:    models.Read(&problems, "question_en", in.Label.English, models.ParseName),
	}
	for _, other := range catalogue.Questions {
		isAlike := other.Label.Is(q.Label.Indonesian) || other.Label.Is(q.Label.English)
		if isAlike && other.Name != q.Name && !other.Retired && !in.Retired {
			problems.Add("question_id", models.Refuse(models.Invalid, "error.question_twice"))
		}
	}
	if !in.Retired {
		problems.Add("question_id", in.checkWording(q.Label.Indonesian))
		problems.Add("question_en", in.checkWording(q.Label.English))
	}
	if q.Name == "" {
		kind := models.Choice(&problems, "question_kind", in.Kind, models.QuestionKinds)
		q.Name = freeName(catalogue, models.QuestionName(kind, q.Label.English))
	}
	q.Options = nil
	if q.Kind() == models.ChoiceQuestion {
		q.Options = readOptions(&problems, in.Options)
	} else if strings.TrimSpace(in.Options.Indonesian+in.Options.English) != "" {
		problems.Add("options_id", models.Refuse(models.Invalid, "error.options_unused"))
	}
	for _, code := range in.Services {
		if _, known := catalogue.Service(code); !known {
			problems.Add("question_services", models.ErrChoice)
		}
	}
	q.Required = in.Required
	q.Services = in.Services
	q.Retired = in.Retired
	return q, problems.Err()
}

// checkWording refuses what a reader, or an import, would take for a built-in item.
func (in QuestionInput) checkWording(label string) error {
	key := wordingKey(label)
	isAlike := func(builtIn string) bool { return wordingKey(builtIn) == key }
	if key != "" && slices.ContainsFunc(in.BuiltIn, isAlike) {
		return models.Refuse(models.Invalid, "error.question_built_in")
	}
	return nil
}

func wordingKey(label string) string {
	isBetween := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	return strings.Join(strings.FieldsFunc(strings.ToLower(label), isBetween), "")
}

func freeName(catalogue *models.Catalogue, wanted string) string {
	name := wanted
	for n := 2; ; n++ {
		if _, taken := catalogue.Question(name); !taken {
			return name
		}
		name = wanted + "_" + strconv.Itoa(n)
	}
}

func readOptions(problems *models.Problems, typed models.Words) []models.Words {
	indonesian := models.Read(problems, "options_id", typed.Indonesian, parseOptions)
	english := models.Read(problems, "options_en", typed.English, parseOptions)
	if indonesian == nil || english == nil {
		return nil
	}
	if len(indonesian) != len(english) {
		problems.Add("options_en", models.Refuse(models.Invalid, "error.options_unequal"))
		return nil
	}
	var q models.Question
	for i := range indonesian {
		for _, text := range []string{indonesian[i], english[i]} {
			if _, taken := q.Option(text); taken {
				refusal := models.Refuse(models.Invalid, "error.option_twice")
				problems.Add("options_id", refusal.With("Word", text))
				return nil
			}
		}
		q.Options = append(q.Options, models.Words{Indonesian: indonesian[i], English: english[i]})
	}
	return q.Options
}

func parseOptions(typed string) ([]string, error) {
	var options []string
	for line := range strings.Lines(typed) {
		option, err := models.Optional(models.ParseName)(line)
		if err != nil {
			return nil, err
		}
		if option != "" {
			options = append(options, option)
		}
	}
	if len(options) < 2 || len(options) > models.MaxOptions {
		refusal := models.Refuse(models.Invalid, "error.options_count")
		return nil, refusal.With("Most", strconv.Itoa(models.MaxOptions))
	}
	return options, nil
}
