package approvals

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// MoveInput is partners that are to move in, from a file that has been checked.
type MoveInput struct {
	FileName   string
	Partners   []models.MovingPartner
	Secrets    keys.Secret // a MovingSecrets, in JSON
	CompleteBy string
	Reason     string
}

// MovingSecrets has each client's secret, by its row in the file.
type MovingSecrets map[int]string

// movingRow is one partner of a move.
type movingRow struct {
	Batch     string               `gorm:"primaryKey"`
	Place     int                  `gorm:"primaryKey;autoIncrement:false"`
	Content   models.MovingPartner `gorm:"serializer:json"`
	PartnerID int64
}

// TableName tells GORM where the rows of moves are stored.
func (movingRow) TableName() string { return "moving_partners" }

func secretsOf(move *models.Move) string { return "move/" + move.Batch }

// ProposeMove asks to make partners live with the credentials that they have, and
// without their papers. Also runs in the same transaction.
func (a *Approvals) ProposeMove(
	ctx context.Context,
	actor models.Actor,
	input MoveInput,
	also func(*store.Tx) error,
) (int64, error) {
	if err := actor.Require(models.RegisterPartner); err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		var problems models.Problems
		day := models.Read(&problems, "complete_by", input.CompleteBy, models.ParseDate)
		if day != "" {
			problems.Add("", models.CheckCompleteBy(day, tx.Now))
		}
		reason := models.Read(&problems, "reason", input.Reason, models.ParseReason)
		problems.Add("", checkStillFree(tx.DB, input.Partners))
		if err := problems.Err(); err != nil {
			return Proposal{}, err
		}

		move := &models.Move{Batch: rand.Text(), Digest: digestOf(input.Partners), CompleteBy: day}
		if err := saveMoving(tx, move, input.Partners); err != nil {
			return Proposal{}, err
		}
		if err := a.vault.Put(tx, secretsOf(move), input.Secrets); err != nil {
			return Proposal{}, err
		}
		if err := also(tx); err != nil {
			return Proposal{}, err
		}
		change := models.Change{
			Kind:    models.ChangeMove,
			Subject: models.MovesSetting,
			Reason:  reason,
			After: models.Facts{
				"name":            input.FileName,
				"moving_partners": strconv.Itoa(len(input.Partners)),
				"complete_by":     day,
			},
		}
		return Proposal{Change: change, Payload: Payload{Move: move}}, nil
	})
}

func digestOf(moving []models.MovingPartner) string {
	sum := sha256.New()
	_ = json.NewEncoder(sum).Encode(moving) // a hash takes all, and a dossier can be encoded
	return hex.EncodeToString(sum.Sum(nil))
}

func saveMoving(tx *store.Tx, move *models.Move, moving []models.MovingPartner) error {
	const batchSize = 50
	rows := make([]movingRow, len(moving))
	for i, partner := range moving {
		rows[i] = movingRow{Batch: move.Batch, Place: i + 1, Content: partner}
	}
	for batch := range slices.Chunk(rows, batchSize) {
		if err := tx.Create(batch).Error; err != nil {
			return fmt.Errorf("storing the partners that are to move in: %w", err)
		}
	}
	return nil
}

// readMoving returns a move's partners, if they are still those that were proposed.
func readMoving(db *gorm.DB, move *models.Move) ([]models.MovingPartner, error) {
	rows, err := store.All[movingRow](db.Where("batch = ?", move.Batch).Order("place"))
	if err != nil {
		return nil, fmt.Errorf("reading the partners that are to move in: %w", err)
	}
	moving := make([]models.MovingPartner, len(rows))
	for i, row := range rows {
		moving[i] = row.Content
	}
	if digestOf(moving) != move.Digest {
		return nil, models.ErrTampered.With("Record", "moving_partners/"+move.Batch)
	}
	return moving, nil
}

// Moving returns every partner of a change that moves them in.
func (a *Approvals) Moving(
	ctx context.Context,
	actor models.Actor,
	changeID int64,
) ([]models.MovingPartner, error) {
	c, err := Find(a.db.Session(ctx), actor, changeID)
	if err != nil || c.Payload.Move == nil {
		return nil, err
	}
	const memoryOfPartner = 24 << 10
	count, _ := strconv.Atoi(c.After["moving_partners"])
	if err := models.Reserve(ctx, count*memoryOfPartner); err != nil {
		return nil, err
	}
	return readMoving(a.db.Session(ctx), c.Payload.Move)
}

// checkStillFree refuses a move of which a company, an id or a key has come here since
// its file was checked.
func checkStillFree(db *gorm.DB, moving []models.MovingPartner) error {
	if len(moving) == 0 {
		return ErrUnchanged
	}
	taken, err := access.ReadTaken(db)
	if err != nil {
		return err
	}
	known, err := partners.NPWPs(db)
	if err != nil {
		return err
	}
	hasProblem := func(problems models.Problems) bool { return len(problems) > 0 }
	for _, partner := range moving {
		company := partner.Dossier.Company
		isHere := known[models.LongNPWP(company.NPWP)]
		if isHere || slices.ContainsFunc(taken.Claim(partner.Clients), hasProblem) {
			return models.Refuse(models.Conflict, "error.move_outdated").With("Partner", company.Name)
		}
	}
	return nil
}

// warnOfMove says whether a move can still be approved, whom the watch list names, and
// what is marked as not applicable.
func warnOfMove(db *gorm.DB, actor models.Actor, c Proposal) ([]*models.Error, error) {
	moving, err := readMoving(db, c.Payload.Move)
	if err != nil {
		return nil, err
	}
	outdated := checkStillFree(db, moving)
	if outdated != nil && models.KindOf(outdated) == models.Internal {
		return nil, outdated
	}
	var suspects models.Suspects
	var waivers []*models.Error
	for _, partner := range moving {
		waivers = append(waivers, movingWaivers(partner.Dossier)...)
		for _, name := range partner.Dossier.ClientNames() {
			suspects = append(suspects, partner.Dossier.For(name).Suspects()...)
		}
	}
	hits, err := screen(db, actor, suspects)
	return slices.Concat(models.Refusals(outdated), hits, waivers), err
}

func (a *Approvals) moveIn(tx *store.Tx, by models.Agent, c Proposal) error {
	move := c.Payload.Move
	if err := models.CheckCompleteBy(move.CompleteBy, tx.Now); err != nil {
		return ErrOutdated
	}
	moving, err := readMoving(tx.DB, move)
	if err != nil {
		return err
	}
	if err := checkStillFree(tx.DB, moving); err != nil {
		return err
	}
	held, err := a.vault.Get(tx.DB, secretsOf(move))
	if err != nil {
		return err
	}
	var secrets MovingSecrets
	if err := json.Unmarshal(held.Reveal(), &secrets); err != nil {
		return errors.New("the secrets of a move cannot be read") // err could quote one
	}
	for i, partner := range moving {
		id, err := a.admitPartner(tx, by, move, partner, secrets)
		if err != nil {
			return err
		}
		const link = `update moving_partners set partner_id = $1 where batch = $2 and place = $3`
		if err := tx.Run(link, id, move.Batch, i+1); err != nil {
			return fmt.Errorf("linking a partner to its row: %w", err)
		}
	}
	return a.forgetMovingSecrets(tx, c)
}

func (a *Approvals) admitPartner(
	tx *store.Tx,
	by models.Agent,
	move *models.Move,
	moving models.MovingPartner,
	secrets MovingSecrets,
) (int64, error) {
	partner := models.Partner{
		Status:      models.PartnerActive,
		StatusSince: tx.Now,
		Channel:     models.MovedIn,
		CompleteBy:  move.CompleteBy,
		Uninvited:   true,
	}
	partner.Identify(moving.Dossier)
	if err := partners.Create(tx, &partner); err != nil {
		return 0, fmt.Errorf("storing a partner that moves in: %w", err)
	}
	if _, err := partners.Adopt(tx, by, partner, moving.Dossier); err != nil {
		return 0, err
	}
	for _, client := range moving.Clients {
		var secret keys.Secret
		if client.HasSecret {
			secret = keys.SecretText(secrets[client.Row])
		}
		if err := a.access.Admit(tx, by, partner.ID, client, secret); err != nil {
			return 0, err
		}
	}
	return partner.ID, nil
}

func (a *Approvals) forgetMovingSecrets(tx *store.Tx, c Proposal) error {
	return a.vault.Delete(tx, secretsOf(c.Payload.Move))
}
