package onboarding

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partners"
)

// Preview checks the lines of a file, and keeps them for a day for Import. It creates no partner.
func (o *Onboarding) Preview(ctx context.Context, actor models.Actor, fileName string, preview models.Import) (int64, error) {
	if err := actor.Require(models.RegisterPartner); err != nil {
		return 0, err
	}
	plans, err := o.Plans(ctx, actor)
	if err != nil {
		return 0, err
	}
	firstRow := map[string]int{}
	for i := range preview.Lines {
		line := &preview.Lines[i]
		fillFromPlan(line, plans)
		checkLine(line)
		npwp := models.LongNPWP(line.Form["npwp"])
		if row, repeated := firstRow[npwp]; repeated && npwp != "" {
			line.Problems = append(line.Problems, models.Refuse(models.Invalid, "error.row_repeats").At("npwp").With("Row", strconv.Itoa(row)))
		} else {
			firstRow[npwp] = line.Row
		}
	}
	preview.UserID = actor.ID
	preview.FileName, _ = models.Line(1 << 16)(fileName)
	err = o.db.Write(ctx, func(tx *store.Tx) error {
		return errors.Join(tx.Create(&preview).Error, audit.Record(tx, models.Event{
			Action: models.ImportPreviewed, Actor: actor.Agent(), After: models.Facts{"evidence_file": preview.FileName, "rows": strconv.Itoa(len(preview.Lines))},
		}))
	})
	return preview.ID, err
}

type previewSweep struct{}

func (previewSweep) Kind() string { return "sweep_previews" }

func (o *Onboarding) sweepPreviews(ctx context.Context, _ previewSweep) error {
	return o.db.Write(ctx, func(tx *store.Tx) error {
		return tx.Run(`delete from imports where created_at < $1`, tx.Now.AddDate(0, 0, -1))
	})
}

// fillFromPlan gives a line the terms that it leaves blank, from the subscription package that it names.
func fillFromPlan(line *models.ImportLine, plans []models.Plan) {
	name, err := models.ParseName(line.Form["plan"])
	if err != nil { // it names none, or checkLine says what is wrong
		return
	}
	at := slices.IndexFunc(plans, func(plan models.Plan) bool { return strings.EqualFold(plan.Name, name) })
	if at < 0 {
		line.Problems = append(line.Problems, models.Refuse(models.Invalid, "error.plan_unknown").At("plan").With("Word", name))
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
		known := slices.ContainsFunc(line.Problems, func(other *models.Error) bool { return other.Field == problem.Field })
		if !known && (!models.IsGap(problem) || problem.Field == "company_name" || problem.Field == "npwp") {
			line.Problems = append(line.Problems, problem)
		}
	}
	respelled := read.Form()
	maps.DeleteFunc(respelled, func(input, _ string) bool {
		field, _ := models.FieldOf(input)
		return form[input] == "" && field.Shape != models.ShapePeople || keys.HoldsPrivateKey(form[input])
	})
	line.Form = respelled
}

// Previewed returns a file that the actor has had checked, and says of each line whether its partner exists by now.
func (o *Onboarding) Previewed(ctx context.Context, actor models.Actor, id int64) (models.Import, error) {
	return previewed(o.db.Read(ctx), actor, id)
}

func previewed(db *gorm.DB, actor models.Actor, id int64) (models.Import, error) {
	if err := actor.Require(models.RegisterPartner); err != nil {
		return models.Import{}, err
	}
	preview, previewErr := store.One[models.Import](db.Where("id = ? and user_id = ?", id, actor.ID))
	existing, existingErr := store.All[models.Partner](db.Select("id, npwp").Where("npwp <> ''"))
	byNPWP := map[string]int64{}
	for _, partner := range existing {
		byNPWP[partner.NPWP] = partner.ID
	}
	for i, line := range preview.Lines {
		preview.Lines[i].Existing = byNPWP[models.LongNPWP(line.Form["npwp"])]
	}
	return preview, errors.Join(previewErr, existingErr)
}

// Import makes a draft of each line that has no problem and whose NPWP no partner has.
func (o *Onboarding) Import(ctx context.Context, actor models.Actor, id int64) error {
	preview, err := o.Previewed(ctx, actor, id)
	if err != nil {
		return err
	}
	// A few at a time, so that a long file holds up no other command. If it is cut short, importing again finishes it.
	for lines := range slices.Chunk(preview.Lines, 20) {
		err := o.db.Govern(ctx, actor, func(tx *store.Tx) error {
			for _, line := range lines {
				exists, err := store.Exists(tx.Table("partners").Where("npwp = ?", models.LongNPWP(line.Form["npwp"])))
				if err == nil && !exists && len(line.Problems) == 0 {
					_, err = begin(tx, actor, models.Imported, line.Form)
				}
				if err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Export returns the dossier of each partner that the filters of their list match, or an applicant's draft, as a form with its status.
func (o *Onboarding) Export(ctx context.Context, actor models.Actor, filters models.Form) (forms []models.Form, err error) {
	if err := actor.Require(models.ViewQueues); err != nil {
		return nil, err
	}
	err = o.db.Snapshot(ctx, func(tx *store.Tx) error {
		all, partnersErr := partners.Matching(tx.DB, actor, filters)
		drafts, draftsErr := store.All[draft](tx.Where("owner_id = 0 and partner_id in (select id from partners where version = 0)"))
		byPartner := map[int64]draft{}
		for _, d := range drafts {
			byPartner[d.PartnerID] = d
		}
		for _, partner := range all {
			form := byPartner[partner.ID].form(partner)
			form["status"] = string(partner.Status)
			forms = append(forms, form)
		}
		return errors.Join(partnersErr, draftsErr)
	})
	return forms, err
}
