package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listQuestions(r *request) error {
	return r.Render(views.Questions(models.CatalogueOf(r.ctx).Questions))
}

// questionForm is for the question in the path, or with none for a new one.
func (c *Console) questionForm(r *request) error {
	name := r.Param("question")
	if name == "" {
		return r.Render(views.QuestionForm(models.Question{}, r.Form(nil)))
	}
	question, known := models.CatalogueOf(r.ctx).Question(name)
	if !known {
		return models.ErrNotFound
	}
	return r.Render(views.QuestionForm(question, r.Form(models.Form(question.Facts()))))
}

func (c *Console) saveQuestion(r *request) error {
	input := forms.Question(r.typed)
	input.BuiltIn = locale.BuiltInLabels(r.ctx)
	err := c.Onboarding.SaveQuestion(r.ctx, r.Actor, r.Param("question"), input)
	if err != nil {
		return r.Retry(err, c.questionForm)
	}
	return r.Done("done.question_saved", paths.Questions)
}
