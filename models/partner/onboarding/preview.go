package onboarding

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

// importLine is a line of a previewed file, as it is stored.
type importLine struct {
	ImportID int64 `gorm:"primaryKey;autoIncrement:false"`
	Place    int   `gorm:"primaryKey;autoIncrement:false"`
	Row      int
	Form     models.Form     `gorm:"serializer:json"`
	Problems []*models.Error `gorm:"serializer:json"`
	Warnings []*models.Error `gorm:"serializer:json"`
}

// lineBatchSize is how many dossiers are stored or imported at a time.
const lineBatchSize = 20

// Preview checks the lines of a file, and keeps them for a day for Import. It
// creates no partner.
func (o *Onboarding) Preview(
	ctx context.Context,
	actor models.Actor,
	fileName string,
	preview models.Import,
) (int64, error) {
	if err := actor.Require(models.RegisterPartner); err != nil {
		return 0, err
	}
	plans, err := o.Plans(ctx, actor)
	if err != nil {
		return 0, err
	}
	catalogue, err := o.approvals.Catalogue(o.db.Session(ctx))
	if err != nil {
		return 0, err
	}
	secrets := takeSecrets(preview.Lines)
	typed := make(map[int]models.Form, len(preview.Lines))
	for i := range preview.Lines {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		line := &preview.Lines[i]
		fillFromPlan(line, plans, catalogue)
		typed[line.Row] = line.Form
		checkLine(line, catalogue)
		if preview.Live {
			checkClient(line, typed[line.Row], secrets[line.Row] != "")
		}
	}
	if !preview.Live {
		refuseRepeats(preview.Lines)
	} else if err := o.checkCompanies(ctx, preview.Lines, typed, catalogue); err != nil {
		return 0, err
	}
	for i := range preview.Lines {
		line := &preview.Lines[i]
		if preview.Encrypted {
			hideValues(line)
			delete(typed, line.Row)
		}
		trimFaulty(line, typed[line.Row])
	}
	preview.UserID = actor.ID
	preview.FileName, _ = models.Line(1 << 16)(fileName)
	err = o.db.Write(ctx, func(tx *store.Tx) error {
		if err := o.holdSecrets(tx, &preview, secrets); err != nil {
			return err
		}
		if err := tx.Omit("Lines").Create(&preview).Error; err != nil {
			return fmt.Errorf("saving a preview: %w", err)
		}
		if err := saveLines(tx, preview); err != nil {
			return fmt.Errorf("saving a preview's lines: %w", err)
		}
		return audit.Record(tx, models.Event{
			Action: actionImportPreviewed,
			Actor:  actor.Agent(),
			After: models.Facts{
				"evidence_file": preview.FileName,
				"rows":          strconv.Itoa(len(preview.Lines)),
			},
		})
	})
	if err != nil {
		return 0, err
	}
	return preview.ID, nil
}

// refuseRepeats refuses each line whose NPWP an earlier one has.
func refuseRepeats(lines []models.ImportLine) {
	firstRow := map[string]int{}
	for i := range lines {
		line := &lines[i]
		npwp := models.LongNPWP(line.Form["npwp"])
		if row, repeated := firstRow[npwp]; repeated && npwp != "" {
			refusal := models.Refuse(models.Invalid, "error.row_repeats").At("npwp")
			line.Problems = append(line.Problems, refusal.With("Row", strconv.Itoa(row)))
		} else {
			firstRow[npwp] = line.Row
		}
	}
}

// trimFaulty leaves of a line that cannot be imported only what its preview shows: the
// values that were read, and the first problems with what was typed for each.
func trimFaulty(line *models.ImportLine, typed models.Form) {
	if len(line.Problems) == 0 {
		return
	}
	if errors.Is(line.Problems[0], sheet.ErrOverflows) { // any cell may be another column's
		line.Form = models.Form{"company_name": line.Form["company_name"]}
		line.Problems = []*models.Error{sheet.ErrOverflows}
		line.Warnings = nil
		return
	}
	for _, problem := range line.Problems {
		_, _, isPIC := models.ParsePICInput(problem.Field) // whose rows may have closed up
		if !isPIC && problem.Field != "npwp" {
			delete(line.Form, problem.Field)
		}
	}
	var shown []*models.Error
	for _, problem := range line.Problems[:min(len(line.Problems), sheet.MaxProblems)] {
		shown = append(shown, withTyped(problem, typed[problem.Field]))
	}
	if len(line.Problems) > sheet.MaxProblems {
		shown = append(shown, models.Refuse(models.Invalid, "error.more_problems"))
	}
	line.Problems = shown
}

// withTyped adds to a problem the text that it is about, unless that may hold a secret,
// as a key or an address with a password may.
func withTyped(problem *models.Error, text string) *models.Error {
	const maxShown = 60
	field, _ := models.FieldOf(problem.Field)
	hasPassword := strings.Contains(text, ":") && strings.Contains(text, "@")
	if text == "" || field.Shape == models.ShapeKey || hasPassword || keys.HoldsPrivateKey(text) {
		return problem
	}
	return problem.With("Typed", models.Storable(text, maxShown))
}

func saveLines(tx *store.Tx, preview models.Import) error {
	rows := make([]importLine, len(preview.Lines))
	for i, line := range preview.Lines {
		rows[i] = importLine{
			ImportID: preview.ID,
			Place:    i + 1,
			Row:      line.Row,
			Form:     line.Form,
			Problems: line.Problems,
			Warnings: line.Warnings,
		}
	}
	for batch := range slices.Chunk(rows, lineBatchSize) {
		if err := tx.Create(batch).Error; err != nil {
			return err
		}
	}
	return nil
}

type previewSweepJob struct{}

func (previewSweepJob) Kind() string { return "sweep_previews" }

func (o *Onboarding) sweepPreviews(ctx context.Context, _ previewSweepJob) error {
	return o.db.Write(ctx, func(tx *store.Tx) error {
		if err := o.files.Sweep(tx); err != nil {
			return fmt.Errorf("dropping unfinished uploads: %w", err)
		}
		dayAgo := tx.Now.AddDate(0, 0, -1)
		if err := o.releaseFiles(tx, tx.Where("created_at < ?", dayAgo)); err != nil {
			return err
		}
		return tx.Run(`delete from imports where created_at < $1`, dayAgo)
	})
}

// fillFromPlan gives a line the terms that it leaves blank, from the
// subscription package that it names.
func fillFromPlan(line *models.ImportLine, plans []models.Plan, catalogue *models.Catalogue) {
	name, err := models.ParseName(line.Form["plan"])
	if err != nil { // it names none, or checkLine says what is wrong
		return
	}
	at := slices.IndexFunc(plans, func(plan models.Plan) bool {
		return strings.EqualFold(plan.Name, name)
	})
	if at < 0 {
		refusal := models.Refuse(models.Invalid, "error.plan_unknown").At("plan")
		line.Problems = append(line.Problems, refusal.With("Word", name))
		return
	}
	offer := plans[at].Offer(catalogue)
	if offer["services"] == "" {
		line.Problems = append(line.Problems, errPlanOff.At("plan"))
		return
	}
	line.Form["plan"] = plans[at].Name
	for input, value := range offer {
		if strings.TrimSpace(line.Form[input]) == "" {
			line.Form[input] = value
		}
	}
}

// checkLine adds what is wrong with a line, and respells the rest as the form
// has it. A draft may have gaps, but not for its name, nor for the NPWP that
// tells whether it has been imported before.
func checkLine(line *models.ImportLine, catalogue *models.Catalogue) {
	isAsked := func(field models.Field) bool { return catalogue.Asks(field) }
	form := catalogue.BlankDossierForm()
	for input, value := range line.Form {
		if field, _ := models.FieldOf(input); isAsked(field) && strings.TrimSpace(value) != "" {
			form[input] = value
		}
	}
	catalogue.RespellChoices(form)
	read, err := models.Dossier{}.Edit(form, isAsked, time.Now())
	err = errors.Join(
		err,
		catalogue.CheckDossier(models.Dossier{}, read),
		catalogue.CheckAnswers(models.Partner{}, form),
	)
	for _, problem := range models.Refusals(err) {
		known := slices.ContainsFunc(line.Problems, func(other *models.Error) bool {
			return other.Field == problem.Field
		})
		essential := problem.Field == "company_name" || problem.Field == "npwp"
		if !known && (essential || !models.IsGap(problem)) {
			line.Problems = append(line.Problems, problem)
		}
	}
	warnings := read.Warnings()
	line.Warnings = append(line.Warnings, warnings[:min(len(warnings), sheet.MaxProblems)]...)
	respelled := read.Form()
	maps.DeleteFunc(respelled, func(input, _ string) bool {
		field, _ := models.FieldOf(input)
		blank := form[input] == "" && field.Shape != models.ShapePeople
		return blank || keys.HoldsPrivateKey(form[input])
	})
	line.Form = respelled
}
