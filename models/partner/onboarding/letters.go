package onboarding

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// LetterInput is a recommendation letter from ASPI, as it is typed in.
type LetterInput struct {
	models.Input

	Number     string
	Day        string
	PartnerIDs []int64
	Services   []models.Service
}

// RecordLetter records a recommendation letter. It grants nothing, so it takes one person.
func (o *Onboarding) RecordLetter(
	ctx context.Context,
	actor models.Actor,
	input LetterInput,
) error {
	if err := actor.Require(models.RecordLetters); err != nil {
		return err
	}
	return o.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		letter, err := o.readLetter(tx, input)
		if err != nil {
			return err
		}
		letter.RecordedBy = actor.Name
		if err := tx.Create(&letter).Error; err != nil {
			return fmt.Errorf("storing a recommendation letter: %w", err)
		}
		return recordForEachPartner(tx, actor, actionLetterRecorded, letter)
	})
}

func (o *Onboarding) readLetter(
	tx *store.Tx,
	input LetterInput,
) (models.RecommendationLetter, error) {
	problems := input.Problems()
	letter := models.RecommendationLetter{
		Number:     models.Read(&problems, "letter_number", input.Number, models.Line(100)),
		Day:        models.Read(&problems, "letter_day", input.Day, models.ParseDate),
		PartnerIDs: slices.Compact(slices.Sorted(slices.Values(input.PartnerIDs))),
		Services:   input.Services,
	}
	if letter.Day > models.Day(tx.Now) {
		problems.Add("letter_day", models.Refuse(models.Invalid, "error.letter_day"))
	}
	if len(letter.PartnerIDs) == 0 {
		problems.Add("letter_partners", models.ErrRequired)
	}
	if len(letter.Services) == 0 {
		problems.Add("letter_services", models.ErrRequired)
	}
	catalogue, err := o.approvals.Catalogue(tx.DB)
	if err != nil {
		return letter, err
	}
	for _, code := range letter.Services {
		isIt := func(service models.OfferedService) bool { return service.Code == code }
		if !slices.ContainsFunc(catalogue.Services, isIt) {
			problems.Add("letter_services", models.ErrChoice)
			break
		}
	}
	same := tx.Table("recommendation_letters").
		Where("lower(number) = lower(?) and removed_at is null", letter.Number)
	isRecorded, err := store.Exists(same)
	if err != nil {
		return letter, fmt.Errorf("looking for the letter's number: %w", err)
	}
	if isRecorded {
		problems.Add("letter_number", models.Refuse(models.Invalid, "error.letter_recorded"))
	}
	return letter, problems.Err()
}

// recordForEachPartner puts a letter in the history of each partner that it names.
func recordForEachPartner(
	tx *store.Tx,
	actor models.Actor,
	action models.Action,
	letter models.RecommendationLetter,
) error {
	for _, id := range letter.PartnerIDs {
		partner, err := partners.Find(tx.DB, id)
		if err != nil {
			return err
		}
		err = audit.Record(tx, models.Event{
			Action:    action,
			Actor:     actor.Agent(),
			Object:    partner.Object(),
			PartnerID: id,
			After: models.Facts{
				"letter_number": letter.Number,
				"letter_day":    letter.Day,
				"services":      models.Join(letter.Services),
			},
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// RemoveLetter takes back a letter that was recorded wrongly. The audit log keeps it.
func (o *Onboarding) RemoveLetter(ctx context.Context, actor models.Actor, id int64) error {
	if err := actor.Require(models.RecordLetters); err != nil {
		return err
	}
	return o.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		letter, err := store.One[models.RecommendationLetter](tx.Where("id = ?", id))
		if err != nil || !letter.RemovedAt.IsZero() {
			return err
		}
		if err := tx.Model(&letter).Update("removed_at", tx.Now).Error; err != nil {
			return fmt.Errorf("removing a recommendation letter: %w", err)
		}
		return recordForEachPartner(tx, actor, actionLetterRemoved, letter)
	})
}

// Letters returns every letter, the newest first.
func (o *Onboarding) Letters(
	ctx context.Context,
	actor models.Actor,
) ([]models.RecommendationLetter, error) {
	if err := actor.Require(models.ViewQueues); err != nil {
		return nil, err
	}
	query := o.db.Session(ctx).Where("removed_at is null")
	return store.All[models.RecommendationLetter](query.Order("day desc, id desc"))
}

// LettersOf returns the letters that name a partner, without the others that they name.
func (o *Onboarding) LettersOf(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
) ([]models.RecommendationLetter, error) {
	if err := actor.RequireFor(models.ViewPartner, partnerID); err != nil {
		return nil, err
	}
	query := o.db.Session(ctx).
		Select("id, number, day, services").
		Where("removed_at is null and partner_ids @> ?::jsonb", strconv.FormatInt(partnerID, 10))
	return store.All[models.RecommendationLetter](query.Order("day desc, id desc"))
}
