package history

import (
	"context"
	"fmt"
	"net/netip"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Admissions returns each time that any partner's whitelist was given an entry
// that holds an address, the latest first.
func (h *History) Admissions(
	ctx context.Context,
	actor models.Actor,
	typed string,
) ([]models.Admission, error) {
	if err := actor.Require(models.ViewAudit); err != nil {
		return nil, err
	}
	address, _ := netip.ParseAddr(strings.TrimSpace(typed))
	if !address.IsValid() {
		return nil, nil
	}
	var found []models.Admission
	err := h.db.Snapshot(ctx, func(tx *store.Tx) (err error) {
		found, err = readAdmissions(tx, address, 0)
		return err
	})
	return found, err
}

const selectAdmissions = `
	select d.partner_id, p.name as partner_name, client_name, entry, d.version, d.change_id,
		d.created_at as since, gone.version as until_version, gone.created_at as until,
		(
			select id from audit_events
			where action = @adopted and partner_id = d.partner_id and actor_role <> 'client'
				and after->>'version' = d.version::text
			order by at limit 1
		) as event_id
	from dossiers d join partners p on p.id = d.partner_id
	cross join whitelist_entries(d.content) listed
	left join lateral (
		select * from dossiers
		where partner_id = d.partner_id and version > d.version
			and (listed.client_name, listed.entry) not in (select * from whitelist_entries(content))
		order by version limit 1
	) gone on true
	where cast(@partner as bigint) in (0, d.partner_id)
		and cast(cast(@address as text) as inet) <<= entry::inet
		and not exists (
			select from dossiers
			where (partner_id, version) = (d.partner_id, d.version - 1)
				and (listed.client_name, listed.entry) in (select * from whitelist_entries(content))
		)
	order by d.created_at desc, d.version desc limit @limit`

// readAdmissions looks at one partner's whitelists, or with no partner at all of them.
func readAdmissions(tx *store.Tx, address netip.Addr, partnerID int64) ([]models.Admission, error) {
	found, err := store.All[models.Admission](tx.Raw(selectAdmissions, map[string]any{
		"adopted": models.DossierAdopted,
		"partner": partnerID,
		"address": address.Unmap().WithZone("").String(),
		"limit":   store.PageSize,
	}))
	if err != nil {
		return nil, fmt.Errorf("searching whitelists: %w", err)
	}
	for i, admission := range found {
		found[i].Change, err = readChange(tx, admission.ChangeID)
		if err != nil {
			return nil, err
		}
		if err := verifyPartner(tx, admission.PartnerID); err != nil {
			return nil, err
		}
	}
	return found, nil
}
