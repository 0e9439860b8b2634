package reports

import (
	"context"
	"fmt"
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

const entryColumns = `e.*, p.name as partner_name, w.reason as withdrawal, case
	when w.entry_id is not null then ?
	when e.id < max(e.id) filter (where w.entry_id is null)
		over (partition by e.partner_id, e.topic) then ?
	when e.review_by < ? then ?
	else ? end as status`

// selectEntries selects the entries of every register, each with its status at that time.
func selectEntries(db *gorm.DB, now time.Time) *gorm.DB {
	withStatus := db.Table("register_entries e").
		Joins("left join register_withdrawals w on w.entry_id = e.id").
		Joins("left join partners p on p.id = e.partner_id").
		Select(entryColumns,
			models.EntryWithdrawn, models.EntrySuperseded,
			models.Day(now), models.EntryOverdue, models.EntryCurrent)
	return db.Table("(?) entries", withStatus)
}

// requireForOwner refuses an actor who lacks a permission over a partner's
// register, or with no partner over the provider's.
func requireForOwner(actor models.Actor, permission models.Permission, partnerID int64) error {
	if partnerID == 0 {
		return actor.Require(permission)
	}
	return actor.RequireFor(permission, partnerID)
}

// Register returns a partner's register, or with no partner the provider's.
func (r *Reports) Register(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
) (models.Register, error) {
	view, _ := models.RegisterRights(partnerID)
	if err := requireForOwner(actor, view, partnerID); err != nil {
		return models.Register{}, err
	}
	query := selectEntries(r.db.Session(ctx), r.db.Now()).Order("id desc")
	if partnerID == 0 {
		entries, err := entryTable.All(query.Where("partner_id is null"))
		if err != nil {
			return models.Register{}, err
		}
		return models.Register{Entries: entries}, nil
	}
	partner, err := partners.Find(r.db.Session(ctx), partnerID)
	if err != nil {
		return models.Register{}, err
	}
	entries, err := entryTable.All(query.Where("partner_id = ?", partnerID))
	if err != nil {
		return models.Register{}, err
	}
	return models.Register{
		Owner:   partners.ShownTo(actor, partner),
		Entries: models.AllShownTo(actor, entries),
	}, nil
}

// EntriesDue returns the entries that the actor keeps whose review date has
// passed, or will within 30 days.
func (r *Reports) EntriesDue(
	ctx context.Context,
	actor models.Actor,
) ([]models.RegisterEntry, error) {
	now := r.db.Now()
	kept := r.db.Session(ctx).
		Table("partners").
		Select("id").
		Where("status in ?", models.InBusiness).
		Scopes(store.Visible(actor, models.KeepPartnerRegister, "id"))
	inForce := []models.EntryStatus{models.EntryCurrent, models.EntryOverdue}
	due := selectEntries(r.db.Session(ctx), now).
		Where("status in ? and review_by <= ?", inForce, models.Day(now.AddDate(0, 0, 30))).
		Where("partner_id is null and ? or partner_id in (?)", actor.Can(models.KeepRegister), kept)
	return entryTable.All(due.Order("review_by, id").Limit(store.PageSize))
}

// EntryInput describes a document of a register.
type EntryInput struct {
	models.Input

	Topic    models.Topic
	Title    string
	ReviewBy time.Time
}

// AddEntry adds a document to a register. It replaces the last on its topic.
func (r *Reports) AddEntry(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input EntryInput,
	fileName string,
	content io.Reader,
) (int64, error) {
	_, keep := models.RegisterRights(partnerID)
	if err := requireForOwner(actor, keep, partnerID); err != nil {
		return 0, err
	}
	owner, err := openOwner(r.db.Session(ctx), partnerID)
	if err != nil {
		return 0, err
	}
	problems := input.Problems()
	entry := checkEntry(&problems, partnerID, input, r.db.Now())
	upload := uploads.Upload{Input: "document", FileName: fileName, Content: content}
	file, err := r.files.Receive(ctx, actor, owner, upload)
	problems.Add("document", err)
	if len(problems) > 0 {
		r.files.Discard(ctx, file)
		return 0, problems.Err()
	}
	entry.PartnerID = partnerID
	entry.UploadedBy = actor.Name
	entry.File = file.Name
	entry.FileName = file.FileName
	entry.MediaType = file.MediaType
	entry.Size = file.Size
	entry.Digest = file.Digest
	err = r.files.Keep(ctx, actor, file, func(tx *store.Tx) error {
		if _, err := openOwner(tx.DB, partnerID); err != nil {
			return err
		}
		filed := tx.Table("register_entries").Where("partner_id = ?", partnerID)
		if err := uploads.CheckQuota(filed, actor, file); err != nil {
			return err
		}
		if err := entryTable.Insert(tx, &entry); err != nil {
			return fmt.Errorf("storing the entry: %w", err)
		}
		return audit.Record(tx, entryEvent(actionRegisterEntryFiled, actor, entry))
	})
	if err != nil {
		return 0, err
	}
	return entry.ID, nil
}

// openOwner returns the owner of a register that takes entries.
func openOwner(db *gorm.DB, partnerID int64) (models.Partner, error) {
	if partnerID == 0 {
		return models.Partner{}, nil
	}
	owner, err := partners.Find(db, partnerID)
	if err != nil {
		return models.Partner{}, err
	}
	if !(models.Register{Owner: owner}).Open() {
		return models.Partner{}, models.Refuse(models.Conflict, "error.register_closed")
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
	entry, err := entryTable.One(selectEntries(db, now).Where("id = ?", id))
	if err != nil {
		return models.RegisterEntry{}, err
	}
	view, _ := models.RegisterRights(entry.PartnerID)
	if err := actor.RequireFor(view, entry.PartnerID); err != nil {
		return models.RegisterEntry{}, err
	}
	return models.ShownTo(actor, entry), nil
}

// Entry returns the record of one document.
func (r *Reports) Entry(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.RegisterEntry, error) {
	return findEntry(r.db.Session(ctx), actor, id, r.db.Now())
}

// OpenEntry returns an entry's content, and records who has seen it.
func (r *Reports) OpenEntry(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.RegisterEntry, io.Reader, error) {
	entry, err := r.Entry(ctx, actor, id)
	if err != nil {
		return models.RegisterEntry{}, nil, err
	}
	viewed := entryEvent(actionRegisterEntryViewed, actor, entry)
	content, err := r.files.Open(ctx, entry.File, entry.Size, viewed)
	if err != nil {
		return models.RegisterEntry{}, nil, err
	}
	return entry, content, nil
}

// WithdrawEntry stops an entry from counting as evidence. It is kept, and the entry
// that it replaced counts again.
func (r *Reports) WithdrawEntry(
	ctx context.Context,
	actor models.Actor,
	id int64,
	reason string,
) error {
	return r.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		entry, err := findEntry(tx.DB, actor, id, tx.Now)
		if err != nil {
			return err
		}
		_, keep := models.RegisterRights(entry.PartnerID)
		if err := requireForOwner(actor, keep, entry.PartnerID); err != nil {
			return err
		}
		if entry.Status == models.EntryWithdrawn {
			return models.Refuse(models.Conflict, "error.entry_withdrawn")
		}
		entry.Withdrawal, err = models.ReadOne("reason", reason, models.ParseReason)
		if err != nil {
			return err
		}
		withdrawal := registerWithdrawal{EntryID: id, Reason: entry.Withdrawal}
		if err := withdrawalTable.Insert(tx, &withdrawal); err != nil {
			return fmt.Errorf("storing the withdrawal: %w", err)
		}
		return audit.Record(tx, entryEvent(actionRegisterEntryWithdrawn, actor, entry))
	})
}

func checkEntry(
	problems *models.Problems,
	partnerID int64,
	input EntryInput,
	now time.Time,
) models.RegisterEntry {
	const maxYears = 3 // the term of a certificate; a later date would be no review at all
	entry := models.RegisterEntry{
		Topic:    models.Choice(problems, "topic", input.Topic, models.TopicsOf(partnerID)),
		Title:    models.Read(problems, "document_title", input.Title, models.ParseName),
		ReviewBy: requiredDay(problems, "review_by", input.ReviewBy),
	}
	latest := models.Day(now.AddDate(maxYears, 0, 0))
	if entry.ReviewBy != "" && (entry.ReviewBy < models.Day(now) || entry.ReviewBy > latest) {
		refusal := models.Refuse(models.Invalid, "error.review_by")
		problems.Add("review_by", refusal.With("Limit", strconv.Itoa(maxYears)))
	}
	return entry
}

// requiredDay names the business day of t, or blames field if t is zero.
func requiredDay(problems *models.Problems, field string, t time.Time) string {
	return models.DayOrBlank(models.Validate(problems, field, t, models.CheckTime))
}
