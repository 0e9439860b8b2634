// Package search finds anything from one box.
package search

import (
	"context"
	"fmt"
	"net/netip"
	"regexp"
	"strings"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/requestlog"
	"github.com/gerbang-snap/gerbang/models/internal/store"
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
	text, err := models.ReadOne("q", typed, models.Optional(models.ParseName))
	if err != nil || text == "" {
		return models.Found{}, err
	}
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
	matching, err := findPartners(db, actor, text)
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
	if !actor.Can(models.ListRequests) || !requestID.MatchString(text) {
		return nil
	}
	page, err := s.requests.List(ctx, actor, requestlog.Filter{RequestID: text})
	if err != nil {
		return fmt.Errorf("searching the request log: %w", err)
	}
	found.Requests = page.Items
	return nil
}

// GORM brackets a condition only if it sees an OR between two spaces, so these
// have their own.
const (
	partnerHasText = `(
		concat_ws(' ', name, content#>>'{company,brand}', content#>>'{company,address}') ilike @text
		or partners.id in (select partner_id from clients where public_id ilike @text)
		or partners.version = 0 and partners.id in (
			select partner_id
			from drafts, jsonb_each(edits) edit, jsonb_each_text(edit.value->'values') typed
			where edits::text ilike @text
				and edit.key in ('brand', 'company_address', 'company_email', 'pics', 'whitelist')
				and typed.value ilike @text
		))`
	partnerHasNumber = `(
		concat_ws(' ', npwp, nib, content#>>'{pgp_key,fingerprint}') ilike @bare
		or partners.id in (
			select partner_id from clients join client_credentials on client_id = clients.id
			where fingerprint ilike @bare
		))`
	partnerAllowsAddress = `exists (
		select from whitelist_entries(content)
		where entry::inet >>= ?::inet)`
)

const joinDossier = `left join dossiers
	on dossiers.partner_id = partners.id and dossiers.version = partners.version`

func findPartners(db *gorm.DB, actor models.Actor, text string) ([]models.Partner, error) {
	matches := db.Where(partnerHasText, map[string]any{"text": store.Containing(text)})
	// A number or a fingerprint is typed with the points, colons and spaces that
	// it is printed with.
	bare := strings.NewReplacer(".", "", "-", "", ":", "", " ", "").Replace(text)
	if len(bare) >= 8 {
		matches = matches.Or(partnerHasNumber, map[string]any{"bare": store.Containing(bare)})
	}
	if address, err := netip.ParseAddr(text); err == nil {
		matches = matches.Or(partnerAllowsAddress, address.Unmap().WithZone("").String())
	}
	query := db.Select("partners.*").
		Joins(joinDossier).
		Scopes(store.Visible(actor, models.ViewPartner, "partners.id")).
		Where(matches)
	return store.All[models.Partner](query.Order("name").Limit(models.MaxFound))
}

func findPeople(db *gorm.DB, actor models.Actor, text string) ([]models.User, error) {
	atVisiblePartners := store.Visible(actor, models.ViewPartner, "partner_id")
	visible := db.Where("id in (?)", atVisiblePartners(db.Table("seats").Select("user_id")))
	if actor.Can(models.ViewSettings) {
		visible = visible.Or("role <> ?", models.PartnerUser)
	}
	query := db.Where(visible).
		Scopes(store.If("name ilike ? or email like lower(?)", store.Containing(text)))
	return store.All[models.User](query.Order("name").Limit(models.MaxFound))
}
