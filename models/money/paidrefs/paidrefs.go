// Package paidrefs imports the references of the top-ups that an old system has paid, so
// that a repeat of one pays nothing. Package topups reads them, through a view.
//
// table.go finds a file's columns, row.go reads its rows, and stage.go stores them. They
// count for nothing until a second person approves the change, which holds their digest.
// warnings.go tells that person what is doubtful, drop.go deletes the rows that will never
// count, and verify.go compares the others with their digests.
package paidrefs

import (
	"context"
	"crypto/sha256"
	"fmt"
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// The limits on a file.
const (
	MaxBytes = 150 << 20
	MaxRows  = 1_000_000
)

var errTooLarge = models.Refuse(models.Invalid, "error.statement_large").At("file")

// References is every import of paid references.
type References struct {
	db        *store.DB
	approvals *approvals.Approvals
}

// New returns the imports in db.
func New(db *store.DB, changes *approvals.Approvals) *References {
	r := &References{db: db, approvals: changes}
	changes.Register(models.ChangeReferences, approvals.Effect{
		Apply:    apply,
		Discard:  discard,
		Warn:     warn,
		NoRivals: true,
	})
	store.Handle(db, r.drop)
	return r
}

// ImportInput is a CSV or XLSX file, and why it is imported.
type ImportInput struct {
	FileName string
	Content  []byte
	Reason   string
}

// Propose stores a file's paid rows, and returns the change that would make them count.
// A row that cannot be read refuses the whole file, since its top-up could be paid twice.
func (r *References) Propose(
	ctx context.Context,
	actor models.Actor,
	input ImportInput,
) (int64, error) {
	if err := actor.Require(models.Reconcile); err != nil {
		return 0, err
	}
	var problems models.Problems
	reason := models.Read(&problems, "reason", input.Reason, models.ParseReason)
	book, err := openFile(ctx, input.Content)
	problems.Add("file", err)
	if err := problems.Err(); err != nil {
		return 0, err
	}

	// The rows are stored first, since no other grant can be made while a change is proposed.
	facts := models.Facts{
		"references_file": models.Storable(input.FileName, 200),
		"file_digest":     fmt.Sprintf("%x", sha256.Sum256(input.Content)),
	}
	var staged models.ReferenceImport
	err = r.db.Write(ctx, func(tx *store.Tx) (err error) {
		staged, err = stage(tx, book)
		if err != nil {
			return err
		}
		if _, err := tx.EnqueueAfter(proposalTimeout, dropJob{ImportID: staged.ID}); err != nil {
			return fmt.Errorf("scheduling the check for an abandoned import: %w", err)
		}
		facts["rows"] = strconv.FormatInt(staged.Total().Rows, 10)
		facts["references_total"] = staged.Total().Amount.String()
		return record(tx, actionUploaded, actor.Agent(), facts)
	})
	if err != nil {
		return 0, err
	}
	return r.approvals.Propose(ctx, actor, func(*store.Tx) (approvals.Proposal, error) {
		change := models.Change{
			Kind:    models.ChangeReferences,
			Subject: models.PaidReferencesSetting,
			After:   facts,
			Reason:  reason,
		}
		payload := approvals.Payload{PaidReferences: &staged}
		return approvals.Proposal{Change: change, Payload: payload}, nil
	})
}

// OfChange returns the import that a change proposes.
func (r *References) OfChange(
	ctx context.Context,
	actor models.Actor,
	changeID int64,
) (models.ReferenceImport, error) {
	c, err := approvals.Find(r.db.Session(ctx), actor, changeID)
	if err != nil {
		return models.ReferenceImport{}, err
	}
	if c.Payload.PaidReferences == nil {
		return models.ReferenceImport{}, models.ErrNotFound
	}
	return *c.Payload.PaidReferences, nil
}

func apply(tx *store.Tx, by models.Agent, c approvals.Proposal) error {
	staged := c.Payload.PaidReferences
	stored, err := digestOf(tx, staged.ID)
	if err != nil {
		return err
	}
	if stored != staged.Digest {
		return models.ErrTampered.With("Record", recordName(staged.ID))
	}
	if err := tx.Run(`insert into approved_reference_imports values ($1)`, staged.ID); err != nil {
		return fmt.Errorf("putting the references in force: %w", err)
	}
	return record(tx, actionImported, by, c.After)
}

func record(tx *store.Tx, action models.Action, by models.Agent, facts models.Facts) error {
	return audit.Record(tx, models.Event{
		Action: action,
		Actor:  by,
		Object: models.PaidReferencesSetting,
		After:  facts,
	})
}
