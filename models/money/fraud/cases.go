package fraud

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/users"
)

// cases selects cases with their scores. A rule counts once in a case, however
// often it has fired.
func cases(db *gorm.DB) *gorm.DB {
	return db.Table("cases").
		Select(`cases.*, summed.*,
			(select name from users where id = assignee_id) as assignee_name`).
		Joins(`cross join lateral (
		select sum(score)::int as score, sum(times)::bigint as times,
				string_agg(distinct kind, ',') as kinds,
				(select count(*) from topups where held_until is not null
					and reference in (select stopped from alerts where case_id = cases.id)) as held
			from (
				select kind, max(score) as score, sum(times) as times
				from alerts where case_id = cases.id group by rule_number, kind
			) by_rule
	) summed`)
}

// QueueLength is the most open cases that a screen shows.
const QueueLength = 200

var newestCases = store.Order[models.Case]{
	ID:  "cases.id",
	Key: func(c models.Case) (time.Time, int64) { return c.OpenedAt, c.ID },
}

// CaseFilter narrows the list of cases.
type CaseFilter struct {
	models.Input

	Status     models.CaseStatus
	Search     string
	PartnerID  int64
	RuleNumber int64
	Holder     models.Assignment
	Page       string // a cursor of models.Page
}

// check normalises the filter, and returns what is wrong with it.
func (f *CaseFilter) check() models.Problems {
	problems := f.Problems()
	f.Status = models.OptionalChoice(&problems, "status", f.Status, models.CaseStatuses)
	f.Search = models.Read(&problems, "search", f.Search, models.Optional(models.Line(400)))
	f.Holder = models.OptionalChoice(&problems, "holder", f.Holder, models.Assignments)
	return problems
}

// Cases returns those that match filter. Open ones, which it lists unless another
// status is asked for, are ranked: first any with money held, and then by score.
func (f *Fraud) Cases(
	ctx context.Context,
	actor models.Actor,
	filter CaseFilter,
) (page models.Page[models.Case], err error) {
	if err := actor.Require(models.ViewFraud); err != nil {
		return page, err
	}
	if err := filter.check().Err(); err != nil {
		return page, err
	}
	const hasAlert = "exists (select from alerts where case_id = cases.id and "
	query := cases(f.db.Session(ctx)).Scopes(
		aboutSubject(filter.Search),
		store.If(hasAlert+"partner_id = ?)", filter.PartnerID),
		store.If(hasAlert+"rule_number = ?)", filter.RuleNumber),
	)
	switch filter.Holder {
	case models.HeldByMe:
		query = query.Where("assignee_id = ?", actor.ID)
	case models.HeldByNobody:
		query = query.Where("assignee_id = 0")
	}
	if filter.Status != "" && filter.Status != models.CaseOpen {
		return newestCases.Page(query.Where("status = ?", filter.Status), filter.Page)
	}
	query = query.Where("status = 'open'")
	if models.Exporting(ctx) {
		return newestCases.Page(query, filter.Page)
	}
	page.Items, err = store.All[models.Case](
		query.Order("held > 0 desc, score desc, cases.id").Limit(QueueLength),
	)
	return page, err
}

// aboutSubject searches the names of subjects. A number finds a customer or an account,
// however it is spelled.
func aboutSubject(search string) func(*gorm.DB) *gorm.DB {
	numbers := models.NumberSpellings(search)
	if len(numbers) == 0 {
		return store.If("subject_name ~* ?", models.NamePattern(search))
	}
	const matches = `(subject_name ~* ? or subject_name like ?
		or subject_id in ? and subject_kind in ?)`
	kinds := []models.ObjectKind{
		models.ObjectCustomer, models.ObjectBankAccount, models.ObjectDevice,
	}
	part := store.Containing(models.NumberKey(search))
	return func(db *gorm.DB) *gorm.DB {
		return db.Where(matches, models.NamePattern(search), part, numbers, kinds)
	}
}

// Case returns one, with all that is known of it.
func (f *Fraud) Case(ctx context.Context, actor models.Actor, id int64) (models.CaseFile, error) {
	if err := actor.Require(models.ViewFraud); err != nil {
		return models.CaseFile{}, err
	}
	db := f.db.Session(ctx)
	c, err := store.One[models.Case](cases(db).Where("cases.id = ?", id))
	if err != nil {
		return models.CaseFile{}, err
	}
	file := models.CaseFile{Case: c}
	file.Alerts, err = store.All[models.Alert](alerts(db).
		Where("case_id = ?", id).
		Order("held_until nulls last, a.last_at desc, a.score desc").
		Limit(QueueLength))
	if err != nil {
		return models.CaseFile{}, fmt.Errorf("listing the case's alerts: %w", err)
	}
	file.Events, err = caseEvents(db, c)
	if err != nil {
		return models.CaseFile{}, err
	}
	file.Earlier, err = store.All[models.Case](cases(db).
		Where("subject_id = ? and subject_kind = ?", c.Subject.ID, c.Subject.Kind).
		Where("cases.id < ?", id).
		Order("cases.id desc").Limit(10))
	if err != nil {
		return models.CaseFile{}, fmt.Errorf("listing the subject's earlier cases: %w", err)
	}
	file.Staff, err = caseWorkers(db)
	if err != nil {
		return models.CaseFile{}, err
	}
	file.Holds, err = store.All[models.Topup](db.Select(withPartnerName).
		Where("held_until is not null").
		Where("reference in (select stopped from alerts where case_id = ?)", id).
		Order("held_until, id").Limit(QueueLength))
	if err != nil {
		return models.CaseFile{}, fmt.Errorf("listing the case's held top-ups: %w", err)
	}
	file.Stopped, err = stoppedWallets(db, file.Holds)
	if err != nil {
		return models.CaseFile{}, fmt.Errorf("finding the wallets of held top-ups: %w", err)
	}
	file.Topups, err = latestTopups(db, c)
	if err != nil {
		return models.CaseFile{}, fmt.Errorf("listing the subject's top-ups: %w", err)
	}
	file.Forwarded, err = latestForwarded(db, c)
	if err != nil {
		return models.CaseFile{}, fmt.Errorf("listing the subject's transactions: %w", err)
	}
	return file, nil
}

const withPartnerName = "*, (select name from partners where id = partner_id) as partner_name"

// caseWorkers returns the staff who can be given a case.
func caseWorkers(db *gorm.DB) ([]models.User, error) {
	roles, _ := models.WorkCases.Holders()
	return users.StaffIn(db, roles...)
}

// caseEvents returns what was done with a case and its holds, the oldest first.
func caseEvents(db *gorm.DB, c models.Case) ([]models.Event, error) {
	actions := []models.Action{
		models.CaseOpened, models.CaseAssigned, actionCaseNoted, models.CaseClosed,
	}
	events, err := store.All[models.Event](db.Table("audit_events").
		Where("object_id = ? and object_kind = ?", c.Object().ID, models.ObjectCase).
		Where("action in ?", actions).
		Order("id"))
	if err != nil {
		return nil, fmt.Errorf("listing the case's events: %w", err)
	}
	held := db.Table("alerts").Select("stopped").
		Where("case_id = ? and action = ?", c.ID, models.RuleHold)
	verdicts, err := verdictsOn(db, held)
	if err != nil {
		return nil, err
	}
	events = append(events, verdicts...)
	slices.SortFunc(events, func(a, b models.Event) int { return cmp.Compare(a.ID, b.ID) })
	return events, nil
}

// maxLatest is how many of a customer's transactions of each sort a case shows.
const maxLatest = 15

func liveNewestFirst(db *gorm.DB) *gorm.DB {
	return db.Select(withPartnerName).Where("mode = 'live'").Order("created_at desc, id desc")
}

// fromDevice keeps to the device that a case is about. Devices have no index, so only
// the day before the last alert is searched.
func fromDevice(query *gorm.DB, c models.Case) *gorm.DB {
	return query.
		Where("partner_id in (select partner_id from alerts where case_id = ?)", c.ID).
		Where("created_at between ? and ?", c.LastAt.AddDate(0, 0, -1), c.LastAt).
		Where("details->>'device_id' = ?", c.Subject.ID).
		Limit(store.PageSize)
}

// latestTopups returns those of a case's subject, if it is a customer or a device.
func latestTopups(db *gorm.DB, c models.Case) ([]models.Topup, error) {
	query := liveNewestFirst(db)
	switch c.Subject.Kind {
	case models.ObjectCustomer:
		return store.All[models.Topup](query.Where("customer = ?", c.Subject.ID).Limit(maxLatest))
	case models.ObjectDevice:
		return store.All[models.Topup](fromDevice(query, c))
	default:
		return nil, nil
	}
}

// latestForwarded is latestTopups for forwarded transactions, whose customer can also
// be a bank account.
func latestForwarded(db *gorm.DB, c models.Case) ([]models.ForwardedTransaction, error) {
	const isCustomer = "customer <> '' and customer = ? and customer_kind = ?"
	query := liveNewestFirst(db)
	switch c.Subject.Kind {
	case models.ObjectCustomer:
		query = query.Where(isCustomer, c.Subject.ID, models.ListedNumber).Limit(maxLatest)
	case models.ObjectBankAccount:
		query = query.Where(isCustomer, c.Subject.ID, models.ListedAccount).Limit(maxLatest)
	case models.ObjectDevice:
		query = fromDevice(query, c)
	default:
		return nil, nil
	}
	return store.All[models.ForwardedTransaction](query)
}

// verdictsOn returns how held top-ups were released, refused or failed, given one's
// reference or a query of many.
func verdictsOn[References string | *gorm.DB](
	db *gorm.DB,
	references References,
) ([]models.Event, error) {
	const wasHeld = `exists (
		select from alerts where stopped = object_id and stopped <> '' and alerts.action = ?)`
	const isVerdict = "action = ? or action = ? and actor_role <> 'client' and " + wasHeld
	verdicts, err := store.All[models.Event](db.Table("audit_events").
		Where("object_id in (?) and object_kind = ?", references, models.ObjectTopup).
		Where(isVerdict, models.TopupReleased, models.TopupRefused, models.RuleHold).
		Order("id desc").Limit(QueueLength))
	if err != nil {
		return nil, fmt.Errorf("listing the verdicts on holds: %w", err)
	}
	return verdicts, nil
}

// stoppedWallets returns the built-in wallets at which a released top-up would fail.
func stoppedWallets(db *gorm.DB, held []models.Topup) ([]models.Wallet, error) {
	var numbers []string
	for _, topup := range held {
		if topup.Mode == models.Live && !topup.AtUpstream() {
			numbers = append(numbers, topup.Customer)
		}
	}
	return store.All[models.Wallet](db.Select("number, status").
		Where("number in ? and status <> ?", numbers, models.WalletActive).
		Order("number"))
}
