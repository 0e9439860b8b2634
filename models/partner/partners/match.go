package partners

import (
	"database/sql"
	"net/netip"
	"strings"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// dossierParts splits a dossier once. PostgreSQL stores it compressed, and would unpack
// all of it for each mention of content. The case skips a row that was edited into
// anything but an object, which would fail everyone's search.
const dossierParts = `cross join
	jsonb_to_record(case when jsonb_typeof(content) = 'object' then content end)
	as part (company jsonb, pics jsonb, agreement jsonb, pgp_key jsonb)`

// applications is the drafts of partners that have no dossier yet. An approved
// partner's application stays stored, but no longer says what is true of it.
const applications = `(
	select partner_id, edits from drafts join partners on partners.id = partner_id
	where partners.version = 0
) applications`

// GORM brackets a condition only if it sees an OR between two spaces, so these
// have their own.
const (
	hasText = `(
		name ~* @name
		or concat_ws(' ', part.company->>'brand', part.company->>'address') ~* @name
		or npwp like @text
		or part.company->>'email' ilike @text
		or partners.id in (select partner_id from clients where public_id ilike @text)
		or partners.id in (
			select partner_id
			from ` + applications + `,
				jsonb_each(edits) edit, jsonb_each_text(edit.value->'values') typed
			where edits::text ilike @text
				and edit.key in ('brand', 'company_address', 'company_email', 'pics', 'whitelist')
				and typed.value ilike @text
		))`
	hasNumber = `(
		concat_ws(' ', npwp, nib, part.pgp_key->>'fingerprint') ilike @bare
		or partners.id in (
			select partner_id from clients join client_credentials on client_id = clients.id
			where fingerprint ilike @bare
		))`
	allowsAddress = `exists (
		select from whitelist_entries(content)
		where entry::inet >>= ?::inet)`

	// contacts is the phones of the dossiers in force and of applications, each with its
	// PIC's address if it is a PIC's. An application has them as they were typed.
	contacts = `(
		select partner_id, contact->>'email' as email, contact->>'phone' as phone
		from partners join dossiers on partner_id = partners.id and dossiers.version = partners.version
			` + dossierParts + `,
			jsonb_path_query(jsonb_build_array(
				part.pics,
				jsonb_build_object('phone', part.company->'phone'),
				jsonb_build_object('phone', part.agreement->'signatory_phone')
			), '$[*][*]') contact
		union all
		select partner_id, edit.value->'values'->>replace(typed.key, '_phone', '_email'), typed.value
		from ` + applications + `,
			jsonb_each(edits) edit, jsonb_each_text(edit.value->'values') typed
		where typed.key like '%phone'
			and edit.key in ('pics', 'company_phone', 'signatory_phone')
	) contacts`
)

// ContactsWithPhone selects the partner_id and the email of each contact with a typed
// phone number. It returns nil if the text is no such number.
func ContactsWithPhone(db *gorm.DB, typed string) *gorm.DB {
	number, err := models.ParseTypedNumber(typed)
	if err != nil {
		return nil
	}
	spellings := "^(00)?" + number + "$"
	if national, isIndonesian := strings.CutPrefix(number, "62"); isIndonesian {
		spellings = "^((00)?62)?0?" + national + "$"
	}
	return db.Session(&gorm.Session{NewDB: true}).
		Table(contacts).
		Where(`regexp_replace(phone, '\D', '', 'g') ~ ?`, spellings)
}

// meantBy keeps the partners, joined to their dossiers, that a text could mean.
func meantBy(text string) store.Filter {
	return func(query *gorm.DB) *gorm.DB {
		if text == "" {
			return query
		}
		matches := query.Session(&gorm.Session{NewDB: true}).Where(hasText,
			sql.Named("name", models.NamePattern(text)),
			sql.Named("text", store.Containing(text)),
		)
		// A number or a fingerprint is typed with the points, colons and spaces that
		// it is printed with.
		bare := strings.NewReplacer(".", "", "-", "", ":", "", " ", "").Replace(text)
		if npwp, err := models.ParseNPWP(text); err == nil {
			matches = matches.Or("npwp like ?", store.Containing(npwp))
		}
		if len(bare) >= 8 {
			matches = matches.Or(hasNumber, sql.Named("bare", store.Containing(bare)))
		}
		if address, err := netip.ParseAddr(text); err == nil {
			matches = matches.Or(allowsAddress, address.Unmap().WithZone("").String())
		}
		if contacts := ContactsWithPhone(query, text); contacts != nil {
			matches = matches.Or("partners.id in (?)", contacts.Select("partner_id"))
		}
		return query.Joins(dossierParts).Where(matches)
	}
}

// Search returns the first few, by name, of the partners that List has for a text.
func Search(db *gorm.DB, actor models.Actor, text string) ([]models.Partner, error) {
	query := withDossiers(db).
		Select("partners.*").
		Scopes(store.Visible(actor, models.ViewPartner, "partners.id"), meantBy(text))
	return store.All[models.Partner](query.Order("name").Limit(models.MaxFound))
}
