package requestlog

import (
	"context"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/catalogue"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

var newestFirst = store.Order[models.APIRequest]{
	Time: "at",
	ID:   "id",
	Key:  func(r models.APIRequest) (time.Time, int64) { return r.At, r.ID },
}

const (
	partnerName   = "(select name from partners where id = partner_id) as partner_name"
	listedColumns = "id, at, request_id, partner_id, mode, client_name, workbench, service, method, " +
		"target, address, code, from_backend, took, explanation, " + partnerName
)

const ofClient = `(partner_id, mode, client_name) = (
	select partner_id, mode, client_name from clients where public_id = ?)`

// Filter narrows the request log. A zero field narrows nothing.
type Filter struct {
	models.Input

	Period    models.Period
	RequestID string
	Reference string // of a refused order: the partner's, or its X-EXTERNAL-ID
	Customer  string // of a refused order: a phone or account number
	PartnerID int64
	ClientID  string
	Mode      models.Mode
	Service   models.Service // or models.UnknownRoute
	Outcome   models.RequestOutcome
	Page      string // a cursor of models.Page
}

// check normalises the filter, and returns what is wrong with it.
func (f *Filter) check(services *models.Catalogue) models.Problems {
	problems := f.Problems()
	problems.Add("to", f.Period.Check())
	parseID := models.Optional(models.Line(64))
	f.RequestID = models.Read(&problems, "request_id", f.RequestID, parseID)
	f.Mode = models.OptionalChoice(&problems, "mode", f.Mode, models.Modes)
	codes := []models.Service{models.UnknownRoute}
	for _, service := range services.Services {
		codes = append(codes, service.Code)
	}
	f.Service = models.OptionalChoice(&problems, "service", f.Service, codes)
	f.Outcome = models.OptionalChoice(&problems, "outcome", f.Outcome, models.RequestOutcomes)
	return problems
}

// List returns the requests that match filter, without their headers and bodies.
func (l *Log) List(
	ctx context.Context,
	actor models.Actor,
	filter Filter,
) (models.Page[models.APIRequest], error) {
	if err := actor.Require(models.ListRequests); err != nil {
		return models.Page[models.APIRequest]{}, err
	}
	services, err := catalogue.Read(l.db.Session(ctx))
	if err != nil {
		return models.Page[models.APIRequest]{}, err
	}
	if err := filter.check(services).Err(); err != nil {
		return models.Page[models.APIRequest]{}, err
	}
	id := strings.ToUpper(filter.RequestID)
	query := l.db.Session(store.MayLag(ctx)).
		Select(listedColumns).
		Scopes(
			visible(actor, id != ""),
			store.If("request_id = ?", id),
			foundBy(byReference, filter.Reference, referenceKey),
			foundBy(byCustomer, filter.Customer, models.NumberKey),
			store.If("partner_id = ?", filter.PartnerID),
			store.If(ofClient, filter.ClientID),
			store.If("mode = ?", filter.Mode),
			ofService(filter.Service),
			store.If("at >= ?", filter.Period.From),
			store.If("at < ?", filter.Period.Until),
		)
	switch filter.Outcome {
	case models.RequestRefused:
		query = query.Where("code not like '2%'")
	case models.RequestAnswered:
		query = query.Where("code like '2%'")
	}
	page, err := newestFirst.Page(query, filter.Page)
	if err != nil {
		return models.Page[models.APIRequest]{}, err
	}
	for i, r := range page.Items {
		page.Items[i] = shownTo(actor, r)
	}
	return page, nil
}

// noRouteCode is what an unknown route is answered with. Such a request has no service,
// but before schema 20 it was stored with the key package's.
const noRouteCode = "4040002"

func ofService(service models.Service) func(*gorm.DB) *gorm.DB {
	return func(db *gorm.DB) *gorm.DB {
		switch service {
		case models.UnknownRoute: // a count of dropped requests has no service either, and no code
			const isUnknown = "(service = '' and code <> '' or service = ? and code = ?)"
			return db.Where(isUnknown, models.ServicePackage, noRouteCode)
		case models.ServicePackage:
			return db.Where("service = ? and code <> ?", service, noRouteCode)
		default:
			return store.If("service = ?", service)(db)
		}
	}
}

// shownTo masks a live request's customers, unless the actor's role is to see them. What
// was wrong with a backend is for staff alone.
func shownTo(actor models.Actor, r models.APIRequest) models.APIRequest {
	if r.Service == models.ServicePackage && r.Code == noRouteCode {
		r.Service = ""
	}
	if isStaff, _ := actor.Scope(models.ViewRequests); !isStaff {
		r.Explanation.Trouble = ""
	}
	if r.Mode == models.Sandbox || actor.CanFor(models.ViewCustomers, r.PartnerID) {
		return r
	}
	return r.Masked()
}

// visible keeps to the actor's partners. A request that named no known client is
// for anyone who has its id, which only its sender was given.
func visible(actor models.Actor, hasID bool) func(*gorm.DB) *gorm.DB {
	own := store.VisibleByMode(actor, models.ViewRequests)
	if everyone, _ := actor.Scope(models.ViewRequests); everyone || !hasID {
		return own
	}
	return func(db *gorm.DB) *gorm.DB {
		condition := own(db.Session(&gorm.Session{NewDB: true}))
		return db.Where(condition.Or("partner_id = 0"))
	}
}

// Get returns a request by the id that its answer carried.
func (l *Log) Get(
	ctx context.Context,
	actor models.Actor,
	requestID string,
) (models.APIRequest, error) {
	if err := actor.Require(models.ListRequests); err != nil {
		return models.APIRequest{}, err
	}
	query := l.db.Session(ctx).
		Select("*, "+partnerName).
		Scopes(visible(actor, true)).
		Where("request_id = nullif(?, '')", requestID)
	r, err := store.One[models.APIRequest](query)
	if err != nil {
		return models.APIRequest{}, err
	}
	return shownTo(actor, r), nil
}
