// Package search finds anything from one box.
package search

import (
	"context"
	"errors"
	"net/netip"
	"regexp"
	"strings"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/requestlog"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/topups"
)

// Search looks in everything that an actor may see.
type Search struct {
	db       *store.DB
	topups   *topups.Topups
	requests *requestlog.Log
}

// New returns a search of db.
func New(db *store.DB, topups *topups.Topups, requests *requestlog.Log) *Search {
	return &Search{db, topups, requests}
}

const mostOfAKind = 20

var requestID = regexp.MustCompile(`^[A-Za-z2-7]{16}$`)

// Find returns the partners, people, wallets, top-ups, fraud cases and API requests that text could mean.
func (s *Search) Find(ctx context.Context, actor models.Actor, typed string) (found models.Found, err error) {
	var problems models.Problems
	text := models.Read(&problems, "q", typed, models.Optional(models.ParseName))
	if err := errors.Join(actor.Require(models.UseConsole), problems.Err()); err != nil || text == "" {
		return found, err
	}
	db := s.db.Read(ctx)
	var errs [6]error
	found.Partners, errs[0] = partners(db, actor, text)
	found.Partners = models.AllShownTo(actor, found.Partners)
	found.People, errs[1] = people(db, actor, text)
	number, _ := models.ParseWalletNumber(text)
	if actor.Can(models.ViewWallets) {
		found.Wallets, errs[2] = store.All[models.Wallet](db.Where("number = ?", number))
	}
	if actor.Can(models.ViewMoney) {
		errs[3] = s.findTopups(ctx, actor, text, number, &found)
	}
	if actor.Can(models.ViewFraud) {
		found.Cases, errs[4] = store.All[models.Case](db.Table("cases").Where("subject_id in (?, ?) and subject_kind in (?, ?)", text, number, models.ObjectCustomer, models.ObjectDevice).
			Order("id desc").Limit(mostOfAKind))
	}
	if actor.Can(models.ViewRequests) && requestID.MatchString(text) {
		var page models.Page[models.APIRequest]
		page, errs[5] = s.requests.List(ctx, actor, models.Form{"request_id": text})
		found.Requests = page.Items
	}
	if address, err := netip.ParseAddr(text); err == nil && actor.Can(models.ViewAudit) {
		found.Address = address.Unmap().WithZone("").String()
	}
	return found, errors.Join(errs[:]...)
}

func partners(db *gorm.DB, actor models.Actor, text string) ([]models.Partner, error) {
	// A number or a fingerprint is typed with the points, colons and spaces that it is printed with.
	bare := strings.NewReplacer(".", "", "-", "", ":", "", " ", "").Replace(text)
	// GORM brackets a condition only if it sees an OR between two spaces, so these have their own.
	matches := db.Where(`(concat_ws(' ', name, content#>>'{company,brand}', content#>>'{company,address}') ilike @text
		or partners.id in (select partner_id from clients where public_id ilike @text)
		or partners.version = 0 and partners.id in (
			select partner_id from drafts, jsonb_each(edits) edit, jsonb_each_text(edit.value->'values') typed
			where edits::text ilike @text and edit.key in ('brand', 'company_address', 'company_email', 'pics', 'whitelist') and typed.value ilike @text))`, map[string]any{"text": store.Containing(text)})
	if len(bare) >= 8 {
		matches = matches.Or(`(concat_ws(' ', npwp, nib, content#>>'{pgp_key,fingerprint}') ilike @bare
			or partners.id in (select partner_id from clients join client_credentials on client_id = clients.id where fingerprint ilike @bare))`,
			map[string]any{"bare": store.Containing(bare)})
	}
	if address, err := netip.ParseAddr(text); err == nil {
		matches = matches.Or(`exists (select from jsonb_array_elements_text(content#>'{connection,whitelist}') entry where entry::inet >>= ?::inet)`,
			address.Unmap().WithZone("").String())
	}
	return store.All[models.Partner](db.Select("partners.*").
		Joins("left join dossiers on dossiers.partner_id = partners.id and dossiers.version = partners.version").
		Scopes(store.Visible(actor, models.ViewPartner, "partners.id")).Where(matches).Order("name").Limit(mostOfAKind))
}

func people(db *gorm.DB, actor models.Actor, text string) ([]models.User, error) {
	visible := db.Where("id in (?)", store.Visible(actor, models.ViewPartner, "partner_id")(db.Table("seats").Select("user_id")))
	if actor.Can(models.ViewSettings) {
		visible = visible.Or("role <> ?", models.PartnerUser)
	}
	return store.All[models.User](db.Where(visible).Scopes(store.If("name ilike ? or email like lower(?)", store.Containing(text))).Order("name").Limit(mostOfAKind))
}

func (s *Search) findTopups(ctx context.Context, actor models.Actor, reference, customer string, found *models.Found) error {
	page, _, err := s.topups.List(ctx, actor, models.Form{"reference": reference})
	if err == nil && len(page.Items) == 0 && customer != "" {
		page, _, err = s.topups.List(ctx, actor, models.Form{"customer": customer})
		found.Customer = customer
	}
	found.Topups = page.Items[:min(len(page.Items), mostOfAKind)]
	return err
}
