// Package search finds anything from one box.
package search

import (
	"context"
	"fmt"
	"net/netip"
	"regexp"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/requestlog"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// Search looks in everything that an actor may see.
type Search struct {
	db       *store.DB
	requests *requestlog.Log
	finders  []Finder
}

// A Finder adds to found what a module has for a text, as far as the actor may see it.
type Finder func(ctx context.Context, actor models.Actor, text string, found *models.Found) error

// New returns a search of db.
func New(db *store.DB, requests *requestlog.Log, finders ...Finder) *Search {
	return &Search{db: db, requests: requests, finders: finders}
}

var requestID = regexp.MustCompile(`^[A-Za-z2-7]{16}$`)

// Find returns the partners, people and API requests that text could mean, and
// what the modules find.
func (s *Search) Find(ctx context.Context, actor models.Actor, typed string) (models.Found, error) {
	if err := actor.Require(models.UseConsole); err != nil {
		return models.Found{}, err
	}
	name, err := models.ReadOne("q", typed, models.Optional(models.ParseName))
	if err != nil || name == "" {
		return models.Found{}, err
	}
	text := models.Sought(typed) // the spaces within a reference count
	var found models.Found
	for _, find := range append([]Finder{s.findPartnersAndPeople, s.findRequests}, s.finders...) {
		if err := find(ctx, actor, text, &found); err != nil {
			return models.Found{}, err
		}
	}
	address, _ := netip.ParseAddr(text)
	if address.IsValid() && actor.Can(models.ViewAudit) {
		found.Address = address.Unmap().WithZone("").String()
	}
	return found, nil
}

func (s *Search) findPartnersAndPeople(
	ctx context.Context,
	actor models.Actor,
	text string,
	found *models.Found,
) error {
	db := s.db.Session(ctx)
	matching, err := partners.Search(db, actor, text)
	if err != nil {
		return fmt.Errorf("searching partners: %w", err)
	}
	found.Partners = models.AllShownTo(actor, matching)
	found.People, err = findPeople(db, actor, text)
	if err != nil {
		return fmt.Errorf("searching people: %w", err)
	}
	return nil
}

func (s *Search) findRequests(
	ctx context.Context,
	actor models.Actor,
	text string,
	found *models.Found,
) error {
	if !actor.Can(models.ListRequests) {
		return nil
	}
	filters := []requestlog.Filter{{Reference: text}}
	if len(models.NumberSpellings(text)) > 0 {
		filters = append(filters, requestlog.Filter{Customer: text})
	}
	if requestID.MatchString(text) {
		filters = append(filters, requestlog.Filter{RequestID: text})
	}
	for _, filter := range filters {
		page, err := s.requests.List(ctx, actor, filter)
		if err != nil {
			return fmt.Errorf("searching the request log: %w", err)
		}
		for _, request := range page.Items[:min(len(page.Items), models.MaxFound)] {
			isSame := func(r models.APIRequest) bool { return r.ID == request.ID }
			if !slices.ContainsFunc(found.Requests, isSame) {
				found.Requests = append(found.Requests, request)
			}
		}
	}
	return nil
}

func findPeople(db *gorm.DB, actor models.Actor, text string) ([]models.User, error) {
	atVisiblePartners := store.Visible(actor, models.ViewPartner, "partner_id")
	visible := db.Where("id in (?)", atVisiblePartners(db.Table("seats").Select("user_id")))
	if actor.Can(models.ViewSettings) {
		visible = visible.Or("role <> ?", models.PartnerUser)
	}
	const isNamed = "(name ~* ? or email like lower(?))"
	matches := db.Where(isNamed, models.NamePattern(text), store.Containing(text))
	if contacts := partners.ContactsWithPhone(db, text); contacts != nil {
		// Only a dossier that the actor may read says whose phone it is.
		theirs := atVisiblePartners(contacts).Select("lower(trim(email))")
		matches = matches.Or("succeeded_at is null and email in (?)", theirs)
	}
	query := db.Where(visible).Where(matches)
	return store.All[models.User](query.Order("name").Limit(models.MaxFound))
}
