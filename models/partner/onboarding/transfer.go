package onboarding

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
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
}

// linesAtOnce is how many dossiers are stored or imported at a time.
const linesAtOnce = 20

// Preview checks the lines of a file, and keeps them for a day for Import. It creates no partner.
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
	firstRow := map[string]int{}
	for i := range preview.Lines {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		line := &preview.Lines[i]
		fillFromPlan(line, plans)
		checkLine(line)
		npwp := models.LongNPWP(line.Form["npwp"])
		if row, repeated := firstRow[npwp]; repeated && npwp != "" {
			line.Problems = append(
				line.Problems,
				models.Refuse(models.Invalid, "error.row_repeats").
					At("npwp").
					With("Row", strconv.Itoa(row)),
			)
		} else {
			firstRow[npwp] = line.Row
		}
		trimFaulty(line)
	}
	preview.UserID = actor.ID
	preview.FileName, _ = models.Line(1 << 16)(fileName)
	err = o.db.Write(ctx, func(tx *store.Tx) error {
		if err := tx.Omit("Lines").Create(&preview).Error; err != nil {
			return err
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
	return preview.ID, err
}

// trimFaulty leaves of a line that cannot be imported only what its preview shows.
func trimFaulty(line *models.ImportLine) {
	if len(line.Problems) == 0 {
		return
	}
	line.Form = models.Form{"company_name": line.Form["company_name"], "npwp": line.Form["npwp"]}
	if len(line.Problems) > sheet.MaxProblems {
		more := models.Refuse(models.Invalid, "error.more_problems")
		line.Problems = append(slices.Clone(line.Problems[:sheet.MaxProblems]), more)
	}
}

func saveLines(tx *store.Tx, preview models.Import) error {
	rows := make([]importLine, len(preview.Lines))
	for i, line := range preview.Lines {
		rows[i] = importLine{preview.ID, i + 1, line.Row, line.Form, line.Problems}
	}
	for batch := range slices.Chunk(rows, linesAtOnce) {
		if err := tx.Create(batch).Error; err != nil {
			return err
		}
	}
	return nil
}

type previewSweep struct{}

func (previewSweep) Kind() string { return "sweep_previews" }

func (o *Onboarding) sweepPreviews(ctx context.Context, _ previewSweep) error {
	return o.db.Write(ctx, func(tx *store.Tx) error {
		if err := o.cabinet.Sweep(tx); err != nil {
			return fmt.Errorf("dropping unfinished uploads: %w", err)
		}
		return tx.Run(`delete from imports where created_at < $1`, tx.Now.AddDate(0, 0, -1))
	})
}

// fillFromPlan gives a line the terms that it leaves blank, from the subscription package that it names.
func fillFromPlan(line *models.ImportLine, plans []models.Plan) {
	name, err := models.ParseName(line.Form["plan"])
	if err != nil { // it names none, or checkLine says what is wrong
		return
	}
	at := slices.IndexFunc(
		plans,
		func(plan models.Plan) bool { return strings.EqualFold(plan.Name, name) },
	)
	if at < 0 {
		line.Problems = append(
			line.Problems,
			models.Refuse(models.Invalid, "error.plan_unknown").At("plan").With("Word", name),
		)
		return
	}
	line.Form["plan"] = plans[at].Name
	for input, value := range plans[at].Settings {
		if strings.TrimSpace(line.Form[input]) == "" {
			line.Form[input] = value
		}
	}
}

// checkLine adds what is wrong with a line, and respells the rest as the form has it. A draft may have gaps,
// but not for its name, nor for the NPWP that tells whether it has been imported before.
func checkLine(line *models.ImportLine) {
	form := models.BlankDossierForm()
	for input, value := range line.Form {
		if strings.TrimSpace(value) != "" {
			form[input] = value
		}
	}
	read, err := models.Dossier{}.Edit(form, models.AnyField, time.Now())
	for _, problem := range models.Refusals(err) {
		known := slices.ContainsFunc(
			line.Problems,
			func(other *models.Error) bool { return other.Field == problem.Field },
		)
		if !known &&
			(!models.IsGap(problem) || problem.Field == "company_name" || problem.Field == "npwp") {
			line.Problems = append(line.Problems, problem)
		}
	}
	respelled := read.Form()
	maps.DeleteFunc(respelled, func(input, _ string) bool {
		field, _ := models.FieldOf(input)
		return form[input] == "" && field.Shape != models.ShapePeople ||
			keys.HoldsPrivateKey(form[input])
	})
	line.Form = respelled
}

// Previewed returns a file that the actor has had checked, and says of each line whether its
// partner exists by now. A line's form has only the company's name and NPWP.
func (o *Onboarding) Previewed(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.Import, error) {
	db := o.db.Session(ctx)
	preview, err := findPreview(db, actor, id)
	if err != nil {
		return models.Import{}, err
	}
	var memory int
	err = db.Raw(`select coalesce(sum(2048 + 4 * coalesce(length(problems::text), 0)), 0)
		from import_lines where import_id = ?`, id).Scan(&memory).Error
	if err != nil {
		return models.Import{}, fmt.Errorf("measuring a preview: %w", err)
	}
	if err := models.Reserve(ctx, memory); err != nil {
		return models.Import{}, err
	}
	lines, err := store.All[importLine](db.Where("import_id = ?", id).Order("place").Select(
		`row, problems, jsonb_build_object('company_name', form->'company_name', 'npwp', form->'npwp') as form`),
	)
	if err != nil {
		return models.Import{}, fmt.Errorf("reading a preview's lines: %w", err)
	}
	existing, err := partnersByNPWP(db)
	if err != nil {
		return models.Import{}, err
	}
	for _, line := range lines {
		preview.Lines = append(preview.Lines, models.ImportLine{
			Row: line.Row, Form: line.Form, Problems: line.Problems,
			Existing: existing[models.LongNPWP(line.Form["npwp"])],
		})
	}
	return preview, nil
}

func findPreview(db *gorm.DB, actor models.Actor, id int64) (models.Import, error) {
	if err := actor.Require(models.RegisterPartner); err != nil {
		return models.Import{}, err
	}
	return store.One[models.Import](db.Where("id = ? and user_id = ?", id, actor.ID))
}

func partnersByNPWP(db *gorm.DB) (map[string]int64, error) {
	ids := map[string]int64{}
	err := store.Each(db, func(scan store.Scan) error {
		var npwp string
		var id int64
		if err := scan(&npwp, &id); err != nil {
			return err
		}
		ids[npwp] = id
		return nil
	}, `select npwp, id from partners where npwp <> ''`)
	if err != nil {
		return nil, fmt.Errorf("listing the partners' NPWPs: %w", err)
	}
	return ids, nil
}

// Import makes a draft of each line that has no problem and whose NPWP no partner has.
// It makes a few at a time, so that a long file holds up no other command. If it is cut short, importing again finishes it.
func (o *Onboarding) Import(ctx context.Context, actor models.Actor, id int64) error {
	if _, err := findPreview(o.db.Session(ctx), actor, id); err != nil {
		return err
	}
	for after := 0; ; {
		query := o.db.Session(ctx).
			Where("import_id = ? and place > ? and problems is null", id, after)
		lines, err := store.All[importLine](query.Order("place").Limit(linesAtOnce))
		if err != nil || len(lines) == 0 {
			return err
		}
		err = o.db.WriteExclusive(
			ctx,
			actor,
			func(tx *store.Tx) error { return beginImported(tx, actor, lines) },
		)
		if err != nil {
			return err
		}
		after = lines[len(lines)-1].Place
	}
}

func beginImported(tx *store.Tx, actor models.Actor, lines []importLine) error {
	for _, line := range lines {
		exists, err := store.Exists(
			tx.Table("partners").Where("npwp = ?", models.LongNPWP(line.Form["npwp"])),
		)
		if err != nil {
			return err
		}
		if exists {
			continue
		}
		if _, err := begin(tx, actor, models.Imported, line.Form); err != nil {
			return err
		}
	}
	return nil
}

// Export gives visit, a few at a time, the dossier of each partner that the filters of their list
// match, or an applicant's draft, as a form with its status.
func (o *Onboarding) Export(
	ctx context.Context,
	actor models.Actor,
	filter partners.Filter,
	visit func([]models.Form) error,
) error {
	if err := actor.Require(models.ViewQueues); err != nil {
		return err
	}
	for after := int64(0); ; {
		var forms []models.Form
		err := o.db.Snapshot(ctx, func(tx *store.Tx) error {
			page, err := partners.Matching(
				tx.Where("partners.id > ?", after).Limit(store.PageSize),
				actor,
				filter,
			)
			if err != nil || len(page) == 0 {
				return err
			}
			after = page[len(page)-1].ID
			forms, err = exportForms(tx, page)
			return err
		})
		if err != nil || len(forms) == 0 {
			return err
		}
		if err := visit(forms); err != nil {
			return err
		}
	}
}

func exportForms(tx *store.Tx, page []models.Partner) ([]models.Form, error) {
	var applicants []int64
	for _, partner := range page {
		if partner.Version == 0 {
			applicants = append(applicants, partner.ID)
		}
	}
	drafts, err := store.All[draft](tx.Where("owner_id = 0 and partner_id in ?", applicants))
	if err != nil {
		return nil, fmt.Errorf("reading applicants' drafts: %w", err)
	}
	byPartner := map[int64]draft{}
	for _, d := range drafts {
		byPartner[d.PartnerID] = d
	}
	forms := make([]models.Form, len(page))
	for i, partner := range page {
		forms[i] = byPartner[partner.ID].form(partner)
		forms[i]["status"] = string(partner.Status)
	}
	return forms, nil
}
