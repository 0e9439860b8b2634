package reports

import (
	"context"
	"errors"
	"io"
	"strconv"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/uploads"
)

type registerWithdrawal struct {
	EntryID   int64 `gorm:"primaryKey;autoIncrement:false"`
	Reason    string
	CreatedAt time.Time
	Seal      string
}

var (
	entryTable      = store.Seal[models.RegisterEntry]()
	withdrawalTable = store.Seal[registerWithdrawal]()
)

// entries selects those of every register, each with the status that it has at that time.
func entries(db *gorm.DB, now time.Time) *gorm.DB {
	return db.Table("(?) entries", db.Table("register_entries e").
		Joins("left join register_withdrawals w on w.entry_id = e.id left join partners p on p.id = e.partner_id").
		Select(`e.*, p.name as partner_name, w.reason as withdrawal, case
			when w.entry_id is not null then ?
			when e.id < max(e.id) filter (where w.entry_id is null) over (partition by e.partner_id, e.topic) then ?
			when e.review_by < ? then ? else ? end as status`,
			models.EntryWithdrawn, models.EntrySuperseded, models.Day(now), models.EntryOverdue, models.EntryCurrent),
	)
}

// require refuses an actor who lacks a permission over a partner's register, or with no partner over the provider's.
func require(actor models.Actor, permission models.Permission, partnerID int64) error {
	if partnerID == 0 {
		return actor.Require(permission)
	}
	return actor.RequireFor(permission, partnerID)
}

// Register returns a partner's, or with no partner the provider's.
func (o *Reports) Register(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
) (register models.Register, err error) {
	view, _ := models.RegisterRights(partnerID)
	if err := require(actor, view, partnerID); err != nil {
		return register, err
	}
	query := entries(o.db.Session(ctx), o.db.Now()).Order("id desc")
	if partnerID == 0 {
		register.Entries, err = entryTable.All(query.Where("partner_id is null"))
		return register, err
	}
	partner, err := partners.Find(o.db.Session(ctx), partnerID)
	if err != nil {
		return register, err
	}
	register.Owner = partners.ShownTo(actor, partner)
	register.Entries, err = entryTable.All(query.Where("partner_id = ?", partnerID))
	register.Entries = models.AllShownTo(actor, register.Entries)
	return register, err
}

// EntriesDue returns the entries that the actor keeps whose review date has passed, or will within 30 days.
func (o *Reports) EntriesDue(
	ctx context.Context,
	actor models.Actor,
) ([]models.RegisterEntry, error) {
	now := o.db.Now()
	kept := o.db.Session(ctx).
		Table("partners").
		Select("id").
		Where("status in ?", models.InBusiness).
		Scopes(store.Visible(actor, models.KeepPartnerRegister, "id"))
	return entryTable.All(entries(o.db.Session(ctx), now).
		Where("status in ? and review_by <= ?", []models.EntryStatus{models.EntryCurrent, models.EntryOverdue}, models.Day(now.AddDate(0, 0, 30))).
		Where("partner_id is null and ? or partner_id in (?)", actor.Can(models.KeepRegister), kept).
		Order("review_by, id").Limit(store.PageSize))
}

// EntryInput describes a document of a register.
type EntryInput struct {
	models.Input

	Topic    models.Topic
	Title    string
	ReviewBy time.Time
}

// File adds a document to a register. It replaces the last on its topic.
func (o *Reports) File(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input EntryInput,
	fileName string,
	content io.Reader,
) (int64, error) {
	_, keep := models.RegisterRights(partnerID)
	if err := require(actor, keep, partnerID); err != nil {
		return 0, err
	}
	owner, err := openOwner(o.db.Session(ctx), partnerID)
	if err != nil {
		return 0, err
	}
	problems := input.Problems()
	entry := checkEntry(&problems, input, o.db.Now())
	file, err := o.cabinet.Receive(
		ctx,
		actor,
		owner,
		uploads.Upload{Input: "document", FileName: fileName, Content: content},
	)
	problems.Add("document", err)
	if len(problems) > 0 {
		o.cabinet.Discard(ctx, file)
		return 0, problems.Err()
	}
	entry.PartnerID, entry.UploadedBy = partnerID, actor.Name
	entry.File, entry.FileName, entry.MediaType, entry.Size, entry.Digest = file.Name, file.FileName, file.MediaType, file.Size, file.Digest
	err = o.cabinet.Keep(ctx, actor, file, func(tx *store.Tx) error {
		_, err := openOwner(tx.DB, partnerID)
		if err := errors.Join(
			err,
			uploads.CheckRoom(
				tx.Table("register_entries").Where("partner_id = ?", partnerID),
				actor,
				file,
			),
		); err != nil {
			return err
		}
		if err := entryTable.Insert(tx, &entry); err != nil {
			return err
		}
		return audit.Record(tx, entryEvent(actionRegisterEntryFiled, actor, entry))
	})
	return entry.ID, err
}

// openOwner returns the owner of a register that takes entries.
func openOwner(db *gorm.DB, partnerID int64) (owner models.Partner, err error) {
	if partnerID == 0 {
		return owner, nil
	}
	if owner, err = partners.Find(db, partnerID); err != nil {
		return owner, err
	}
	if !(models.Register{Owner: owner}).Open() {
		return owner, models.Refuse(models.Conflict, "error.register_closed")
	}
	return owner, nil
}

func entryEvent(action models.Action, actor models.Actor, e models.RegisterEntry) models.Event {
	return models.Event{
		Action:    action,
		Actor:     actor.Agent(),
		Object:    e.Object(),
		PartnerID: e.PartnerID,
		Reason:    e.Withdrawal,
		After: models.Facts{
			"topic":       e.Topic.Key(),
			"review_by":   e.ReviewBy,
			"name":        e.FileName,
			"fingerprint": e.Digest,
		},
	}
}

func findEntry(
	db *gorm.DB,
	actor models.Actor,
	id int64,
	now time.Time,
) (models.RegisterEntry, error) {
	entry, err := entryTable.One(entries(db, now).Where("id = ?", id))
	if err == nil {
		view, _ := models.RegisterRights(entry.PartnerID)
		err = actor.RequireFor(view, entry.PartnerID)
	}
	if err != nil {
		return models.RegisterEntry{}, err
	}
	return models.ShownTo(actor, entry), nil
}

// Entry returns the record of one document.
func (o *Reports) Entry(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.RegisterEntry, error) {
	return findEntry(o.db.Session(ctx), actor, id, o.db.Now())
}

// Open returns an entry's content, and records who has seen it.
func (o *Reports) Open(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.RegisterEntry, io.Reader, error) {
	entry, err := o.Entry(ctx, actor, id)
	if err != nil {
		return models.RegisterEntry{}, nil, err
	}
	content, err := o.cabinet.Open(
		ctx,
		entry.File,
		entry.Size,
		entryEvent(actionRegisterEntryViewed, actor, entry),
	)
	return entry, content, err
}

// Withdraw ends an entry's standing as evidence. It is kept, and the one that it replaced stands again.
func (o *Reports) Withdraw(ctx context.Context, actor models.Actor, id int64, reason string) error {
	return o.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		entry, err := findEntry(tx.DB, actor, id, tx.Now)
		if err != nil {
			return err
		}
		_, keep := models.RegisterRights(entry.PartnerID)
		if err := require(actor, keep, entry.PartnerID); err != nil {
			return err
		}
		if entry.Status == models.EntryWithdrawn {
			return models.Refuse(models.Conflict, "error.entry_withdrawn")
		}
		var problems models.Problems
		entry.Withdrawal = models.Read(&problems, "reason", reason, models.ParseReason)
		if err := problems.Err(); err != nil {
			return err
		}
		if err := withdrawalTable.Insert(
			tx,
			&registerWithdrawal{EntryID: id, Reason: entry.Withdrawal},
		); err != nil {
			return err
		}
		return audit.Record(tx, entryEvent(actionRegisterEntryWithdrawn, actor, entry))
	})
}

func checkEntry(problems *models.Problems, input EntryInput, now time.Time) models.RegisterEntry {
	const maxYears = 3 // the term of a certificate; a later date would be no review at all
	entry := models.RegisterEntry{
		Topic:    models.Choice(problems, "topic", input.Topic, models.Topics),
		Title:    models.Read(problems, "document_title", input.Title, models.ParseName),
		ReviewBy: models.RequiredDay(problems, "review_by", input.ReviewBy),
	}
	latest := models.Day(now.AddDate(maxYears, 0, 0))
	if entry.ReviewBy != "" && (entry.ReviewBy < models.Day(now) || entry.ReviewBy > latest) {
		refusal := models.Refuse(models.Invalid, "error.review_by")
		problems.Add("review_by", refusal.With("Limit", strconv.Itoa(maxYears)))
	}
	return entry
}
